"""Importing and exporting files, for engineers."""
