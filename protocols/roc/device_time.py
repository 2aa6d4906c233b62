"""Between a device's wall clock, which knows no zone and often no year, and real instants."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from protocols.roc.messages import Stamp

FUTURE_ALLOWED = timedelta(days=40)
"""A clock that was set back leaves records ahead of itself. They are not last year's."""


def with_year(stamp: Stamp, device_now: datetime) -> datetime | None:
    """The latest wall time that the stamp can mean. None for an unused slot."""
    for year in range(device_now.year + 1, device_now.year - 5, -1):
        try:
            wall = datetime(year, stamp.month, stamp.day, stamp.hour, stamp.minute)  # noqa: DTZ001
        except ValueError:
            continue
        if wall <= device_now + FUTURE_ALLOWED:
            return wall
    return None


class DeviceZone:
    def __init__(self, name: str, daylight_saving: bool) -> None:
        self._zone = ZoneInfo(name)
        self._daylight_saving = daylight_saving

    def wall(self, instant: datetime) -> datetime:
        local = instant.astimezone(self._zone)
        return local.replace(tzinfo=None, fold=0) - _ignored(local, self._daylight_saving)

    def instant(self, wall: datetime, after: datetime | None = None) -> datetime:
        """In the hour that autumn repeats, the second pass is chosen if the first is not later than `after`."""
        first, second = self._readings(wall)
        return second if after and first <= after and first < second else first

    def nearest(self, wall: datetime, near: datetime) -> datetime:
        return min(self._readings(wall), key=lambda instant: abs(instant - near))

    def _readings(self, wall: datetime) -> tuple[datetime, datetime]:
        return _instants(wall, self._zone, self._daylight_saving)


@lru_cache(maxsize=4096)  # Every archive of every device in a zone has much the same stamps.
def _instants(wall: datetime, zone: ZoneInfo, daylight_saving: bool) -> tuple[datetime, datetime]:
    """The first and the last instant at which a clock shows that time."""
    first, second = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    return (
        first.astimezone(UTC) + _ignored(first, daylight_saving),
        second.astimezone(UTC) + _ignored(second, daylight_saving),
    )


def _ignored(local: datetime, daylight_saving: bool) -> timedelta:
    return timedelta() if daylight_saving else local.dst() or timedelta()
