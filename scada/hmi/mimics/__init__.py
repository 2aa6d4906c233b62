"""The pages of site mimics, and their editor."""
