"""A good value is one that the point's own register held, under the settings that are shown with it."""

import time
from threading import Event

import pytest

from scada.bus.readings import Quality
from scada.bus.stream import Follower
from scada.errors import Refusal
from tests.app.change.conftest import bus_port, output
from tests.waiting import eventually

PRESSURE = {"name": "pressure", "address": "holding:0"}
TOTAL = {"name": "total", "address": "holding:900"}


def good_values(follower, engines):
    names = {engines.point(f"plc.{name}").id: name for name in ("pressure", "total")}
    seen = set()
    while batch := follower.read(block_ms=1):
        good = batch.rows[batch.rows["quality"] == Quality.GOOD]
        seen |= {(names[row["id"]], row["value"]) for row in good if row["id"] in names}
    return seen


def restart(engines):
    engines.stop()
    engines.start()


@pytest.mark.parametrize(
    "change",
    [
        lambda engines: engines.edit_port(line={"timeout_ms": 9000}),
        lambda engines: engines.edit_port(poll=0.1),
        lambda engines: engines.edit_point("plc.total", address="holding:901"),
        restart,
    ],
    ids=["line setting", "poll", "address", "restart"],
)
def test_a_slow_reply_is_not_taken_for_the_first_after_a_change(engines, plc, change):
    plc.registers.update({0: 100, 900: 9000, 901: 9000})
    asked, changed = Event(), Event()

    def answer_late(function, address):
        if address == 900 and not asked.is_set():
            asked.set()
            changed.wait(20)
            time.sleep(2)

    plc.before_reply = answer_late
    follower = Follower()
    engines.start(bus_port(plc.url, PRESSURE, TOTAL, timeout_ms=8000, quiet_ms=0))
    assert asked.wait(20)
    change(engines)
    changed.set()
    eventually(lambda: len(plc.reads) > 6, 30)
    engines.await_value("plc.total", 9000)
    assert good_values(follower, engines) == {("pressure", 100), ("total", 9000)}


def test_an_edit_that_leaves_the_line_alone_does_not_reopen_it(engines, plc):
    plc.registers[5] = 55
    engines.start(bus_port(plc.url, PRESSURE))
    (runner,) = engines.worker._runners.values()
    line = runner.session.line
    engines.edit_point("plc.pressure", address="holding:5")
    engines.await_value("plc.pressure", 55)
    assert runner.session.line is line


def test_a_corrected_scale_is_not_good_until_it_is_read_again_which_is_at_once(engines, plc):
    plc.registers[0] = 440
    engines.start(bus_port(plc.url, output("psi", "holding:0", step=1), poll=3600))
    engines.await_value("plc.psi", 440)
    may_answer = Event()
    plc.before_reply = lambda *_: may_answer.wait(20)
    engines.edit_point("plc.psi", scale=0.1)
    assert not engines.reading("plc.psi").good
    with pytest.raises(Refusal, match="cannot be moved by a step"):
        engines.issue("plc.psi", action="raise")
    may_answer.set()
    engines.await_value("plc.psi", 44)
    engines.outcome(engines.issue("plc.psi", action="raise"))
    assert plc.writes == [("holding", 0, 450)]


def test_a_reply_that_was_asked_for_before_an_edit_is_not_published_after_it(engines, plc):
    plc.registers.update({0: 100, 5: 55})
    asked, edited = Event(), Event()
    plc.before_reply = lambda *_: (asked.set(), edited.wait(20))
    follower = Follower()
    engines.start(bus_port(plc.url, PRESSURE, TOTAL, timeout_ms=20_000))
    assert asked.wait(20)
    engines.edit_point("plc.pressure", address="holding:5")
    edited.set()
    engines.await_value("plc.pressure", 55)
    assert ("pressure", 100) not in good_values(follower, engines)
