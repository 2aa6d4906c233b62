"""What a driver stores for one device, so that its duties survive a restart."""

from contextlib import suppress
from typing import Any

from protocols.errors import Refused
from protocols.host import Host
from protocols.specs import DeviceSpec


class Kept:
    """One piece of JSON state. It holds the device's address, so that it is never applied to other equipment.

    Storing is a courtesy to the next process: when the database is behind, the driver goes on from memory.
    """

    def __init__(self, host: Host, device: DeviceSpec, key: str, address: int | str) -> None:
        self._host = host
        self._device = device
        self._key = key
        self._address = address
        self._stored: dict[str, Any] | None = None

    def recall(self) -> dict[str, Any]:
        """Empty if nothing was stored for this address. State that names no address is taken to be for it."""
        state = dict(self._host.load_state(self._device, self._key) or {})
        address = state.pop("address", self._address)
        self._stored = dict(state)
        if address != self._address:
            return {}
        return state

    def keep(self, state: dict[str, Any]) -> None:
        """Costs nothing if the state is as last stored. Do not change it afterwards."""
        if state == self._stored:
            return
        with suppress(Refused):
            self._host.save_state(self._device, self._key, {**state, "address": self._address})
            self._stored = state


class LastWrite:
    """The last write that a slave carried out, so that its retransmission does not act again after a restart."""

    def __init__(self, host: Host, device: DeviceSpec, address: int, window_ms: int) -> None:
        self._host = host
        self._window = window_ms / 1000
        self._kept = Kept(host, device, "last_write", address)

    def keep(self, **details: Any) -> None:
        if self._window:
            self._kept.keep({**details, "time": self._host.now().timestamp()})

    def recall(self) -> dict[str, Any]:
        """Its details, with its `age` in seconds. Empty once the window has passed."""
        details = self._kept.recall()
        age = abs(self._host.now().timestamp() - details.get("time", 0))
        if age >= self._window:
            return {}
        return {**details, "age": age}
