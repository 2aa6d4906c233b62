"""A device's points as a table."""
