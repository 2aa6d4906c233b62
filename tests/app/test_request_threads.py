import asyncio
import threading

import pytest
from asgiref.sync import sync_to_async
from django.db import connections

from scada.hmi.handler import OneVisitHandler
from scada.launcher.request_threads import RequestThreads


@pytest.fixture
def ask(monkeypatch):
    """Makes a request whose view runs `work`, and gives the thread that it ran on."""
    monkeypatch.setitem(connections.settings, "default", dict(connections.settings["default"]))

    async def application(scope, receive, send):
        await sync_to_async(lambda: scope["seen"].append(threading.current_thread()) or scope["work"]())()
        await send({"type": "http.response.start", "status": scope["status"]})
        await send({"type": "http.response.body", "more_body": scope["cut_short"]})

    wrapped = RequestThreads(application)

    async def ask(work=lambda: None, status=200, cut_short=False):
        scope = {"type": "http", "work": work, "status": status, "cut_short": cut_short, "seen": []}
        await wrapped(scope, None, lambda _: asyncio.sleep(0))
        return scope["seen"][0]

    return ask


@pytest.mark.parametrize(("ending", "kept"), [({}, True), ({"status": 500}, False), ({"cut_short": True}, False)])
def test_a_thread_serves_again_only_if_its_request_ended_well(ask, ending, kept):
    assert (asyncio.run(ask(**ending)) is asyncio.run(ask())) is kept


def test_no_request_waits_for_another(ask):
    together = threading.Barrier(20, timeout=20)

    async def crowd():
        return await asyncio.gather(*(ask(together.wait) for _ in range(20)))

    assert len(set(asyncio.run(crowd()))) == 20


@pytest.mark.django_db(transaction=True)
def test_a_request_that_is_cancelled_by_a_stop_does_not_go_on_without_its_thread():
    async def stop_during_a_request():
        began = asyncio.Event()
        responding = []

        async def middleware(request):
            responding.append(asyncio.current_task())
            began.set()
            await asyncio.Event().wait()

        handler = OneVisitHandler()
        handler._middleware_chain = middleware
        messages = asyncio.Queue()
        messages.put_nowait({"type": "http.request"})
        scope = {"type": "http", "method": "GET", "path": "/", "headers": []}
        request = asyncio.create_task(handler(scope, messages.get, None))
        await began.wait()
        request.cancel()
        await asyncio.wait([request])
        return responding[0].cancelling()

    assert asyncio.run(stop_during_a_request())
