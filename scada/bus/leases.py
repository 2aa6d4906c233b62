"""One owner at a time, for a port or a service.

An owner stops acting `FENCE` seconds after its last renewal, well before its lease lapses. Keys can also
vanish (Redis restarted empty, or its clock stepped), so a new owner that did not see a clean release waits that long.
"""

import os
import secrets
import time
from collections.abc import Sequence

from django.conf import settings

from scada.bus.client import bus, script

TERM_MS = 5000
FENCE = 3.0
RENEW_EVERY = 1.0

_HOLD = f"""
local outcomes = {{}}
for at, key in ipairs(KEYS) do
  local holder = redis.call('GET', key)
  if holder and holder ~= ARGV[at] then
    outcomes[at] = 0
  else
    redis.call('SET', key, ARGV[at], 'PX', {TERM_MS})
    outcomes[at] = holder and 1 or 2 + redis.call('DEL', key .. ':released')
  end
end
return outcomes
"""
_REFUSED, _RENEWED, _TAKEN, _HANDED_OVER = range(4)

_RELEASE = """
if redis.call('GET', KEYS[1]) == ARGV[1] then
  redis.call('DEL', KEYS[1])
  redis.call('SET', KEYS[1] .. ':released', 1, 'EX', 86400)
end
"""


class Lease:
    def __init__(self, name: str) -> None:
        self.name = name
        self.lost = False
        """Someone else has it now. Mere silence from Redis does not set this."""
        self._token = f"{settings.HOST_NAME} {os.getpid()} {secrets.token_hex(8)}"
        self._safe_from = 0.0
        self._safe_until = 0.0

    @property
    def held(self) -> bool:
        """True only while nobody else can be acting as the owner."""
        return not self.lost and self._safe_from <= time.monotonic() < self._safe_until

    def acquire(self) -> bool:
        renew([self])
        return not self.lost

    def release(self) -> None:
        """Call it once the work has stopped."""
        settled = time.monotonic() >= self._safe_from
        self.lost = True
        if settled:  # Otherwise the owner before us may still be acting, and the next must wait too.
            script(_RELEASE)(keys=[f"lease:{self.name}"], args=[self._token], client=bus())


def renew(leases: Sequence[Lease]) -> None:
    leases = [lease for lease in leases if not lease.lost]
    asked = time.monotonic()
    keys, tokens = [f"lease:{lease.name}" for lease in leases], [lease._token for lease in leases]
    for lease, outcome in zip(leases, script(_HOLD)(keys=keys, args=tokens, client=bus()), strict=True):
        if outcome == _REFUSED:
            lease.lost = True
            continue
        # With the embedded Valkey there is one launcher, which ends a process before starting its successor.
        if outcome == _TAKEN and settings.VALKEY_SOCKET is None:
            lease._safe_from = time.monotonic() + FENCE
        lease._safe_until = asked + FENCE


def holders(names: Sequence[str]) -> list[str | None]:
    """Who holds each lease, as "host pid"."""
    tokens = bus().mget([f"lease:{name}" for name in names]) if names else []
    return [token.decode().rsplit(" ", 1)[0] if token else None for token in tokens]


def port_lease(port_id: int) -> str:
    return f"port:{port_id}"


def first_in(name: str, seconds: float) -> bool:
    """True for one caller, across all processes, in each stretch of that many seconds."""
    return bool(bus().set(f"once:{name}", 1, nx=True, px=int(seconds * 1000)))
