"""A port's page, with its line monitor."""
