"""The page about Longline itself."""
