"""Processor time, memory and percentiles."""

import mmap
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import ArrayLike, NDArray

FORK = get_context("fork")
"""Devices and clients get processes of their own: real ones do not share an interpreter lock."""
WORK = Path(__file__).parent / "work"


@contextmanager
def scratch() -> Iterator[Path]:
    """On the checkout's disk, since /tmp may be in memory."""
    WORK.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        yield Path(folder)


@contextmanager
def beside(target: Any, *arguments: Any) -> Iterator[None]:
    process = FORK.Process(target=target, args=arguments, daemon=True)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def shared(shape: Sequence[int], dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros that forked processes write and their parent reads."""
    return np.frombuffer(mmap.mmap(-1, int(np.prod(shape)) * np.dtype(dtype).itemsize), dtype).reshape(shape)


@dataclass(frozen=True)
class Usage:
    """Of a process and all its descendants."""

    time: float
    cpu: dict[str, float]
    pss_mib: float

    @classmethod
    def of(cls, pid: int) -> "Usage":
        tree = [root := psutil.Process(pid), *root.children(recursive=True)]
        cpu = {f"{each.name()} {each.pid}": sum(each.cpu_times()[:2]) for each in tree}
        return cls(time.monotonic(), cpu, sum(each.memory_full_info().pss for each in tree) / 2**20)

    def cores_since(self, earlier: "Usage") -> float:
        return (sum(self.cpu.values()) - sum(earlier.cpu.values())) / (self.time - earlier.time)

    def shares_since(self, earlier: "Usage") -> str:
        shares = {name: (cpu - earlier.cpu.get(name, 0)) / (self.time - earlier.time) for name, cpu in self.cpu.items()}
        return ", ".join(f"{name.rpartition(' ')[0]} {share:.1%}" for name, share in shares.items() if share >= 0.001)


def spread(seconds: ArrayLike) -> str:
    if not np.size(seconds):
        return "no times"
    p50, p99 = np.percentile(seconds, (50, 99)) * 1000
    return f"p50 {p50:.1f} ms, p99 {p99:.1f} ms"


def verdict(met: object) -> str:
    return "met" if met else "MISSED"
