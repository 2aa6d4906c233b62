"""A driver or a host that was written for the first release works with today's scanner and engine."""

from unittest.mock import Mock

import pytest

from protocols.driver import Master, Poll
from protocols.errors import NoReply, Refused
from protocols.host import Host
from protocols.line import Line
from protocols.scanner import Scanner
from protocols.standalone import MemoryHost
from tests.protocols.rig import device, point, port

pytestmark = pytest.mark.filterwarnings("ignore:.* has been renamed:DeprecationWarning")

RENAMED = {
    "check": "check_write",
    "clear": "authorize_write",
    "contact": "set_comm_status",
    "keep": "save_state",
    "recall": "load_state",
    "request": "request_write",
    "show": "set_diagnostics",
}


class OldMaster(Master):
    """Its one poll counts its own runs, and writes on a schedule."""

    def polls(self):
        return [Poll("Count", self.port.devices[0], self.run, 600)]

    def run(self):
        unit = self.port.devices[0]
        self.host.keep(unit, "runs", (self.host.recall(unit, "runs") or 0) + 1)
        try:
            self.host.clear(unit, "Set the clock")
        except Refused as refusal:
            self.host.show(unit, {"Clock": refusal.words()})
        self.line.counters.frames_received += 1


def scanning(host):
    spec = port("modbus", device("unit", "1"))
    return Scanner(OldMaster(spec, Line(spec.line), host))


def test_a_driver_may_call_the_old_names():
    host = MemoryHost()
    host.blocked["unit"] = "It is tagged out"
    scanner = scanning(host)
    with pytest.warns(DeprecationWarning, match="clear has been renamed: use authorize_write"):
        scanner.step()
    scanner.hurry()
    scanner.step()
    assert host.load_state(scanner.master.port.devices[0], "runs") == 2
    assert host.facts["unit"] == {"Clock": "It is tagged out."}


def test_the_scanner_reaches_a_host_that_overrides_an_old_name():
    heard = []

    class OldHost(MemoryHost):
        def contact(self, device, fault):
            heard.append(device.name)
            super().contact(device, fault)

    host = OldHost()
    scanning(host).step()
    assert heard == ["unit"]
    assert host.contacts == {"unit": None}


def test_a_host_that_implements_only_the_old_names_is_complete():
    calls = Mock()
    old_methods = [*RENAMED, "readings", "unreadable", "event", "sample"]
    host = type("OldHost", (Host,), {name: lambda _, *args, name=name: calls(name) for name in old_methods})()
    for new in RENAMED.values():
        getattr(host, new)()
    host.request_all([(point("relay", "coil:0"), True)], "a remote master")
    assert [call.args[0] for call in calls.call_args_list] == [*RENAMED, "check", "request"]


def test_an_error_may_override_its_old_wording():
    class Asleep(NoReply):
        def words(self):
            return f"{super().words()} It may be asleep."

    assert Asleep("No reply", cure="Wait.").describe() == "No reply. Wait. It may be asleep."
