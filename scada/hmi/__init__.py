"""Operator pages and the websocket."""
