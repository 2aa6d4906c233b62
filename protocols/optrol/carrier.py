"""How blocks cross a byte pipe, since a UART cannot carry the bit-synchronous line itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from protocols.errors import BadFrame
from protocols.line import Span
from protocols.optrol.codec import Accept, Block, decode_block, is_request
from protocols.optrol.settings import PortOptions


@dataclass(frozen=True, slots=True)
class Found:
    span: Span
    block: Block


class Carrier(ABC):
    """Pure, like a codec: no I/O and no clock."""

    idle = b""
    """The byte that an idle line produces, if it produces any."""

    def __init__(self, options: PortOptions) -> None:
        self.options = options

    @abstractmethod
    def encode(self, blocks: Iterable[Block]) -> bytes: ...

    @abstractmethod
    def find(self, received: bytes, accept: Accept, *, ended: bool = False) -> Found | None:
        """The first whole, valid block. `ended` says that the line went idle after these bytes."""

    @abstractmethod
    def count_damaged(self, dropped: bytes) -> int:
        """How many blocks these unusable bytes were. A stretch with no sync in it counts as one."""

    def bit_times(self, bits: int) -> int:
        """How long a block of this length occupies the line."""
        return bits + self.options.gap_bits

    def may_answer(self, block: Block) -> bool:
        """Whether a remote can safely take this block for a request."""
        return is_request(block)

    def is_idle(self, data: bytes) -> bool:
        return not data.strip(self.idle)

    def decode(self, frame: bytes, accept: Accept) -> Iterator[Block]:
        while found := self.find(frame, accept, ended=True):
            yield found.block
            frame = frame[found.span[1] :]

    def _block(self, levels: str, accept: Accept) -> Block | None:
        try:
            block = decode_block(levels, self.options)
        except BadFrame:
            return None
        return block if accept(block) else None
