import asyncio

import numpy as np
import pytest

from scada.bus.readings import Batch
from scada.bus.stream import publish
from scada.hmi.live.hub import Hub


class Watcher:
    point_ids = np.array([1])

    def __init__(self):
        self.pushed = asyncio.Event()

    async def push_values(self):
        self.pushed.set()

    async def hear(self, announcement):
        pass

    async def review(self):
        pass


@pytest.mark.usefixtures("app")
def test_the_hub_ends_with_its_last_client_whatever_it_was_doing():
    async def visit(turns):
        hub, watcher = Hub(), Watcher()
        await hub.join(watcher)
        publish(Batch.of({1: float(turns)}))
        await watcher.pushed.wait()
        for _ in range(turns):
            await asyncio.sleep(0)
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        hub.leave(watcher)
        return (await asyncio.wait(tasks, timeout=10))[1]

    for turns in range(6):
        assert not asyncio.run(visit(turns))
