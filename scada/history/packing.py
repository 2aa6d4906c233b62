"""The stored format: a version byte, then parts that each follow their length. docs/storage.md describes it."""

import json
import struct
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pcodec import ChunkConfig, DeltaSpec, ModeSpec
from pcodec.standalone import simple_compress, simple_decompress

from scada.history.samples import Samples, Values

FORMAT = 1
_LENGTH = struct.Struct("<I")

# Naming the delta, and the mode where it is known, spares pcodec a search that takes most of its time.
_STEPS = ChunkConfig(3, mode_spec=ModeSpec.classic(), delta_spec=DeltaSpec.try_consecutive(1))
_DRIFT = ChunkConfig(3, delta_spec=DeltaSpec.try_consecutive(1))
_SECOND_TRIES = (
    ChunkConfig(4, delta_spec=DeltaSpec.no_op()),
    ChunkConfig(4, mode_spec=ModeSpec.try_dict(), delta_spec=DeltaSpec.no_op()),
)
_GOOD_BYTES_EACH = 2


class UnknownFormat(OSError):
    def __init__(self, version: int) -> None:
        super().__init__(f"Some history is stored in format {version}, which needs a later release of Longline")


def pack(parts: Iterable[bytes]) -> bytes:
    return bytes([FORMAT]) + b"".join([_LENGTH.pack(len(part)) + part for part in parts])


def unpack(data: bytes) -> list[bytes]:
    if data[0] != FORMAT:
        raise UnknownFormat(data[0])
    parts = []
    at = 1
    while at < len(data):
        start = at + _LENGTH.size
        at = start + _LENGTH.unpack_from(data, at)[0]
        parts.append(data[start:at])
    return parts


def squeeze(column: NDArray[Any]) -> bytes:
    return bytes(simple_compress(np.ascontiguousarray(column), _DRIFT if column.dtype.kind == "f" else _STEPS))


def expand(part: bytes) -> NDArray[Any]:
    column: NDArray[Any] = simple_decompress(part)
    return column


def _squeeze_hard(values: Values) -> bytes:
    """Noise does better without deltas, and a converter's few odd-looking levels with a dictionary."""
    best = squeeze(values)
    if len(best) > 64 + _GOOD_BYTES_EACH * len(values):
        best = min([best, *(simple_compress(np.ascontiguousarray(values), each) for each in _SECOND_TRIES)], key=len)
    return best


def sample_parts(samples: Samples, *, lasting: bool = False) -> list[bytes]:
    """Times, values and exact values. What is `lasting` is worth more work."""
    exact = [] if samples.exact is None else samples.exact.tolist()
    texts = zlib.compress(json.dumps(exact).encode()) if exact.count(None) < len(exact) else b""
    return [squeeze(samples.times), (_squeeze_hard if lasting else squeeze)(samples.values), texts]


def samples_from(times: bytes, values: bytes, texts: bytes) -> Samples:
    exact = np.array(json.loads(zlib.decompress(texts)), object) if texts else None
    return Samples(simple_decompress(times), simple_decompress(values), exact)
