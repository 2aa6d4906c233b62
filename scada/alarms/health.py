"""Whether alarms can be trusted just now."""

from redis import RedisError

from scada.bus.status import reported

JUDGING = "alarms"
WATCHING = "built-in alarms"
STUCK_AFTER = 15.0


def trouble() -> str:
    """Why alarms are not being raised, or nothing."""
    try:
        reports = reported([f"service:{name}" for name in (JUDGING, WATCHING)])
    except RedisError:
        return "Redis does not answer."
    for report in reports:
        if report is None:
            return "The alarms process is not running."
        if report["trouble"] or report["idle"] > STUCK_AFTER:
            full = "full" in report["trouble"] or "space" in report["trouble"]
            return "The disk is full." if full else "The alarms process is held up. Longline's log says why."
    return ""
