"""Importing the configuration of the cards that Longline replaces."""
