"""Keys that must lapse on time. Redis ends them by its wall clock, so one that is set back would keep them alive."""

from collections.abc import Sequence

from scada.bus.client import bus, script

_READ = """
local found = {}
for at, key in ipairs(KEYS) do
  if redis.call('PTTL', key) > tonumber(ARGV[1]) + 1000 then redis.call('PEXPIRE', key, ARGV[1]) end
  found[at] = redis.call('GET', key)
end
return found
"""


def read(keys: Sequence[str], longest_ms: int) -> list[bytes | None]:
    """Their values. One with more than `longest_ms` to live is cut back to that."""
    return list(script(_READ)(keys=keys, args=[longest_ms], client=bus())) if keys else []
