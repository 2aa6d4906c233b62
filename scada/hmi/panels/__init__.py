"""The panels' pages, and their keys over the websocket."""
