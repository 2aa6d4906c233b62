"""The guide from an empty installation to a live value."""
