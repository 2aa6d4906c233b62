"""Modbus devices that number their replies and remember all they hear. They share no code with the product."""

import select
import socket
import struct
import time
from contextlib import suppress
from itertools import groupby

from pymodbus.framer import FramerRTU

from tests.running.equipment import modbus_port

TRIPS = 12
SETPOINT = 1 + TRIPS


class Counter:
    """Register 0 counts the polls. The next are contacts with an alarm each, and the last is a setpoint."""

    def __init__(self, name):
        self.name = name
        self.served = []
        """When each count was given, from count 1."""
        self.writes = []
        """Each one's value and time."""
        self.tripped = []
        """The count from which each contact was closed, for three polls."""
        self.setpoint = 0

    def port(self, **settings):
        alarm = {"alarms": [{"kind": "high", "limit": 0.5, "priority": "high"}], "history": False}
        points = [
            {"name": "count", "address": "holding:0"},
            *({"name": f"trip{each}", "address": f"holding:{each + 1}", **alarm} for each in range(TRIPS)),
            {"name": "setpoint", "address": f"holding:{SETPOINT}", "writable": True},
        ]
        return modbus_port(self.name, self.url, *points, timeout_ms=700, **self.settings, **settings)

    def answer(self, request):
        function, start, number = struct.unpack(">BHH", request)
        if function == 6:
            self.writes.append((number, time.monotonic()))
            self.setpoint = number
            return request
        if start == 0:
            self.served.append(time.monotonic())
        count = len(self.served)
        contacts = [int(first <= count < first + 3) for first in self.tripped] + [0] * (TRIPS - len(self.tripped))
        return struct.pack(f">BB{number}H", 3, 2 * number, *[count, *contacts, self.setpoint][start : start + number])


class NetworkCounter(Counter):
    """It takes any number of connections, as many devices do, so only Longline can keep a second master away."""

    settings = {"options": {"framing": "tcp"}}

    def __init__(self, rig, name):
        super().__init__(name)
        self._server = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._callers = []
        self.before_reply = lambda: None
        """Called for a reply that carries a new count, and not for a write's."""
        rig.background(self._run)

    @property
    def had_one_master(self):
        """No connection was heard from again once another had been."""
        turns = [caller for caller, _ in groupby(self._callers)]
        return len(turns) == len(set(turns))

    def _run(self, stop):
        clients = []
        while not stop.is_set():
            for ready in select.select([self._server, *clients], [], [], 0.1)[0]:
                if ready is self._server:
                    clients.append(self._server.accept()[0])
                elif not self._serve(ready):
                    clients.remove(ready)
                    ready.close()

    def _serve(self, client):
        with suppress(ConnectionError):
            if request := client.recv(12):
                self._callers.append(client)
                served, reply = len(self.served), self.answer(request[7:])
                if len(self.served) > served:
                    self.before_reply()
                client.sendall(request[:4] + struct.pack(">HB", len(reply) + 1, 1) + reply)
                return True
        return False


class SerialCounter(Counter):
    settings = {}

    def __init__(self, rig, name):
        super().__init__(name)
        self._pty = rig.pty()
        self.url = self._pty.path
        rig.background(self._run)

    @property
    def had_one_master(self):
        """Two would poll twice as often as one, which polls five times a second and again after each control."""
        return all(later - earlier > 2 for earlier, later in zip(self.served, self.served[19:], strict=False))

    def _run(self, stop):
        heard = b""
        while not stop.is_set():
            heard += self._pty.read(0.1)
            while len(heard) >= 8:
                reply, heard = b"\x01" + self.answer(heard[1:6]), heard[8:]
                self._pty.write(reply + FramerRTU.compute_CRC(reply).to_bytes(2, "big"))
