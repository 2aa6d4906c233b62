"""Django's ASGI handler, with each request's middleware and view run in one visit to its thread.

Django's own goes back to the event loop between the middleware and the view, and again for each `process_view`. Every
such crossing wakes another thread, and on a control's way to the wire they took longer than the view itself.
"""

import asyncio
from typing import Any

from asgiref.sync import AsyncToSync, sync_to_async
from django.core.handlers.asgi import ASGIHandler
from django.http import HttpResponseBase

RESPONDING = "longline.responding"
"""The key in a request's scope of the task that makes its response."""


class OneVisitHandler(ASGIHandler):
    _middleware_chain: Any

    def load_middleware(self, is_async: bool = False) -> None:
        super().load_middleware(is_async=False)
        chain = self._middleware_chain
        if isinstance(chain, AsyncToSync):  # Static files are served on the event loop, outside the rest.
            self._middleware_chain = chain.awaitable
        else:
            self._middleware_chain = sync_to_async(chain)

    async def handle(self, scope: Any, receive: Any, send: Any) -> None:
        try:
            await super().handle(scope, receive, send)
        except asyncio.CancelledError:
            # The server is stopping. Django would leave that task to go on after its thread has gone.
            if RESPONDING in scope:
                scope[RESPONDING].cancel()
            raise

    async def run_get_response(self, request: Any) -> HttpResponseBase:
        request.scope[RESPONDING] = asyncio.current_task()
        return await super().run_get_response(request)
