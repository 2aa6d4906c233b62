"""A response that fails after it has begun is broken off, so that no client takes half a file for the whole.

Daphne would try to send an error page in the middle of it, and leave the connection open.
"""

import logging
from typing import Any

from scada.exports.files import ExportFailed

log = logging.getLogger(__name__)

BREAK_OFF = "longline.break_off"
"""An ASGI message that `serve`'s own server understands."""


def breaking_off(application: Any) -> Any:
    async def wrapped(scope: dict[str, Any], receive: Any, send: Any) -> None:
        begun = False

        async def noting(message: dict[str, Any]) -> None:
            nonlocal begun
            begun = True
            await send(message)

        try:
            await application(scope, receive, noting if scope["type"] == "http" else send)
        except Exception as error:
            if not begun:
                raise
            cause = None if isinstance(error, ExportFailed) else error
            log.warning("The answer to %s was broken off. %s", scope["path"], error, exc_info=cause)
            await send({"type": BREAK_OFF})

    return wrapped
