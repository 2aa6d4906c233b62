"""The one place where Redis clients are built."""

from functools import cache
from typing import Any

import redis
import redis.asyncio
from django.conf import settings
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.retry import Retry

MAX_BLOCK_MS = 1000
"""No blocking read may wait longer, so that the socket timeout can be short."""

_OPTIONS: dict[str, Any] = {
    "socket_timeout": 3,
    "socket_connect_timeout": 1,
    "max_connections": 4096,
    "protocol": 2,
}


# One retry, at once, covers a pooled connection that died in a restart. What is sent through it must be safe
# to repeat. The library's own ten retries would hold a page or a lease renewal for many seconds.
@cache
def bus() -> Any:
    """The process's client. It is typed loosely because redis-py's types mix its sync and async forms."""
    return redis.Redis.from_url(settings.REDIS_URL, retry=Retry(NoBackoff(), 1, (redis.ConnectionError,)), **_OPTIONS)


@cache
def bus_without_retry() -> Any:
    """For a command that takes something: repeated after a lost answer, it would pass over what it took."""
    return redis.Redis.from_url(settings.REDIS_URL, retry=Retry(NoBackoff(), 0), **_OPTIONS)


def async_bus() -> Any:
    """A new client, for one event loop."""
    retry = AsyncRetry(NoBackoff(), 1, (redis.ConnectionError,))
    return redis.asyncio.Redis.from_url(settings.REDIS_URL, retry=retry, **_OPTIONS)


@cache
def script(source: str) -> Any:
    return bus().register_script(source)
