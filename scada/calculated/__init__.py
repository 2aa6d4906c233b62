"""Points worked out from other points."""
