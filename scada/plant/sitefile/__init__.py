"""A site as YAML."""
