"""What a slave serves for points that share a word, while a write to one of them is on its way to the plant.

A master changes one bit by reading the word and writing it back. If it were served the source's old value just after
it had written a stop, its next write would start the machine again. See `protocols.unconfirmed`.
"""

from collections.abc import Iterable, Mapping

from protocols.host import Host, Sample
from protocols.specs import DeviceSpec, PointSpec
from protocols.unconfirmed import UnconfirmedWrites
from protocols.values import DataType, Value

BYTE = 0xFF


class ServedBits:
    def __init__(
        self, host: Host, device: DeviceSpec, address: int, settle_s: float, sharing: Mapping[PointSpec, DataType]
    ) -> None:
        """`sharing` has the bits and bytes that share a word with another point."""
        self._host = host
        self._device = device
        self._types = {point.id: kind for point, kind in sharing.items() if point.sourced and point.writable}
        self._unconfirmed = UnconfirmedWrites(host, device, address, settle_s)

    def continue_from(self, earlier: "ServedBits") -> None:
        self._unconfirmed.continue_from(earlier._unconfirmed)

    def repointed(self, points: Iterable[PointSpec]) -> None:
        for point in points:
            self._unconfirmed.forget(_name(point), BYTE)

    def accepted(self, point: PointSpec, value: Value) -> None:
        if point.id in self._types:
            self._unconfirmed.wrote(_name(point), int(value), self._mask(point))

    def source_changed(self, point: PointSpec, sample: Sample) -> None:
        if point.id in self._types and sample.good and sample.value is not None:
            self._unconfirmed.seen(_name(point), int(sample.value))

    def sample(self, point: PointSpec) -> Sample:
        """A source that is not good is served as it is."""
        sample = self._host.sample(point)
        if point.id not in self._types or not sample.good or sample.value is None:
            return sample
        self.source_changed(point, sample)
        data = self._unconfirmed.lay_over(
            _name(point), int(sample.value) & BYTE, lambda: BYTE * self._host.tagged_out(self._device, point)
        )
        kind = self._types[point.id]
        if kind is DataType.BOOL:
            return Sample(bool(data), good=True)
        return Sample(int.from_bytes([data], signed=kind is DataType.INT8), good=True)

    def _mask(self, point: PointSpec) -> int:
        return 1 if self._types[point.id] is DataType.BOOL else BYTE


def _name(point: PointSpec) -> str:
    """A point that is moved or replaced leaves its unconfirmed write behind."""
    return f"{point.id} at {point.address}"
