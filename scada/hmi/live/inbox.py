"""One socket's messages, answered in the order that they came, while the socket goes on being read."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable

Work = Callable[[], Awaitable[None]]

MAX_WAITING = 1000
MAX_AHEAD = 64


class Inbox:
    def __init__(self) -> None:
        self._waiting: asyncio.Queue[Work | None] = asyncio.Queue(MAX_WAITING)
        self._unanswered = 0
        self._ahead: dict[Hashable, asyncio.Future[None]] = {}

    @property
    def busy(self) -> bool:
        return self._unanswered > 0

    async def add(self, work: Work) -> None:
        self._unanswered += 1
        await self._waiting.put(work)

    def run_ahead(self, name: Hashable, work: Work) -> None:
        """Starts it now, past whatever waits, unless the last work of that name is still running."""
        if name not in self._ahead and len(self._ahead) < MAX_AHEAD:
            self._ahead[name] = asyncio.ensure_future(work())
            self._ahead[name].add_done_callback(lambda _: self._ahead.pop(name))

    async def close(self) -> None:
        await self._waiting.put(None)

    async def serve(self) -> None:
        """Returns once it is closed and all is answered."""
        while work := await self._waiting.get():
            await work()
            self._unanswered -= 1
        await asyncio.gather(*self._ahead.values())
