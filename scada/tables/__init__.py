"""Spreadsheet files, in and out."""
