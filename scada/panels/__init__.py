"""Operator panels in the browser: their screens and keys, and what pressing those does."""
