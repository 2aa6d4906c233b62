import time


def eventually(condition, timeout=20, what=None):
    """Poll until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {timeout} s: {what() if callable(what) else what or condition}"
        time.sleep(0.02)
    return result
