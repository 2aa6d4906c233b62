"""A device on a port of its own, through which controls and alarms are timed while Longline is busy with other work."""

import socket
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.measuring import beside, shared, spread, verdict
from tests.stack import Socket, Stack

TARGET = 0.2
NORMAL, HIGH = 10, 90
READ, WRITE = 3, 6


@dataclass
class Timings:
    """In seconds."""

    controls: list[float] = field(default_factory=list)
    """From sending `operate` to the write's arrival at the device."""
    outcomes: list[float] = field(default_factory=list)
    """From sending `operate` to hearing that it is done."""
    alarms: list[float] = field(default_factory=list)
    """From the device's reply to the alarm's change on a websocket."""
    undone: int = 0
    stale: int = 0

    def __str__(self) -> str:
        slowest = max(np.percentile(self.controls, 99), np.percentile(self.alarms, 99))
        return "\n".join(
            [
                f"  {len(self.controls)} controls to the wire: {spread(self.controls)}",
                f"  The same, to their outcome: {spread(self.outcomes)}",
                f"  {len(self.alarms)} alarms to the socket: {spread(self.alarms)}",
                f"  {self.undone} controls not done, {self.stale} values stale: "
                + verdict(slowest < TARGET and not self.undone and not self.stale),
            ]
        )


class Probe:
    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._registers = shared([2], np.uint16)
        """The set point and the level."""
        self._registers[1] = NORMAL
        self._written = shared([1])
        self._level_sent = shared([1])
        """When a new level was first sent."""

    def port(self) -> dict[str, Any]:
        points = [
            {"name": "setpoint", "address": "holding:0", "writable": True},
            {"name": "level", "address": "holding:1", "alarms": [{"kind": "high", "limit": 50}]},
        ]
        line = {"protocol": "modbus", "url": self._url, "poll": 0.1, "options": {"framing": "tcp"}}
        return {"name": "probe", **line, "devices": [{"name": "probe", "address": 1, "points": points}]}

    @contextmanager
    def running(self) -> Iterator["Probe"]:
        with beside(self._serve):
            self._server.close()
            yield self

    def time_while(self, stack: Stack, busy: Callable[[], bool], watched: list[str]) -> Timings:
        """`watched` are the points that must not turn stale."""
        timings = Timings()
        with stack.socket() as client, stack.socket() as watcher:
            watcher.send("subscribe", points=["bench.probe.level", *watched])
            while not timings.controls or busy():
                self._control(client, timings)
                self._alarm(client, timings)
                timings.stale += _stale_values(watcher)
        return timings

    def _control(self, client: Socket, timings: Timings) -> None:
        client.send("select", point="bench.probe.setpoint", value=int(self._registers[0]) + 1)
        chosen = client.next("control", lambda each: each["state"] == "selected")["id"]
        began = time.monotonic()
        client.send("operate", id=chosen)
        outcome = client.next("control", lambda each: each["state"] not in ("selected", "sent"), 60)
        timings.outcomes.append(time.monotonic() - began)
        timings.undone += outcome["state"] != "done"
        written = self._written[0] > began
        timings.controls.append(self._written[0] - began if written else timings.outcomes[-1])

    def _alarm(self, client: Socket, timings: Timings) -> None:
        raising = bool(self._registers[1] == NORMAL)
        self._registers[1] = HIGH if raising else NORMAL
        client.next(
            "alarm",
            lambda each: (each["alarm"]["point"], each["alarm"]["active"]) == ("bench.probe.level", raising),
            60,
        )
        timings.alarms.append(time.monotonic() - self._level_sent[0])

    def _serve(self) -> None:
        level = NORMAL
        while True:
            peer = self._server.accept()[0]
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with peer, suppress(OSError, struct.error):
                while True:
                    request = peer.recv(12)
                    transaction, _, _, unit, function, start, word = struct.unpack(">HHHBBHH", request)
                    if function == WRITE:
                        self._written[0] = time.monotonic()
                        self._registers[start] = word
                        peer.sendall(request)
                        continue
                    registers = self._registers.astype(">u2")
                    if start + word > 1 and registers[1] != level:
                        level = registers[1]
                        self._level_sent[0] = time.monotonic()
                    data = registers[start : start + word].tobytes()
                    peer.sendall(struct.pack(">HHHBBB", transaction, 0, 3 + len(data), unit, READ, len(data)) + data)


def _stale_values(watcher: Socket) -> int:
    """Among the messages that are waiting."""
    stale = 0
    with suppress(TimeoutError):
        while True:
            values = watcher.next("values", timeout=0)["values"]
            stale += sum(quality == "stale" for _, quality, *_ in values.values())
    return stale
