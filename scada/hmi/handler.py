"""Django's ASGI handler, with each request's middleware and view run in one visit to its thread.

Django's own goes back to the event loop between the middleware and the view, and again for each `process_view`. Every
such crossing wakes another thread, and on a control's way to the wire they took longer than the view itself.
"""

from typing import Any

from asgiref.sync import AsyncToSync, sync_to_async
from django.core.handlers.asgi import ASGIHandler


class OneVisitHandler(ASGIHandler):
    _middleware_chain: Any

    def load_middleware(self, is_async: bool = False) -> None:
        super().load_middleware(is_async=False)
        chain = self._middleware_chain
        if isinstance(chain, AsyncToSync):  # Static files are served on the event loop, outside the rest.
            self._middleware_chain = chain.awaitable
        else:
            self._middleware_chain = sync_to_async(chain)
