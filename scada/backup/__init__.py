"""Backups of the whole installation, and restoring them. docs/storage.md describes the file."""
