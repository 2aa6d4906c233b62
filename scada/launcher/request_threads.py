"""Keeps a few requests' threads, and their database connections, for later requests.

Django gives each request a new thread, and opening a connection there takes longer than most requests do.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from asgiref.sync import ThreadSensitiveContext
from django.db import connections

KEPT = 4


class RequestThreads:
    """Wraps an ASGI application. No request waits for a thread: one is made if none is spare."""

    def __init__(self, application: Any) -> None:
        self._application = application
        self._spare: list[ThreadPoolExecutor] = []
        connections.settings["default"].update(CONN_MAX_AGE=None, CONN_HEALTH_CHECKS=True)

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            await self._application(scope, receive, send)
            return
        status = 0
        ended_well = False

        async def noting(message: dict[str, Any]) -> None:
            nonlocal status, ended_well
            status = message.get("status", status)
            ended_well = message["type"] == "http.response.body" and not message.get("more_body") and status < 400
            await send(message)

        thread = self._spare.pop() if self._spare else ThreadPoolExecutor(1, "request")
        try:
            async with ThreadSensitiveContext(executor=thread):
                await self._application(scope, receive, noting)
        finally:
            # Otherwise its view may still be running, or have left a query half read.
            if ended_well and len(self._spare) < KEPT:
                self._spare.append(thread)
            else:
                thread.submit(connections.close_all)
                thread.shutdown(wait=False)
