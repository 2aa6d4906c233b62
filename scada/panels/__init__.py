"""Character panels in the browser."""
