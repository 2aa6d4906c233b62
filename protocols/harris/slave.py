"""Answers a master for each RTU on a line, and keeps the line's error table."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from protocols.driver import Slave
from protocols.errors import BadFrame, ProtocolError, Refused
from protocols.harris import assumed, codec, framing
from protocols.harris.codes import Code, refusal
from protocols.harris.messages import BROADCAST, Ack, ControlArm, Op, Reply, Request, SetpointArm
from protocols.harris.served_rtu import ServedRtu, Turn
from protocols.harris.settings import PortOptions
from protocols.host import Host, Sample
from protocols.line import Span
from protocols.line.line import MAX_FRAME
from protocols.specs import DeviceSpec, PointSpec, PortSpec
from protocols.values import Value

Facts = dict[str, Value | datetime | None]

SHOW_EVERY = 0.5
_BROADCASTS = {
    Op.POWER_FAIL_RESET: "power_fail_reset",
    Op.TIME_SYNC: "time_sync",
    Op.TIME_ADJUST: "time_sync",
    Op.PLAIN_TIME_SYNC: "time_sync",
    Op.FREEZE_INTERVAL: "freeze_interval",
}


@dataclass(slots=True)
class ErrorTable:
    seen: int = 0
    addressed: int = 0
    answered: int = 0
    present: Refused | None = None
    """Why the latest message to us was not obeyed."""
    last: Refused | None = None
    last_at: datetime | None = None

    def facts(self) -> Facts:
        return {
            "Present error": self.present.describe() if self.present else "None",
            "Last error": self.last.describe() if self.last else "None",
            "Last error at": self.last_at,
            "Messages seen": self.seen,
            "Messages to us": self.addressed,
            "Messages answered": self.answered,
        }


class HarrisSlave(Slave):
    def __init__(self, port: PortSpec, host: Host, monotonic: Callable[[], float] = time.monotonic) -> None:
        super().__init__(port, host)
        self.options = PortOptions.read(port.options)
        self.table = ErrorTable()
        rtus = [ServedRtu(port, self.options, device, host, monotonic) for device in port.devices]
        self.rtus = {rtu.address: rtu for rtu in rtus}
        self._rtu_of = {point.id: rtu for rtu in rtus for point in rtu.device.points}
        self._monotonic = monotonic
        self._previous = self._recall_turn()
        self._heard: set[int] = set()
        self._shown: dict[int | None, Facts] = {}
        self._shown_at = -math.inf

    def continue_from(self, earlier: Slave) -> None:
        """An arm is never carried over: its operate is refused, and the master arms again."""
        if not isinstance(earlier, HarrisSlave):
            return
        self.table = earlier.table
        self._previous = None
        if earlier._previous and earlier._previous.acted:
            self._previous = earlier._previous
        for address in self.rtus.keys() & earlier.rtus.keys():
            self.rtus[address].continue_from(earlier.rtus[address])

    def repointed(self, points: Sequence[PointSpec]) -> None:
        if points and self._previous and isinstance(self._previous.request, ControlArm | SetpointArm):
            self._previous = None
        for rtu in self.rtus.values():
            rtu.freezer.repointed(points)

    def find(self, received: bytes) -> Span | None:
        return framing.find_request(self._characters(received), self._body_length, check_lrc=self.options.check_lrc)

    def answer(self, request: bytes, peer: str) -> bytes | None:
        frame = self._characters(request)
        address = frame[0] & framing.SIX_BITS
        previous = self._count(address)
        if not self._is_ours(address):
            return None
        try:
            reply = self._obey(Turn(address, self._decode(frame), peer, self._monotonic()), previous)
        except Refused as refused:
            self._fail(refused)
            return None
        self.table.present = None
        if reply is None:
            return None
        self.table.answered += 1
        rtu = self.rtus[address]
        if address not in self._heard:
            self._heard.add(address)
            self.host.set_comm_status(rtu.device, None)
        return framing.to_wire(codec.encode_reply(address, reply, rtu.layout), self.options.software_parity)

    def dropped(self, data: bytes) -> None:
        """Other RTUs' replies come here too, and are no error: only a request has a start character."""
        for run in framing.request_starts(framing.from_wire(data)):
            address = run[0] & framing.SIX_BITS
            if len(run) >= framing.SHORTEST_REQUEST or address in self.rtus:
                self._count(address)
                if self._is_ours(address):
                    self._fail(self._diagnose(run))
        if len(data) > MAX_FRAME:
            self._fail(refusal(Code.BUFFER_OVERFLOW, f"{len(data)} bytes came with no request among them"))

    def unsent(self, fault: ProtocolError) -> None:
        self.table.answered -= 1
        self._fail(refusal(Code.NO_CTS, f"A reply could not be sent. {fault.message}"))

    def source_changed(self, point: PointSpec, sample: Sample) -> None:
        self._rtu_of[point.id].inputs.source_changed(point, sample)

    def tick(self) -> None:
        for rtu in self.rtus.values():
            rtu.tick()
        if (now := self._monotonic()) - self._shown_at >= SHOW_EVERY:
            self._shown_at = now
            self._show(None, self.table.facts())
            for rtu in self.rtus.values():
                self._show(rtu.device, rtu.facts())

    def _show(self, device: DeviceSpec | None, facts: Facts) -> None:
        key = device.id if device else None
        if facts != self._shown.get(key):
            self._shown[key] = facts
            self.host.set_diagnostics(device, facts)

    def _characters(self, received: bytes) -> bytes:
        return framing.from_wire(received, self.options.software_parity)

    def _is_ours(self, address: int) -> bool:
        return address == BROADCAST or address in self.rtus

    def _body_length(self, address: int, op: int) -> int | None:
        rtu = self.rtus.get(address)
        return rtu.layout.body_length(op) if rtu else codec.BODY_LENGTHS.get(op)

    def _count(self, address: int) -> Turn | None:
        """Any message at all ends an arm. Gives the one before it."""
        self.table.seen += 1
        self.table.addressed += self._is_ours(address)
        previous = self._previous
        self._previous = None
        return previous

    def _fail(self, refused: Refused) -> None:
        self.table.present = self.table.last = refused
        self.table.last_at = self.host.now()

    def _decode(self, frame: bytes) -> Request:
        try:
            assumed.require_allowed(codec.decode_op(frame), self.options)
            return codec.decode_request(frame, self.options, check_lrc=False)[1]
        except BadFrame as fault:
            raise refusal(Code.INVALID_FUNCTION, fault.message) from None

    def _obey(self, turn: Turn, previous: Turn | None) -> Reply | None:
        if previous and (previous.address, previous.peer) != (turn.address, turn.peer):
            previous = None
        if previous and self._is_retransmission(turn, previous):
            self._previous = previous
            if previous.reply is None and self.table.present:
                raise self.table.present
            return previous.reply
        self._previous = turn
        if turn.address != BROADCAST:
            turn.reply = self.rtus[turn.address].handle(turn, previous)
        elif _BROADCASTS.get(turn.request.op) in self.options.broadcasts:
            for rtu in self.rtus.values():
                rtu.handle(turn, None)
        else:
            raise refusal(Code.INVALID_FUNCTION, f"{turn.request.op.label} is not taken from a broadcast")
        if turn.acted:
            self._keep_turn(turn)
        return turn.reply

    def _keep_turn(self, turn: Turn) -> None:
        frame = codec.encode_request(turn.address, turn.request, self.options)
        for rtu in self.rtus.values():
            if turn.address in (BROADCAST, rtu.address):
                rtu.last_write.keep(frame=frame.hex(), peer=turn.peer)

    def _recall_turn(self) -> Turn | None:
        """The last message that acted before a restart, if it could still be retransmitted."""
        recalled = [rtu.last_write.recall() for rtu in self.rtus.values()]
        last = min(filter(None, recalled), key=lambda each: each["age"], default=None)
        if last is None:
            return None
        address, request = codec.decode_request(bytes.fromhex(last["frame"]), self.options)
        reply = None if address == BROADCAST else Ack()
        return Turn(address, request, last["peer"], self._monotonic() - last["age"], acted=True, reply=reply)

    def _is_retransmission(self, turn: Turn, previous: Turn) -> bool:
        soon = (turn.at - previous.at) * 1000 < self.options.repeat_window_ms
        return soon and previous.acted and previous.request == turn.request

    def _diagnose(self, run: bytes) -> Refused:
        """Say why a request to us was not found. One that is whole but for its length was not damaged."""
        if len(run) >= framing.SHORTEST_REQUEST and not framing.lrc(run):
            expected = self._body_length(run[0] & framing.SIX_BITS, run[1])
            length = len(run) - framing.SHORTEST_REQUEST
            if expected not in (None, length):
                op = codec.decode_op(run)
                try:
                    assumed.require_allowed(op, self.options)
                except Refused as refused:
                    return refused
                code = Code.CONFIGURATION if op in (Op.DATA_DUMP, Op.STATUS_DUMP) else Code.INVALID_FUNCTION
                return refusal(code, f"{op.label} came with {length} characters of data, not {expected}")
        return refusal(Code.CHECKSUM, "A request was cut short, or its LRC or parity is wrong")
