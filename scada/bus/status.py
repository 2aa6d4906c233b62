"""What processes say about themselves and their ports. A report lapses unless it is repeated."""

import os
import shutil
import time
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import orjson
import psutil
from django.conf import settings

from scada.bus import ttl
from scada.bus.client import bus, script
from scada.bus.readings import now_ms

LAPSE_MS = 4000
PROCESSES = "processes"

_REPORT = f"""
for at, key in ipairs(KEYS) do redis.call('SET', key, ARGV[at], 'PX', {LAPSE_MS}) end
"""
_BEAT = f"{_REPORT} redis.call('SADD', '{PROCESSES}', ARGV[#ARGV])"


def report(reports: Mapping[str, Any]) -> None:
    if reports:
        _store(_REPORT, reports)


def _store(source: str, reports: Mapping[str, Any], *more: str) -> None:
    """One script costs this process far less than a pipeline with a command for each."""
    contents = [orjson.dumps(content, option=orjson.OPT_NON_STR_KEYS) for content in reports.values()]
    script(source)(keys=[f"status:{name}" for name in reports], args=[*contents, *more], client=bus())


def reported(names: Sequence[str]) -> list[Any]:
    """Each report, or None where there is no current one."""
    found = ttl.read([f"status:{name}" for name in names], LAPSE_MS)
    return [orjson.loads(content) if content else None for content in found]


def withdraw(*names: str) -> None:
    bus().delete(*[f"status:{name}" for name in names])


def beat(role: str, reports: Mapping[str, Any] | None = None) -> None:
    """This process lives. Its other reports can go in the same round trip."""
    name = f"process:{role}:{settings.HOST_NAME}:{os.getpid()}"
    own = {"role": role, "host": settings.HOST_NAME, "pid": os.getpid(), "time": now_ms(), **_vitals()}
    _store(_BEAT, {name: own, **(reports or {})}, name)


@cache
def _process(pid: int) -> psutil.Process:
    return psutil.Process(pid)


def _vitals() -> dict[str, Any]:
    """Only a process on that machine can tell these. Failing to must not stop its heartbeat."""
    try:
        process = _process(os.getpid())
        disk = shutil.disk_usage(settings.DATA_DIR)
        return {
            "memory": process.memory_info().rss,
            "cpu": time.process_time(),
            "descriptors": process.num_fds(),
            "age": max(time.time() - process.create_time(), 0),
            "disk": {"path": str(settings.DATA_DIR), "size": disk.total, "free": disk.free},
        }
    except (OSError, psutil.Error):
        return {}


def processes() -> list[dict[str, Any]]:
    names = sorted(name.decode() for name in bus().smembers(PROCESSES))
    beats = reported(names)
    if gone := [name for name, found in zip(names, beats, strict=True) if not found]:
        bus().srem(PROCESSES, *gone)
    return [found for found in beats if found]


def want(name: str, seconds: int = 3) -> None:
    """Ask for something that is only produced while somebody watches."""
    bus().set(f"wanted:{name}", 1, ex=seconds)


_WANTED = """
local found = {}
for name in string.gmatch(ARGV[1], '[^\\n]+') do
  if redis.call('EXISTS', 'wanted:' .. name) == 1 then table.insert(found, name) end
end
return found
"""


def wanted(names: Sequence[str]) -> list[bool]:
    """The names go as one argument, since packing each would cost more than all the rest of the call."""
    if not names:
        return []
    found = {name.decode() for name in script(_WANTED)(args=["\n".join(names)], client=bus())}
    return [name in found for name in names]
