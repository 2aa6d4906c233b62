"""Drawings whose parts follow points."""
