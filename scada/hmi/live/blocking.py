"""Calls that may wait for the database or Redis, kept off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from django.db import Error as DatabaseError
from django.db import connection

T = TypeVar("T")

# Its threads keep their connections, where Channels' own wrapper would open one for each call.
_POOL = ThreadPoolExecutor(6, "socket")


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    if connection.vendor != "sqlite" and connection.connection is not None and not connection.is_usable():
        connection.close()
    try:
        return function(*arguments)
    except DatabaseError:
        connection.close()
        raise


async def off_loop(function: Callable[..., T], *arguments: Any) -> T:
    return await asyncio.get_running_loop().run_in_executor(_POOL, _call, function, arguments)
