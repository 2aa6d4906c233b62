"""The command line, and `serve` with its child processes."""
