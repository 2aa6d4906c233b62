"""The trend page and the gas day report."""
