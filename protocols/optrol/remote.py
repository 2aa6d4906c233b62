"""What a remote does with each op code. The slave and the simulator differ only in their words."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace

from protocols.errors import Refused
from protocols.line import Responder, Span
from protocols.optrol.carrier import Carrier
from protocols.optrol.codec import WRITES, Block, Op, Word

DROPPED_FACT = "Blocks dropped"
IDLE_RUN = 2048
"""A free-running sampler's idle bytes are taken off the line in runs of this many, lest they pile up."""


def writes_off() -> Refused:
    return Refused(
        "Writes are off, because the layout of OPTROL's blocks is partly assumed",
        cure="Prove the readings against the plant, then turn on the port's assumed_layouts option.",
    )


class Unit(ABC):
    @abstractmethod
    def words(self) -> Iterable[Word]:
        """Those that a stream sends, in order."""

    @abstractmethod
    def status(self) -> int:
        """The status bits of the unit as a whole."""

    @abstractmethod
    def read(self, word: Word) -> tuple[int, int]:
        """The status bits and the data."""

    @abstractmethod
    def write(self, word: Word, data: int) -> int:
        """Gives the status bits."""

    def reply(self, request: Block) -> list[Block]:
        if request.code in WRITES:
            echo = replace(request, code=self.write(request.word, request.data or 0))
            if request.code == Op.WRITE:
                return []
            return [echo if request.code == Op.WRITE_READ else replace(echo, data=None)]
        if request.code == Op.TEST:
            return [replace(request, code=self.status())]
        if request.code == Op.READ:
            return [self._block(request.unit, request.word)]
        if request.code == Op.STREAM:
            asked = (word for word in self.words() if request.channel <= word.channel <= request.point)
            return [self._block(request.unit, word) for word in asked]
        return []

    def _block(self, unit: int, word: Word) -> Block:
        status, data = self.read(word)
        return Block(status, unit, word.channel, word.point, data)


class Remotes(Responder):
    """The units of one line."""

    carrier: Carrier
    units: Mapping[int, Unit]

    def find(self, received: bytes) -> Span | None:
        if found := self.carrier.find(received, self.carrier.may_answer):
            return found.span
        return (0, len(received)) if len(received) >= IDLE_RUN and self.carrier.is_idle(received) else None

    def answer(self, request: bytes, peer: str) -> bytes | None:
        block = self.decode(request)
        if block is None or block.unit not in self.units:
            return None
        return self.carrier.encode(self.units[block.unit].reply(block)) or None

    def decode(self, request: bytes) -> Block | None:
        return next(self.carrier.decode(request, self.carrier.may_answer), None)
