"""The ways to change the configuration: admin pages, site files, point maps and their commands."""
