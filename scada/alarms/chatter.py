"""An alarm that keeps coming back stays one row, and does not fill the history."""

from scada.alarms.models import Alarm

MINUTE = 60_000
CHATTER = 3
"""Raised this often in a minute, an alarm is chattering, until it has not been raised for a minute."""
RACING = 10
"""Raised more often than this in a minute, it gets one line of history a minute."""


def count_raise(alarm: Alarm, time: int) -> None:
    alarm.recent = [*(each for each in alarm.recent[-RACING:] if 0 <= time - each < MINUTE), time]
    alarm.chattering = alarm.chattering or len(alarm.recent) >= CHATTER
    if len(alarm.recent) > RACING and alarm.unlogged_since is None:
        alarm.unlogged_since = time
    if alarm.unlogged_since is not None:
        alarm.unlogged += 1


def has_calmed(alarm: Alarm, now: int) -> bool:
    return not alarm.recent or abs(now - alarm.recent[-1]) >= MINUTE


def summary_is_due(alarm: Alarm, now: int) -> bool:
    return alarm.unlogged_since is not None and (abs(now - alarm.unlogged_since) >= MINUTE or has_calmed(alarm, now))
