"""A disk and a clock for the product alone, which a test can fill and step."""

import errno
import os
import resource
import struct
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


class Disk:
    """A small file system where one may be mounted, and otherwise a limit on the size of files."""

    def __init__(self, folder):
        self._folder = folder
        self._mounted = False

    def __enter__(self):
        self._folder.mkdir()
        if os.geteuid() == 0:
            command = ["mount", "-t", "tmpfs", "-o", "size=48m,mode=700", "tmpfs", self._folder]
            self._mounted = subprocess.run(command, capture_output=True, check=False).returncode == 0
        return self

    def __exit__(self, *_):
        if self._mounted:
            subprocess.run(["umount", "--lazy", self._folder], check=True)

    @contextmanager
    def full(self, stack):
        filler = self._folder / "filler"
        try:
            if self._mounted:
                _fill(filler)
            else:
                _limit_files(stack, 0)
            yield
        finally:
            if self._mounted:
                filler.unlink()
            else:
                _limit_files(stack, resource.RLIM_INFINITY)


def _fill(path):
    with path.open("wb", buffering=0) as file:
        try:
            while True:
                file.write(bytes(2**20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise


def _limit_files(stack, size):
    psutil.Process(stack.launcher.pid).rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    for process in stack.processes():
        with suppress(psutil.NoSuchProcess):
            process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


class Clock:
    """The wall clock of the processes that are given `environment`, Valkey included."""

    def __init__(self, folder):
        library, self._file = folder / "clock.so", folder / "offset"
        source = Path(__file__).with_name("clock.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        self._file.write_bytes(bytes(8))
        self.environment = {"LD_PRELOAD": str(library), "CLOCK_OFFSET_FILE": str(self._file)}

    def set_ahead(self, seconds):
        with self._file.open("r+b") as file:
            file.write(struct.pack("q", seconds))
