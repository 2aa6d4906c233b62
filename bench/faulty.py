"""A Modbus RTU device, on a pty or behind a device server, whose line goes wrong on request."""

import select
import socket
import time
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any

import numpy as np
from pymodbus.framer import FramerRTU

from protocols.line.pty import Pty
from protocols.line.transport import DescriptorTransport
from tests.protocols.rig import Rig
from tests.running.equipment import modbus_port
from tests.waiting import free_port

REGISTERS = 50
FAULTS = ("silent", "late", "corrupt", "cut short", "noise", "unplugged")
TIMEOUT_MS = 400
REQUEST_BYTES = 8


class FaultyLine:
    def __init__(self, rig: Rig, name: str, *, serial: bool) -> None:
        self.name = name
        self.fault = ""
        self.refs = [f"soak.{name}.r{register}" for register in range(REGISTERS)]
        self._polls = 0
        self._intact: list[int] = []
        self._link = Path(rig.enter_context(TemporaryDirectory()), "tty") if serial else None
        self._tcp_port = free_port()
        rig.background(self._run)

    def port(self) -> dict[str, Any]:
        points = [{"name": f"r{register}", "address": f"holding:{register}"} for register in range(REGISTERS)]
        points[1]["alarms"] = [{"kind": "high", "limit": 1050, "priority": "low"}]
        url = str(self._link or f"socket://127.0.0.1:{self._tcp_port}")
        return modbus_port(self.name, url, *points, poll=0.5, timeout_ms=TIMEOUT_MS, options={"framing": "rtu"})

    def served(self, register: int) -> set[int]:
        """Its values in the replies that were sent whole and unspoilt."""
        return {self._registers(poll)[register] for poll in self._intact}

    def _registers(self, poll: int) -> list[int]:
        return ((poll + 1000 * np.arange(REGISTERS)) % 65536).tolist()

    def _run(self, stop: Event) -> None:
        while not stop.wait(0.1):
            if self.fault == "unplugged":
                continue
            if self._link:
                with closing(Pty(self._link)) as pty:
                    self._answer(pty, stop)
            else:
                self._take_calls(stop)

    def _take_calls(self, stop: Event) -> None:
        with socket.create_server(("127.0.0.1", self._tcp_port)) as server:
            while not stop.is_set() and self.fault != "unplugged":
                if select.select([server], [], [], 0.25)[0]:
                    with server.accept()[0] as client, suppress(OSError):
                        self._answer(_Call(client.fileno()), stop)

    def _answer(self, transport: DescriptorTransport, stop: Event) -> None:
        while not stop.is_set() and (fault := self.fault) != "unplugged":
            if len(transport.read(0.25)) < REQUEST_BYTES or fault == "silent":
                continue
            self._polls += 1
            reply = bytes([1, 3, 2 * REGISTERS]) + np.array(self._registers(self._polls), ">u2").tobytes()
            reply += FramerRTU.compute_CRC(reply).to_bytes(2, "big")
            if fault == "corrupt":
                reply = reply[:3] + bytes([reply[3] ^ 0x80]) + reply[4:]
            elif fault == "cut short":
                reply = reply[: len(reply) // 2]
            else:
                self._intact.append(self._polls)
            if fault == "late":
                time.sleep(1.5 * TIMEOUT_MS / 1000)
            transport.write(b"\x00\xff" + reply + b"\x13" if fault == "noise" else reply)


class _Call(DescriptorTransport):
    def close(self) -> None:
        """Its socket is closed by whoever accepted it."""
