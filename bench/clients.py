"""Websocket clients for both products. Each watches one device's 100 points, and checks every value."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import orjson
from websockets.asyncio.client import ClientConnection, connect

from bench.measuring import beside, shared
from bench.slave import MAX_POLLS, REGISTERS, Slave, values

Deliver = Callable[[list[Any]], None]
Talk = Callable[[ClientConnection, int, Deliver], Awaitable[None]]


async def talk_to_longline(link: ClientConnection, device: int, deliver: Deliver) -> None:
    refs = [f"bench.d{device}.r{register}" for register in range(REGISTERS)]
    found: dict[str, Any] = {}
    await link.send(orjson.dumps({"type": "subscribe", "points": refs}), text=True)
    while True:
        if (message := orjson.loads(await link.recv(decode=False)))["type"] == "values":
            found |= message["values"]
            if refs[0] in message["values"] and found[refs[0]][1] == "good":
                deliver([found[ref][0] for ref in refs])
            await link.send(orjson.dumps({"type": "ack", "seq": message["seq"]}), text=True)


async def talk_to_fuxa(link: ClientConnection, device: int, deliver: Deliver) -> None:
    """Socket.IO's framing: 0 opens, 40 joins, 2 and 3 are its heartbeat, 42 carries an event."""
    tags = [f"t{device}_{register}" for register in range(REGISTERS)]
    found: dict[str, Any] = {}
    while True:
        text = await link.recv(decode=False)
        if text.startswith(b'42["device-values"'):
            found |= (news := {each["id"]: each["value"] for each in orjson.loads(text[2:])[1]["values"]})
            if news.get(tags[0]) is not None:
                deliver([found.get(tag) for tag in tags])
        elif text.startswith(b"40"):
            await link.send(
                b"42" + orjson.dumps(["device-tags-subscribe", {"tagsId": tags, "sendLastValue": False}]), text=True
            )
        elif text[:1] in (b"0", b"2"):
            await link.send("3" if text == b"2" else "40")


class Clients:
    def __init__(self, slave: Slave, count: int) -> None:
        self._slave = slave
        self._devices = np.arange(count) % slave.devices
        self.arrived = shared([count, MAX_POLLS])
        self.wrong = shared([1], np.int64)

    @contextmanager
    def running(self, url: str, talk: Talk, headers: dict[str, str]) -> Iterator["Clients"]:
        async def client(number: int, device: int) -> None:
            def deliver(received: list[Any]) -> None:
                now, poll = time.monotonic(), int(received[0])
                self.arrived[number, poll % MAX_POLLS] = self.arrived[number, poll % MAX_POLLS] or now
                self.wrong[0] += received != values(device, poll).tolist()

            await asyncio.sleep(number / 200)
            options: dict[str, Any] = {
                "compression": None,
                "ping_interval": None,
                "open_timeout": 120,
                "max_size": None,
            }
            async with connect(url, additional_headers=headers, proxy=None, **options) as link:
                await talk(link, device, deliver)

        async def everyone() -> None:
            await asyncio.gather(*(client(*each) for each in enumerate(self._devices.tolist())))

        with beside(lambda: asyncio.run(everyone())):
            yield self

    def all_served(self) -> bool:
        return bool(self.arrived.any(axis=1).all())

    def outcome(self, start: float, end: float) -> tuple[float, Any]:
        """Of the replies between those times: the share that reached its clients, and how long each took."""
        replied = self._slave.replied[self._devices]
        due = (replied >= start) & (replied < end)
        came = due & (self.arrived > 0)
        return came.sum() / due.sum(), (self.arrived - replied)[came]
