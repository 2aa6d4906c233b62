"""How to read a device's hourly and daily records, from its options. Any protocol may have these."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from scada.plant.catalog import DeviceInfo, PointInfo
from scada.trends.periods import to_ms

HOURLY = 3600
DAILY = 86400
COLLECTION_MS = 10 * 60_000
"""How long after its hour a record may still be on its way."""

_AMOUNT = re.compile(
    r"(m{0,2}|k|b)s?cf|(k|e[36]|10[36³⁶])?[sn]?(m|ft)[3³]|m{0,2}btu|dth|therms?|[kmgt]?(j|wh)"
    r"|k?lbs?|kg|t|tonnes?|bbl|gal|l|s|sec|min|minutes|h|hr|hours|counts?|pulses|"
)
"""Units of volume, energy, mass, time and count, and no unit at all."""


def is_summed(point: PointInfo) -> bool:
    """Whether its hours add up to a day, as volumes do. Pressures and rates are averaged."""
    if point.location.ledger and point.location.ledger.roll_up != "by_unit":
        return point.location.ledger.roll_up == "sum"
    return _AMOUNT.fullmatch(re.sub(r"[\s^]", "", point.unit).lower()) is not None


def archives(device: DeviceInfo, seconds: int) -> list[PointInfo]:
    recorded = (point for point in device.points if point.history)
    return [point for point in recorded if point.location.ledger and point.location.ledger.seconds == seconds]


@dataclass(frozen=True, slots=True)
class MeterSettings:
    zone: ZoneInfo
    contract_hour: int
    stamps_end: bool
    """A record's time is the end of the period that it covers, not the start."""
    daylight_saving: bool

    def clock(self, near: datetime) -> tzinfo:
        """The zone of the device's own clock, around a time."""
        if self.daylight_saving:
            return self.zone
        local = near.astimezone(self.zone)
        return timezone((local.utcoffset() or timedelta()) - (local.dst() or timedelta()))

    def day_start(self, day: date) -> int:
        """A contract hour that spring skips is the moment of the change. One that autumn repeats is its first pass."""
        noon = datetime.combine(day, time(12), self.zone)
        return to_ms(datetime.combine(day, time(self.contract_hour), self.clock(noon)))

    def day_span(self, day: date) -> tuple[int, int]:
        return self.day_start(day), self.day_start(day + timedelta(days=1))

    def day_of(self, moment: datetime) -> date:
        day = moment.astimezone(self.clock(moment)).date()
        return day if to_ms(moment) >= self.day_start(day) else day - timedelta(days=1)


def meter_of(device: DeviceInfo) -> MeterSettings:
    options = vars(device.port.driver.device_options.read(device.spec.options)) if device.port else {}
    return MeterSettings(
        ZoneInfo(device.site.time_zone),
        options.get("contract_hour", 0),
        options.get("stamp", "end") == "end",
        options.get("daylight_saving", True),
    )
