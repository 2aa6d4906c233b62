"""The web process's own ASGI handler."""

import asyncio

import pytest
from asgiref.sync import AsyncToSync
from asgiref.testing import ApplicationCommunicator

from scada.asgi import application


async def get(path):
    scope = {"type": "http", "method": "GET", "path": path, "headers": [(b"host", b"localhost")]}
    talk = ApplicationCommunicator(application, scope)
    await talk.send_input({"type": "http.request"})
    start = await talk.receive_output(30)
    await talk.wait(30)
    return start["status"], dict(start["headers"])


@pytest.mark.usefixtures("app")
@pytest.mark.parametrize(("path", "status"), [("/login", 200), ("/api/v1/points", 401), ("/static/js/live.js", 200)])
def test_a_request_passes_the_middleware_and_never_goes_back_to_the_event_loop(monkeypatch, path, status):
    monkeypatch.setattr(AsyncToSync, "__call__", None)
    answered, headers = asyncio.run(get(path))
    assert answered == status
    assert headers[b"X-Content-Type-Options"] == b"nosniff"
