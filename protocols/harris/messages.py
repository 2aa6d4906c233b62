"""What masters and RTUs say to each other."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import ClassVar

from protocols.host import Pulse

BROADCAST = 0
MAX_CHANGES = 31
OVERFLOW = 63
"""The change count once more than `MAX_CHANGES` have happened."""

FREEZE_NOW = 0
FREEZE_STOP = 63
FREEZE_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
FREEZE_CHOICES = {
    FREEZE_NOW: "Freeze now",
    **{minutes: "Every minute" if minutes == 1 else f"Every {minutes} minutes" for minutes in FREEZE_MINUTES},
    FREEZE_STOP: "Stop freezing",
}


class Op(IntEnum):
    DATA_DUMP = 0x00
    CHANGE_CHECK = 0x03
    CHANGE_DUMP = 0x04
    STATUS_DUMP = 0x05
    CONTROL_ARM = 0x06
    CONTROL_OPERATE = 0x07
    RAISE_LOWER = 0x08
    SETPOINT_ARM = 0x09
    SETPOINT_OPERATE = 0x0A
    POWER_FAIL_RESET = 0x0B
    PORT_SCAN = 0x0C
    TIME_SYNC = 0x11
    TIME_ADJUST = 0x13
    PLAIN_TIME_SYNC = 0x17
    FREEZE_INTERVAL = 0x18

    @property
    def label(self) -> str:
        words = self.name.capitalize().replace("_lower", "/lower").replace("_fail", "-fail").replace("_", " ")
        return f"{words} (op {self:02X})"


class Status(IntFlag):
    """A port's status character. The RTU's own is those of all its ports together."""

    OK = 0
    OFFLINE = 0x01
    POWER_FAIL = 0x02
    MESSAGE_FAIL = 0x04
    SOE_WAITING = 0x08
    SOE_OVERFLOW = 0x10
    CHANGE_WAITING = 0x20

    @property
    def words(self) -> str:
        return ", ".join(str(flag.name).lower().replace("_", " ").replace("soe", "SOE") for flag in self) or "OK"


@dataclass(frozen=True, slots=True)
class Request:
    op: ClassVar[Op]


@dataclass(frozen=True, slots=True)
class DataDump(Request):
    op = Op.DATA_DUMP
    counts: tuple[int, ...]
    """One for each analog or accumulator port, as on the wire. 0 skips the port."""


@dataclass(frozen=True, slots=True)
class ChangeCheck(Request):
    op = Op.CHANGE_CHECK


@dataclass(frozen=True, slots=True)
class ChangeDump(Request):
    op = Op.CHANGE_DUMP
    count: int


@dataclass(frozen=True, slots=True)
class StatusDump(Request):
    op = Op.STATUS_DUMP
    counts: tuple[int, ...]
    """One for each status port. 0 skips the port."""


@dataclass(frozen=True, slots=True)
class ControlArm(Request):
    op = Op.CONTROL_ARM
    port: int
    point: int
    state: int

    def operate(self) -> "ControlOperate":
        return ControlOperate(self.port, self.point, self.state)


@dataclass(frozen=True, slots=True)
class ControlOperate(Request):
    op = Op.CONTROL_OPERATE
    port: int
    point: int
    state: int


@dataclass(frozen=True, slots=True)
class RaiseLower(Request):
    op = Op.RAISE_LOWER
    port: int
    pulses: tuple[Pulse | None, ...]
    """One for each of the port's six points. None leaves a point alone."""


@dataclass(frozen=True, slots=True)
class SetpointArm(Request):
    op = Op.SETPOINT_ARM
    port: int
    point: int
    value: int

    def operate(self) -> "SetpointOperate":
        return SetpointOperate(self.port, self.point, self.value)


@dataclass(frozen=True, slots=True)
class SetpointOperate(Request):
    op = Op.SETPOINT_OPERATE
    port: int
    point: int
    value: int


@dataclass(frozen=True, slots=True)
class PowerFailReset(Request):
    op = Op.POWER_FAIL_RESET


@dataclass(frozen=True, slots=True)
class PortScan(Request):
    op = Op.PORT_SCAN


@dataclass(frozen=True, slots=True)
class TimeSync(Request):
    op = Op.TIME_SYNC
    ms: int
    """Since midnight. There is no date."""


@dataclass(frozen=True, slots=True)
class TimeAdjust(Request):
    op = Op.TIME_ADJUST
    ms: int
    """To add to the clock."""


@dataclass(frozen=True, slots=True)
class PlainTimeSync(Request):
    """For an RTU that keeps no sequence of events, and so needs no milliseconds."""

    op = Op.PLAIN_TIME_SYNC
    hour: int
    minute: int
    second: int


@dataclass(frozen=True, slots=True)
class FreezeInterval(Request):
    op = Op.FREEZE_INTERVAL
    minutes: int
    """One of `FREEZE_CHOICES`, if it is valid."""


@dataclass(frozen=True, slots=True)
class PortValues:
    port: int
    values: tuple[int, ...]
    status: Status


@dataclass(frozen=True, slots=True)
class Change:
    port: int
    point: int
    state: int


@dataclass(frozen=True, slots=True)
class DataReply:
    changes: int
    status: Status
    ports: tuple[PortValues, ...]


@dataclass(frozen=True, slots=True)
class CheckReply:
    changes: int
    status: Status


@dataclass(frozen=True, slots=True)
class ChangeReply:
    changes: tuple[Change, ...]
    """Oldest first."""
    status: Status


@dataclass(frozen=True, slots=True)
class StatusReply:
    ports: tuple[PortValues, ...]


@dataclass(frozen=True, slots=True)
class ScanReply:
    statuses: tuple[Status, ...]


@dataclass(frozen=True, slots=True)
class TimeReply:
    accepted: bool


@dataclass(frozen=True, slots=True)
class Echo:
    """The answer to an arm: what the RTU understood."""

    arm: Request


@dataclass(frozen=True, slots=True)
class Ack:
    """A reply with nothing in it."""


Reply = DataReply | CheckReply | ChangeReply | StatusReply | ScanReply | TimeReply | Echo | Ack
