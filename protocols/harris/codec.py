"""Messages to frames and back. The layouts here are confirmed; the guessed ones are in `assumed.py`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from protocols.errors import BadFrame
from protocols.harris import assumed
from protocols.harris import messages as m
from protocols.harris.framing import SHORTEST_REQUEST, SIX_BITS, START, lrc, pack, seal, unpack
from protocols.harris.messages import Op, Status
from protocols.harris.ports import MAX_PORTS, PortType
from protocols.harris.settings import Assumptions

BODY_LENGTHS: dict[int, int] = {
    Op.CHANGE_CHECK: 0,
    Op.CHANGE_DUMP: 1,
    Op.CONTROL_ARM: 2,
    Op.CONTROL_OPERATE: 2,
    Op.POWER_FAIL_RESET: 0,
    Op.PORT_SCAN: 0,
    Op.TIME_SYNC: 5,
    Op.TIME_ADJUST: 2,
}
BODY_LENGTHS.update(assumed.BODY_LENGTHS.items())
_BARE: dict[Op, m.Request] = {request.op: request for request in (m.ChangeCheck(), m.PowerFailReset(), m.PortScan())}
_WORDS = [pack(word, 2) for word in range(1 << 12)]
"""Looked up, because a slave has only milliseconds in which to send hundreds."""
_REPLY_BODY_LENGTHS = {
    Op.CHANGE_CHECK: 2,
    Op.PORT_SCAN: MAX_PORTS,
    Op.TIME_SYNC: 1,
    **{arm: BODY_LENGTHS[arm] for arm in (Op.CONTROL_ARM, Op.SETPOINT_ARM)},
}


@dataclass(frozen=True)
class Layout:
    """What both ends must know of an RTU, since no message states its own length."""

    ports: tuple[PortType, ...]
    wire: Assumptions

    @cached_property
    def data_ports(self) -> tuple[int, ...]:
        return tuple(number for number, kind in enumerate(self.ports) if kind.is_data)

    @cached_property
    def status_ports(self) -> tuple[int, ...]:
        return tuple(number for number, kind in enumerate(self.ports) if kind.is_status)

    def body_length(self, op: int) -> int | None:
        """Of a request. None for an unknown op code."""
        if op == Op.DATA_DUMP:
            return len(self.data_ports)
        return len(self.status_ports) if op == Op.STATUS_DUMP else BODY_LENGTHS.get(op)

    def asked(self, dump: m.DataDump | m.StatusDump) -> Iterator[tuple[int, int]]:
        """Each port that a dump asks for, with its number of values."""
        ports = self.data_ports if isinstance(dump, m.DataDump) else self.status_ports
        if len(ports) != len(dump.counts):
            raise BadFrame(f"{dump.op.label} has counts for {len(dump.counts)} ports, but the RTU has {len(ports)}")
        for port, count in zip(ports, dump.counts, strict=True):
            values, rest = divmod(count, assumed.count_per_value(self.ports[port], self.wire))
            if rest:
                raise BadFrame(f"{count} words of port {port} are not a whole number of values")
            if values:
                yield port, values

    def characters(self, port: int, values: int) -> int:
        kind = self.ports[port]
        return assumed.status_characters(values, self.wire) if kind.is_status else 2 * kind.words * values


def encode_request(address: int, request: m.Request, wire: Assumptions) -> bytes:
    return seal(bytes([START | address, request.op]) + _request_body(request, wire))


def _request_body(request: m.Request, wire: Assumptions) -> bytes:
    match request:
        case m.DataDump(counts) | m.StatusDump(counts):
            return bytes(counts)
        case m.ChangeDump(count):
            return bytes([count])
        case m.ControlArm(port, point, state):
            return bytes([port, point << 1 | state])
        case m.ControlOperate(port, point, state):
            return bytes([port, (point << 1 | state) ^ SIX_BITS])
        case m.TimeSync(ms) | m.TimeAdjust(ms):
            return pack(ms, BODY_LENGTHS[request.op])
    return b"" if request.op in _BARE else assumed.encode_body(request, wire)


def decode_op(frame: bytes) -> Op:
    try:
        return Op(frame[1])
    except ValueError:
        raise BadFrame(f"Op code {frame[1]:02X} is not supported") from None


def decode_request(frame: bytes, wire: Assumptions, *, check_lrc: bool = True) -> tuple[int, m.Request]:
    """Gives the address too."""
    if len(frame) < SHORTEST_REQUEST or frame[0] >> 6 != 1 or max(frame[1:]) > SIX_BITS:
        raise BadFrame("This is not a request")
    if check_lrc and lrc(frame):
        raise BadFrame("The request's LRC is wrong")
    op = decode_op(frame)
    body = frame[2:-1]
    if len(body) != BODY_LENGTHS.get(op, len(body)):
        raise BadFrame(f"{op.label} has {len(body)} characters of data, not {BODY_LENGTHS[op]}")
    return frame[0] & SIX_BITS, _decode_request_body(op, body, wire)


def _decode_request_body(op: Op, body: bytes, wire: Assumptions) -> m.Request:
    match op:
        case Op.DATA_DUMP:
            return m.DataDump(tuple(body))
        case Op.STATUS_DUMP:
            return m.StatusDump(tuple(body))
        case Op.CHANGE_DUMP:
            return m.ChangeDump(body[0])
        case Op.CONTROL_ARM:
            return m.ControlArm(body[0], *divmod(body[1], 2))
        case Op.CONTROL_OPERATE:
            return m.ControlOperate(body[0], *divmod(body[1] ^ SIX_BITS, 2))
        case Op.TIME_SYNC:
            return m.TimeSync(unpack(body))
        case Op.TIME_ADJUST:
            return m.TimeAdjust(unpack(body))
    return _BARE.get(op) or assumed.decode_body(op, body, wire)


def reply_length(request: m.Request, layout: Layout) -> int:
    """With its address and LRC."""
    match request:
        case m.DataDump() | m.StatusDump():
            ports = sum(layout.characters(port, values) + 1 for port, values in layout.asked(request))
            return ports + (4 if isinstance(request, m.DataDump) else 2)
        case m.ChangeDump(count):
            return 2 * count + 3
    return _REPLY_BODY_LENGTHS.get(request.op, 0) + 2


def encode_reply(address: int, reply: m.Reply, layout: Layout) -> bytes:
    return seal(bytes([address]) + _reply_body(reply, layout))


def _reply_body(reply: m.Reply, layout: Layout) -> bytes:
    match reply:
        case m.DataReply():
            return bytes([reply.changes, reply.status]) + _encode_ports(reply.ports, layout)
        case m.StatusReply():
            return _encode_ports(reply.ports, layout)
        case m.CheckReply():
            return bytes([reply.changes, reply.status])
        case m.ChangeReply():
            entries = (bytes([change.port << 1 | change.state, change.point]) for change in reply.changes)
            return b"".join(entries) + bytes([reply.status])
        case m.ScanReply():
            return bytes(reply.statuses).ljust(MAX_PORTS, b"\0")
        case m.TimeReply():
            return bytes([not reply.accepted])
        case m.Echo():
            return _request_body(reply.arm, layout.wire)
    return b""


def _encode_ports(ports: tuple[m.PortValues, ...], layout: Layout) -> bytes:
    body = bytearray()
    for port in ports:
        kind = layout.ports[port.port]
        if kind.is_status:
            bits = sum(state << point for point, state in enumerate(port.values))
            body += pack(bits, layout.characters(port.port, len(port.values)))[::-1]
        elif kind.words == 1:
            body += b"".join([_WORDS[value & 0xFFF] for value in port.values])
        else:
            length = 2 * kind.words
            body += b"".join(assumed.order_words(pack(value, length), layout.wire) for value in port.values)
        body.append(port.status)
    return bytes(body)


def decode_reply(frame: bytes, request: m.Request, layout: Layout) -> m.Reply:
    """A reply does not name its op code, so it means nothing without its request."""
    if len(frame) != (length := reply_length(request, layout)):
        raise BadFrame(f"The reply has {len(frame)} characters, not {length}")
    if max(frame) > SIX_BITS or lrc(frame):
        raise BadFrame("The reply is damaged")
    return _decode_reply_body(frame[1:-1], request, layout)


def _decode_reply_body(body: bytes, request: m.Request, layout: Layout) -> m.Reply:
    match request:
        case m.DataDump():
            return m.DataReply(body[0], Status(body[1]), tuple(_decode_ports(body[2:], request, layout)))
        case m.StatusDump():
            return m.StatusReply(tuple(_decode_ports(body, request, layout)))
        case m.ChangeCheck():
            return m.CheckReply(body[0], Status(body[1]))
        case m.ChangeDump():
            pairs = zip(body[:-1:2], body[1::2], strict=True)
            return m.ChangeReply(
                tuple(m.Change(first >> 1, point, first & 1) for first, point in pairs), Status(body[-1])
            )
        case m.PortScan():
            return m.ScanReply(tuple(map(Status, body)))
        case m.TimeSync():
            return m.TimeReply(accepted=not body[0])
        case m.ControlArm() | m.SetpointArm():
            return m.Echo(_decode_request_body(request.op, body, layout.wire))
    return m.Ack()


def _decode_ports(body: bytes, dump: m.DataDump | m.StatusDump, layout: Layout) -> Iterator[m.PortValues]:
    for port, count in layout.asked(dump):
        kind = layout.ports[port]
        end = layout.characters(port, count)
        if kind.is_status:
            bits = unpack(body[:end][::-1])
            values = [bits >> point & 1 for point in range(count)]
        else:
            length = 2 * kind.words
            values = [unpack(assumed.order_words(body[at : at + length], layout.wire)) for at in range(0, end, length)]
        if kind is PortType.ANALOG:
            values = [(value ^ 0x800) - 0x800 for value in values]
        elif max(values) > kind.limits[1]:
            raise BadFrame(f"A value of port {port} does not fit in {kind.bits} bits", cure="Check accumulator_order.")
        yield m.PortValues(port, tuple(values), Status(body[end]))
        body = body[end + 1 :]
