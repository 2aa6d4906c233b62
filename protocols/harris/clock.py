"""An RTU's clock, which knows the time of day and nothing more."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from protocols.harris.settings import PortOptions
from protocols.specs import PortSpec

MS = timedelta(milliseconds=1)
DAY_MS = 86_400_000


def clock_zone(port: PortSpec, options: PortOptions) -> tzinfo:
    return UTC if options.clock_zone == "utc" else ZoneInfo(port.time_zone)


def time_of_day(ms: int) -> str:
    seconds, ms = divmod(ms, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{ms:03}"


@dataclass(slots=True)
class RtuClock:
    """The true time plus an offset, so that setting it touches nothing else."""

    zone: tzinfo
    offset_ms: int = 0

    def read(self, now: datetime) -> datetime:
        return now + self.offset_ms * MS

    def true_time(self, reading: datetime) -> datetime:
        return reading - self.offset_ms * MS

    def since_midnight(self, reading: datetime) -> int:
        """Milliseconds, as the hands of a local clock show them."""
        local = reading.astimezone(self.zone)
        return ((local.hour * 60 + local.minute) * 60 + local.second) * 1000 + local.microsecond // 1000

    def set(self, now: datetime, ms: int) -> None:
        """With no date given, the day is the one that puts the time nearest to now."""
        self.offset_ms = (ms - self.since_midnight(now) + DAY_MS // 2) % DAY_MS - DAY_MS // 2

    def boundary_after(self, reading: datetime, minutes: int) -> datetime:
        """Every interval divides an hour, so a change to or from summer time moves no boundary."""
        interval = minutes * 60_000
        whole = reading.replace(microsecond=reading.microsecond // 1000 * 1000)
        return whole + (interval - self.since_midnight(reading) % interval) * MS

    @property
    def offset_words(self) -> str:
        return f"{self.offset_ms / 1000:+.3f} s" if self.offset_ms else "0 s"
