"""Harris 5000-series RTUs: a slave for a utility's master station, and a master that replaces one."""
