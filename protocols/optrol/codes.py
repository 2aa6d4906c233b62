"""The three status bits in words. The manual does not define them, so the raw value is always shown."""

from protocols.optrol.settings import Layout

CURE = "Look at the remote and its PLC. If a healthy remote sets these bits, name them in status_ignored."


def suspect(status: int, layout: Layout) -> int:
    return status & ~layout.status_ignored


def was_refused(status: int, layout: Layout) -> bool:
    bits = suspect(status, layout)
    return any(bits & mask == mask for mask in (layout.status_refused, layout.status_no_point))


def describe(status: int, layout: Layout) -> str:
    meanings = (
        (layout.status_refused, "write refused"),
        (layout.status_stale, "data not good"),
        (layout.status_no_point, "no such point"),
    )
    assumed = ", ".join(words for mask, words in meanings if suspect(status, layout) & mask == mask)
    return f"status {status:03b}" + (f" (assumed: {assumed})" if assumed else "")
