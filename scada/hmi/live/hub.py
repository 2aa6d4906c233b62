"""One reader of the stream and of announcements in each web process, for all of its clients."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from scada.bus.channels import ANNOUNCEMENTS
from scada.bus.client import MAX_BLOCK_MS, async_bus
from scada.bus.readings import Batch
from scada.bus.stream import READ_COUNT, STREAM, Follower, latest
from scada.bus.table import LiveTable
from scada.hmi.edition import edition
from scada.hmi.live.blocking import off_loop
from scada.loops import RETRY, FaultLog
from scada.plant.catalog import catalog

SWEEP_EVERY = 0.5
"""How often values are checked for staleness."""
EDITS_EVERY = 0.25
"""How often the settings are checked for an edit."""
REVIEW_EVERY = 2.0
"""How often credentials and roles are checked again."""


class Client(Protocol):
    @property
    def point_ids(self) -> NDArray[np.int64]: ...

    async def push_values(self) -> None:
        """Any value may have changed.

        A client may also have `push_fresh_values(fresh)`, which is then told by point id what has just been read.
        """

    async def hear(self, announcement: Mapping[str, Any]) -> None: ...

    async def review(self) -> None: ...


class _Index:
    """The point ids of all clients end to end, so that one pass finds whom a batch concerns."""

    def __init__(self, clients: Iterable[Client]) -> None:
        self._clients = [client for client in clients if len(client.point_ids)]
        each = [client.point_ids for client in self._clients]
        self._ids = np.concatenate([np.zeros(0, np.int64), *each])
        self._starts = np.cumsum([0, *map(len, each)])[:-1]

    def concerned(self, fresh: NDArray[np.bool_]) -> list[Client]:
        if not self._clients:
            return []
        has_news = np.logical_or.reduceat(fresh.take(self._ids, mode="clip"), self._starts)
        return [self._clients[at] for at in has_news.nonzero()[0].tolist()]


class Hub:
    """It works only while it has clients."""

    def __init__(self) -> None:
        self.table = LiveTable()
        self.edition: str | None = None
        """Of the settings, once it is known."""
        self.clients: dict[Client, None] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._loaded = asyncio.Event()
        self._promised = asyncio.Event()
        """Clients have been let in, and expect every announcement since."""
        self._index: _Index | None = None

    async def join(self, client: Client) -> None:
        self.clients[client] = None
        if not self._tasks:
            self.table = LiveTable()
            self._loaded = asyncio.Event()
            self._promised = asyncio.Event()
            self.edition = None
            loops = (self._follow_readings, self._follow_announcements, self._follow_edits, self._sweep, self._review)
            self._tasks = [asyncio.create_task(_forever(loop)) for loop in loops]
        with suppress(TimeoutError):  # With Redis away, the first values are unknown.
            async with asyncio.timeout(2):
                await self._loaded.wait()
                await self._promised.wait()
        self._promised.set()

    def leave(self, client: Client) -> None:
        self.clients.pop(client, None)
        self.subscriptions_changed()
        if not self.clients:
            for task in self._tasks:
                task.cancel()
            self._tasks = []

    def subscriptions_changed(self) -> None:
        self._index = None

    async def _follow_readings(self, working: Callable[[], None]) -> None:
        follower = await off_loop(Follower)
        self.table.apply(await off_loop(lambda: latest(list(catalog().points))))
        self._loaded.set()
        async with async_bus() as redis:
            while True:
                reply = await redis.xread({STREAM: follower.position}, count=READ_COUNT, block=MAX_BLOCK_MS)
                working()
                batch = follower.take(reply)
                if batch:
                    await self._pass_on(batch)

    async def _pass_on(self, batch: Batch) -> None:
        self.table.apply(batch)
        fresh = np.zeros(len(self.table.rows) + 1, np.bool_)  # The last place stands for every higher id.
        fresh[batch.rows["id"]] = True
        if self._index is None:
            self._index = _Index(self.clients)
        for client in self._index.concerned(fresh):
            if hasattr(client, "push_fresh_values"):
                await client.push_fresh_values(fresh)
            else:
                await client.push_values()

    async def _follow_announcements(self, working: Callable[[], None]) -> None:
        async with async_bus() as redis, redis.pubsub(ignore_subscribe_messages=True) as subscription:
            await subscription.subscribe(ANNOUNCEMENTS)
            reconnected = asyncio.Event()  # The library subscribes again by itself, and hides the gap.
            on_connect = _Flagger(reconnected)
            subscription.connection.register_connect_callback(on_connect.raise_flag)
            if self._promised.is_set():
                reconnected.set()
            self._promised.set()
            while True:
                if reconnected.is_set():
                    reconnected.clear()
                    await self._tell(
                        {"site": None, "everywhere": False, "topic": None, "messages": [{"type": "resync"}]}
                    )
                message = await subscription.get_message(timeout=1)
                if message:
                    await self._tell(orjson.loads(message["data"]))
                working()

    async def _tell(self, announcement: Mapping[str, Any]) -> None:
        for client in list(self.clients):
            await client.hear(announcement)

    async def _sweep(self, working: Callable[[], None]) -> None:
        while True:
            await asyncio.sleep(SWEEP_EVERY)
            await self._push_to_all()

    async def _follow_edits(self, working: Callable[[], None]) -> None:
        """Each client takes up the new catalog as it pushes its values."""
        known = None
        while True:
            self.edition, plant = await off_loop(lambda: (edition(), catalog.at_hand()))
            if known is not None and plant is not known:
                await self._push_to_all()
            known = plant
            working()
            await asyncio.sleep(EDITS_EVERY)

    async def _push_to_all(self) -> None:
        for number, client in enumerate(list(self.clients)):
            await client.push_values()
            if number % 20 == 19:
                await asyncio.sleep(0)

    async def _review(self, working: Callable[[], None]) -> None:
        while True:
            await asyncio.sleep(REVIEW_EVERY)
            for client in list(self.clients):
                await client.review()
            working()


class _Flagger:
    """redis-py takes only a bound method as a connection callback."""

    def __init__(self, flag: asyncio.Event) -> None:
        self._flag = flag

    def raise_flag(self, connection: object) -> None:
        self._flag.set()


async def _forever(loop: Callable[[Callable[[], None]], Awaitable[None]]) -> None:
    fault_log = FaultLog(f"The websocket hub ({loop.__name__.strip('_').replace('_', ' ')})")
    task = asyncio.current_task()

    def working() -> None:
        # On Python 3.11, the `wait_for` in redis-py swallows a cancellation that comes as a command is sent.
        if task and task.cancelling():
            raise asyncio.CancelledError
        fault_log.recovered()

    while not (task and task.cancelling()):
        try:
            await loop(working)
        except Exception as error:  # noqa: BLE001
            await off_loop(fault_log.failed, error)
            await asyncio.sleep(RETRY)


hub = Hub()
