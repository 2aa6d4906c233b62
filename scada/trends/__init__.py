"""Saved trends, tables by period, and the gas day report."""
