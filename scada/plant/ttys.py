"""This machine's serial ports. ttyUSB0 and ttyUSB1 can swap at a restart, and the names under /dev/serial cannot."""

import os
from pathlib import Path

from serial.tools.list_ports import comports

STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))
"""By the adapter's serial number or, for one that has none to tell it from its twin, by its socket."""


def _stable_names() -> dict[str, str]:
    names: dict[str, str] = {}
    for folder in STABLE_FOLDERS:
        for path in sorted(folder.glob("*")):
            names.setdefault(os.path.realpath(path), str(path))
    return names


def serial_ports() -> dict[str, str]:
    """The most stable name of each, with words that help to recognise it."""
    names = _stable_names()
    described = {port.device: port.description for port in comports() if port.description != "n/a"}
    return {names.get(tty, tty): described.get(tty, tty) for tty in [*names, *sorted(described)]}


def steadier_name(url: str) -> str | None:
    """A better name for a port that is given as the kernel numbered it."""
    return _stable_names().get(url)
