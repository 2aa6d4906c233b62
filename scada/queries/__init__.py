"""Finding and describing what a user may see. Pages, the socket and the HTTP API share this layer."""
