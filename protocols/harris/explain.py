"""Frames in words, for the line monitor."""

from protocols.errors import ProtocolError
from protocols.harris import assumed, codec
from protocols.harris import messages as m
from protocols.harris.addresses import rtu_address
from protocols.harris.clock import time_of_day
from protocols.harris.framing import SIX_BITS, START, from_wire
from protocols.harris.settings import DeviceOptions, PortOptions
from protocols.line import Trace
from protocols.specs import PortSpec

VALUES_SHOWN = 8


def explain(port: PortSpec, trace: Trace, request: bytes | None) -> str:
    if not (frame := from_wire(trace.data)):
        return "Nothing"
    try:
        wire = PortOptions.read(port.options)
        if frame[0] & START:
            address, asked = codec.decode_request(frame, wire, check_lrc=wire.check_lrc)
            return f"To {f'RTU {address}' if address else 'every RTU'}: {_request_words(asked)}"
        return _explain_reply(port, wire, frame, from_wire(request or b""))
    except ProtocolError as error:
        return error.message


def _explain_reply(port: PortSpec, wire: PortOptions, frame: bytes, request: bytes) -> str:
    address = frame[0]
    device = next((device for device in port.devices if rtu_address(device.address) == address), None)
    if device is None or not request or request[0] & SIX_BITS != address:
        return f"Noise, or a reply from RTU {address} to a request that is not known"
    _, asked = codec.decode_request(request, wire, check_lrc=False)
    reply = codec.decode_reply(frame, asked, codec.Layout(DeviceOptions.read(device.options).ports, wire))
    return f"From RTU {address}: {_reply_words(reply)}"


def _request_words(request: m.Request) -> str:
    parts = [request.op.label, _detail(request), "assumed layout" if request.op in assumed.BODY_LENGTHS else ""]
    return ", ".join(part for part in parts if part)


def _detail(request: m.Request) -> str:
    match request:
        case m.DataDump(counts) | m.StatusDump(counts):
            return f"counts {' '.join(map(str, counts)) or 'none'}"
        case m.ChangeDump(count):
            return _count_words(count)
        case m.ControlArm(port, point, state) | m.ControlOperate(port, point, state):
            return f"{port}/{point} to state {state}"
        case m.SetpointArm(port, point, value) | m.SetpointOperate(port, point, value):
            return f"{port}/{point} to {value}"
        case m.RaiseLower(port, pulses):
            moves = (
                f"{pulse.direction} {port}/{n} for {pulse.duration_ms} ms" for n, pulse in enumerate(pulses) if pulse
            )
            return ", ".join(moves) or "no movement"
        case m.TimeSync(ms):
            return time_of_day(ms)
        case m.TimeAdjust(ms):
            return f"add {ms} ms"
        case m.PlainTimeSync(hour, minute, second):
            return f"{hour:02}:{minute:02}:{second:02}"
        case m.FreezeInterval(minutes):
            return m.FREEZE_CHOICES.get(minutes, f"{minutes} is not an interval").lower()
    return ""


def _reply_words(reply: m.Reply) -> str:
    match reply:
        case m.DataReply():
            return "; ".join([_count_words(reply.changes), reply.status.words, *map(_data_words, reply.ports)])
        case m.CheckReply():
            return f"{_count_words(reply.changes)}; {reply.status.words}"
        case m.ChangeReply():
            changes = (f"{change.port}/{change.point} went to {change.state}" for change in reply.changes)
            return "; ".join([*changes, reply.status.words])
        case m.StatusReply():
            return "; ".join(map(_state_words, reply.ports)) or "no ports"
        case m.ScanReply():
            flagged = (f"port {port} {status.words}" for port, status in enumerate(reply.statuses) if status)
            return "; ".join(flagged) or "all ports OK"
        case m.TimeReply():
            return "time accepted" if reply.accepted else "time out of range"
        case m.Echo():
            return f"armed {_detail(reply.arm)}"
    return "accepted"


def _count_words(count: int) -> str:
    if count == m.OVERFLOW:
        return "change queue overflowed"
    return "1 change" if count == 1 else f"{count} changes"


def _data_words(port: m.PortValues) -> str:
    more = f" and {len(port.values) - VALUES_SHOWN} more" if len(port.values) > VALUES_SHOWN else ""
    return f"port {port.port} ({port.status.words}): {' '.join(map(str, port.values[:VALUES_SHOWN]))}{more}"


def _state_words(port: m.PortValues) -> str:
    on = " ".join(str(point) for point, state in enumerate(port.values) if state)
    return f"port {port.port} ({port.status.words}): {f'points {on} on' if on else 'all off'}"
