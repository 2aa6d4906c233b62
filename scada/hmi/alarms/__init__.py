"""The alarm list, its history and its performance."""
