"""What may honestly be said of a control. It has failed or expired only if it is certain that nothing acted."""

import math
from dataclasses import dataclass

from protocols.errors import DeviceError, ProtocolError, Refused
from protocols.values import Value
from scada.controls.models import Control, State
from scada.engine.gate import Permit, TooLate
from scada.plant.catalog import PointInfo
from scada.plant.scaling import words

STOPPED = "The engine was stopped while carrying it out."


@dataclass(frozen=True, slots=True)
class Result:
    state: State
    cause: str = ""
    agrees: bool | None = None

    @property
    def may_have_acted(self) -> bool:
        return self.state in (State.DONE, State.UNKNOWN)


def of_fault(fault: ProtocolError, permit: Permit) -> Result:
    frames = permit.acting_frames
    if isinstance(fault, Refused):
        if frames:
            return Result(State.UNKNOWN, f"Part of it was sent, and then it was stopped: {_reason(fault)}")
        return Result(State.EXPIRED if isinstance(fault, TooLate) else State.FAILED, fault.describe())
    if isinstance(fault, DeviceError):
        if frames > 1:
            return Result(State.UNKNOWN, f"Part of it was sent, and the device refused the rest: {fault.describe()}")
        return Result(State.FAILED, fault.describe())
    if frames or permit.every_frame_acts:
        return Result(State.UNKNOWN, f"It was sent once and not confirmed: {fault.describe()}")
    return Result(State.FAILED, fault.describe())


def of_interruption(permit: Permit) -> Result:
    may_have_acted = permit.acting_frames or permit.every_frame_acts
    return Result(State.UNKNOWN if may_have_acted else State.FAILED, STOPPED)


def with_read_back(result: Result, control: Control, point: PointInfo, value: Value) -> Result:
    as_sent = _same(point, value, control.new)
    if result.state is State.DONE:
        cause = "" if as_sent else f"It reads back {words(point, value)}, not {control.new_text}."
        return Result(State.DONE, cause, as_sent)
    if as_sent:
        return Result(State.DONE, "Its reply was lost, but it reads back as sent.", True)
    # A command register or a start output may have acted and cleared itself, so no value proves that it failed.
    return Result(State.UNKNOWN, f"{result.cause} It reads back {words(point, value)}.", False)


def _reason(fault: Refused) -> str:
    return "Its deadline passed." if isinstance(fault, TooLate) else fault.describe()


def _same(point: PointInfo, one: Value, other: Value | None) -> bool:
    if isinstance(one, str) or isinstance(other, str) or other is None:
        return str(one).rstrip() == str(other).rstrip()
    if point.type.is_float:
        return math.isclose(one, other, rel_tol=1e-6)
    return one == other
