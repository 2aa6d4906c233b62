"""The OPTROL remote: serves sourced points, and turns the host's writes into controls."""

import time
from collections.abc import Callable, Iterable

from protocols.driver import Slave
from protocols.errors import Refused
from protocols.host import DeviceEvent, Host
from protocols.optrol.addresses import Field, fields_by_word, matrix_of, parse_unit
from protocols.optrol.codec import WRITES, Block, Op, Word
from protocols.optrol.remote import DROPPED_FACT, Remotes, Unit, writes_off
from protocols.optrol.settings import DeviceOptions, PortOptions
from protocols.optrol.wire import Wire
from protocols.specs import DeviceSpec, PortSpec


class ServedUnit(Unit):
    def __init__(self, device: DeviceSpec, options: PortOptions, host: Host, clock: Callable[[], float]) -> None:
        self._device = device
        self._options = options
        self._host = host
        self._clock = clock
        self._fields = fields_by_word(device.points, options)
        self._words = dict.fromkeys(sorted({*self._fields, *matrix_of(DeviceOptions.read(device.options))}))
        self._last_write: tuple[Word, int, int] | None = None
        """The word, the data and the status that it was answered with."""
        self._repeats_until = 0.0
        self._last_refusal = ""
        self._unimplemented = 0

    def words(self) -> Iterable[Word]:
        return self._words

    def status(self) -> int:
        sourced = (point for point in self._device.points if point.sourced)
        return 0 if all(self._host.sample(point).good for point in sourced) else self._options.status_stale

    def reply(self, request: Block) -> list[Block]:
        if request.code not in WRITES:
            self._last_write = None
        if request.code in (Op.BLOCK, Op.UNASSIGNED):
            self._unimplemented += 1
            self._host.show(self._device, {"Requests with op code 6 or 7": self._unimplemented})
        return super().reply(request)

    def read(self, word: Word) -> tuple[int, int]:
        if word not in self._words:
            return self._options.status_no_point, 0
        data, good = 0, word in self._fields
        for field in self._fields.get(word, ()):
            sample = self._host.sample(field.point)
            good = good and sample.good
            if sample.value is not None:
                data = field.insert(data, sample.value)
        return 0 if good else self._options.status_stale, data

    def write(self, word: Word, data: int) -> int:
        # Blocks have no sequence number, so a retry can be known only by being the same, next and soon.
        if self._last_write and self._last_write[:2] == (word, data) and self._clock() < self._repeats_until:
            return self._last_write[2]
        self._last_write, status, acted = None, 0, False
        try:
            for field in self._checked(word, data):
                self._host.request(field.point, field.extract(data), f"OPTROL host of unit {self._device.address}")
                acted = True
            self._last_refusal = ""
        except Refused as refusal:
            self._report(f"The host's write of {data} to {word} was refused: {refusal.words()}")
            status = self._options.status_refused | (0 if word in self._words else self._options.status_no_point)
        if acted:
            self._last_write = word, data, status
            self._repeats_until = self._clock() + self._options.repeat_window_ms / 1000
        return status

    def _checked(self, word: Word, data: int) -> list[Field]:
        """The points to write. A word of contacts goes through whole or not at all."""
        if not self._options.assumed_layouts:
            raise writes_off()
        fields = self._fields.get(word, [])
        if not fields:
            raise Refused("No point has that address")
        if data & ~sum(field.mask or 0xFFFF for field in fields):
            raise Refused("It sets a contact that has no point")
        allowed, refusals = [], []
        for field in fields:
            try:
                self._host.check(field.point, field.extract(data))
                allowed.append(field)
            except Refused as refusal:
                # One contact that is tagged out, and asked to stay as it is, must not lock the other 15.
                sample = self._host.sample(field.point)
                if not sample.good or sample.value != field.extract(data):
                    raise
                refusals.append(refusal)
        if not allowed:
            raise refusals[0]
        return allowed

    def _report(self, refusal: str) -> None:
        if refusal != self._last_refusal:  # a host may repeat a refused write on every scan
            self._last_refusal = refusal
            self._host.event(self._device, DeviceEvent("device", refusal))


class OptrolSlave(Remotes, Slave):
    def __init__(self, port: PortSpec, host: Host, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(port, host)
        wire = Wire(port)
        self.carrier = wire.carrier
        self.units = {
            parse_unit(device.address): ServedUnit(device, wire.options, host, clock) for device in port.devices
        }
        self._dropped = 0

    def dropped(self, data: bytes) -> None:
        if count := self.carrier.count_damaged(data):
            self._dropped += count
            self.host.show(None, {DROPPED_FACT: self._dropped})
