"""Bringing in what an old system recorded."""
