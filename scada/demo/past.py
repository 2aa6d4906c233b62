def invent_past() -> None:
    """Called once, after the demo's sites are loaded and before it starts."""
