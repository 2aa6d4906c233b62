"""The contents of the global tables: source values going out, and panels' changes coming in."""

from protocols.errors import Refused
from protocols.horner.addresses import Reference
from protocols.horner.tables import Broadcast, Slot, Tables
from protocols.host import Host, Sample
from protocols.modbus.codec import Function, Write, encode_bits, encode_request
from protocols.modbus.registers import decode_value, encode_value
from protocols.modbus.serving import from_words, lay
from protocols.specs import PointSpec
from protocols.values import Value


class GlobalData:
    def __init__(self, tables: Tables, host: Host) -> None:
        self._tables, self._host = tables, host
        self._entered: dict[int, Value] = {}
        """What was last entered for each point that has no source."""

    def encode(self, broadcast: Broadcast) -> bytes:
        """The request that carries this part of a table as it is now."""
        words = [0] * broadcast.count
        for slot in broadcast.slots:
            lay(words, broadcast.first, slot.cell, self._data(slot))
        data = encode_bits(words) if broadcast.function == Function.WRITE_COILS else from_words(words)
        return encode_request(Write(broadcast.function, broadcast.start, broadcast.count, data))

    def publish(self, period: float) -> None:
        """Show operators what the panels are shown."""
        good, values, failed = [], [], []
        for slot in self._tables.slots:
            if not slot.is_quality:
                sample = self._sample(slot.point)
                if sample.good and sample.value is not None:
                    good.append(slot.point)
                    values.append(sample.value)
                elif slot.point.sourced:
                    failed.append(slot.point)
        if good:
            self._host.readings(good, values, period=period)
        if failed:
            self._host.unreadable(failed, "Its source is not good, so the panels get its fail value.")

    def resolve(self, reference: Reference, word: int) -> tuple[PointSpec, Value]:
        """The point and raw value that a change means, or `Refused`."""
        slot = self._tables.of(reference).at.get(reference.number)
        if slot is None or slot.is_quality:
            raise Refused("No point has that address")
        if slot.cell.count > 1:
            raise Refused(f"One word is only part of {slot.point.name}")
        if reference.discrete and word > 1:
            raise Refused("A bit takes only 0 or 1")
        return slot.point, bool(word) if reference.discrete else decode_value(slot.cell, word.to_bytes(2))

    def enter(self, point: PointSpec, value: Value, origin: str) -> None:
        self._host.request(point, value, origin)
        self._entered[point.id] = value

    def _sample(self, point: PointSpec) -> Sample:
        if point.sourced:
            return self._host.sample(point)
        return Sample(self._entered.get(point.id), good=point.id in self._entered)

    def _data(self, slot: Slot) -> bytes:
        sample = self._sample(slot.point)
        if slot.is_quality:
            return bytes([sample.good])
        try:
            return encode_value(slot.cell, sample.value) if sample.good and sample.value is not None else slot.fail_data
        except Refused:
            return slot.fail_data
