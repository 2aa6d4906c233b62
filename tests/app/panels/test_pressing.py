"""What the server makes of a browser's messages, on memory points and with no engine."""

import threading
from datetime import timedelta

import pytest
from django.utils import timezone

from scada.accounts.access import Access, Role
from scada.accounts.actor import Actor
from scada.bus.readings import now_ms
from scada.controls import operations, pulses, tagouts
from scada.controls.models import Control, Release
from scada.controls.request import ControlRequest
from scada.controls.sweeper import Sweeper
from scada.errors import Refusal
from scada.events.models import Event
from scada.hmi.live.handlers import HANDLERS, Peer
from scada.hmi.panels import messages  # noqa: F401
from scada.panels.cache import panel_cache
from scada.panels.models import Key
from scada.panels.state_points import StatePoints
from scada.plant.catalog import catalog
from scada.plant.current_values import present
from scada.plant.models import Device, Point
from tests.waiting import eventually

START, TOGGLE, MOMENTARY, RAISE, LOWER, COMMAND, PAGE, CALL = 1, 2, 3, 4, 5, 6, 7, 32


class Browser:
    def __init__(self, role=Role.OPERATOR, panel="plant.desk"):
        self.peer = Peer(Access(1, "olive", role), "127.0.0.1")
        self.panel, self.version = panel, panel_cache().find(panel).version

    def send(self, kind, *, ago=0, **fields):
        handler = HANDLERS[f"panel_{kind}"]
        message = {"panel": self.panel, "version": self.version, "at": now_ms() - ago, **fields}
        return handler.run(self.peer, handler.model.model_validate(message))

    def close(self):
        for farewell in self.peer.on_close.values():
            farewell()


@pytest.fixture
def olive(plant):
    return Browser()


@pytest.fixture
def long_holds(monkeypatch):
    """So that a slow machine cannot end them."""
    monkeypatch.setattr("scada.controls.pulses.HOLD_MS", 60_000)


def value(name):
    return present([catalog().points_by_ref[f"plant.{name}"]])[0].value


def test_keys_do_what_is_stored_and_go_on_record(olive):
    olive.send("press", key=RAISE, point="plant.memory.mask", value=7)
    olive.send("press", key=TOGGLE)
    assert (value("memory.target"), value("memory.run"), value("memory.mask")) == (44.5, True, 0)
    assert olive.send("press", key=LOWER)["what"] == "Lower jog for 300 ms"
    assert olive.send("press", key=COMMAND)["what"] == "Run command totals"
    olive.send("press", key=CALL)
    first, *_, last = Event.objects.filter(kind="control").order_by("id")
    assert (first.user, first.origin) == ("olive", "127.0.0.1 by websocket, F4 on panel plant.desk")
    assert last.text == "Panel desk: F32 Call: pressed."


def test_fields_are_read_in_their_own_format(olive):
    for field, text in enumerate(("46.5", "1F", "1")):
        olive.send("enter", screen=1, field=field, text=text)
    assert (value("memory.target"), value("memory.mask"), value("memory.run")) == (46.5, 31, True)


def test_what_must_not_act_does_not(olive):
    refused = [
        ("too late", "press", {"key": RAISE, "ago": 2500}),
        ("too late", "press", {"key": RAISE, "ago": -60_000}),
        ("too late", "enter", {"screen": 1, "field": 0, "text": "45", "ago": 2500}),
        ("has to be confirmed", "press", {"key": START}),
        ("not set up", "press", {"key": 20}),
        ("above the maximum of 50 °F", "enter", {"screen": 1, "field": 0, "text": "51"}),
        ("not a value", "enter", {"screen": 1, "field": 0, "text": "4e1"}),
        ("not a value", "enter", {"screen": 1, "field": 2, "text": "2"}),
        ("not a field that can be edited", "enter", {"screen": 1, "field": 3, "text": "1"}),
        ("not a field that can be edited", "enter", {"screen": 2, "field": 0, "text": "1"}),
    ]
    for cause, kind, fields in refused:
        with pytest.raises(Refusal, match=cause):
            olive.send(kind, **fields)
    assert not Control.objects.exists()
    assert Event.objects.filter(text__contains="F4: refused. The press came too late").count() == 2


def test_a_double_tap_acts_once_and_a_later_press_acts_again(olive, monkeypatch):
    monkeypatch.setattr("scada.panels.session.LATE_MS", 60_000)
    first = now_ms() - 1000
    olive.send("press", key=RAISE, at=first)
    for again in (first, first + 300):
        with pytest.raises(Refusal, match="acted once"):
            olive.send("press", key=RAISE, at=again)
    olive.send("press", key=RAISE, at=first + 600)
    assert value("memory.target") == 45


def test_a_key_that_was_edited_since_it_was_drawn_does_nothing(olive):
    key = Key.objects.get(number=START)
    key.value = "Stop"
    key.save()
    with pytest.raises(Refusal, match="has been edited"):
        olive.send("press", key=START, confirmed=True)
    assert olive.send("show")["version"] != olive.version


def test_viewers_and_mirrors_work_nothing(plant):
    viewer = Browser(Role.VIEWER)
    for key in (TOGGLE, CALL, PAGE):
        with pytest.raises(Refusal, match="operator role"):
            viewer.send("press", key=key)
    with pytest.raises(Refusal, match="operator role"):
        viewer.send("enter", screen=1, field=0, text="45")
    with pytest.raises(Refusal, match="only shows"):
        Browser(panel="device/plant.real").send("press", key=1)
    assert not Control.objects.exists()


@pytest.mark.parametrize("ending", ["release", "close", "silence", "late word", "tag-out", "lost role"])
def test_a_held_output_goes_off(olive, long_holds, ending):
    olive.send("press", key=MOMENTARY)
    assert olive.send("hold", key=MOMENTARY)["down"]
    Sweeper().step()
    assert value("memory.run") is True
    if ending == "release":
        olive.send("release", key=MOMENTARY)
    elif ending == "close":
        olive.close()
    elif ending == "silence":
        Release.objects.update(due=timezone.now())
        Sweeper().step()
    elif ending == "tag-out":
        tagouts.place(olive.peer.actor, "plant.memory.run", "Work on the pump")
    elif ending == "lost role":
        olive.peer.access = Access(1, "olive", Role.VIEWER)
    assert not olive.send("hold", key=MOMENTARY, ago=2500 * (ending == "late word"))["down"]
    assert value("memory.run") is False
    assert Event.objects.filter(text__endswith="released.").count() == 1


def test_a_hold_that_waits_for_the_line_lives_only_while_its_key_is_heard(plant, monkeypatch):
    monkeypatch.setattr("scada.controls.operations.order", lambda *_, **__: True)
    control = operations.issue(Actor("olive", "a test", None), ControlRequest(point="plant.unit.back", action="hold"))
    assert control.deadline <= timezone.now() + timedelta(milliseconds=pulses.HOLD_MS)
    Control.objects.update(state="sent", deadline=timezone.now() + timedelta(minutes=1))
    assert pulses.keep_holding(control)
    Control.objects.update(deadline=timezone.now())
    assert not pulses.keep_holding(control)


@pytest.fixture
def reaches(plant):
    service = StatePoints()

    def wait(name, wanted):
        eventually(lambda: service.step() or value(f"panel_desk.{name}") == wanted, what=(name, wanted))

    wait("screen", 0)
    return wait


def test_a_key_state_goes_off_by_itself_when_its_browser_falls_silent(olive, reaches, monkeypatch):
    monkeypatch.setattr("scada.panels.state_points.HOLD_MS", 1500)
    olive.send("press", key=CALL)
    reaches("key32", True)
    reaches("key32", False)


def test_the_screen_is_that_of_the_operator_who_turned_last(olive, reaches):
    other = Browser()
    olive.send("show", screen=1)
    reaches("screen", 1)
    other.send("show", screen=5)
    olive.send("show", screen=1)
    Browser(Role.VIEWER).send("show", screen=1000)
    reaches("screen", 5)
    other.close()
    reaches("screen", 1)
    olive.close()
    reaches("screen", 0)


def edit_point(name, **changes):
    point = Point.objects.get(name=name)
    vars(point).update(changes)
    point.save()


def test_a_toggle_sends_the_action_that_was_shown_whatever_the_state_is_by_then(olive):
    assert olive.send("press", key=TOGGLE, shown=1)["new"] is False
    assert value("memory.run") is False


def test_a_step_goes_to_the_value_that_was_named_or_nowhere(olive):
    with pytest.raises(Refusal, match=r"has changed to 44 °F\. Nothing sent"):
        olive.send("press", key=RAISE, shown=46)
    assert olive.send("press", key=RAISE, shown=44.2)["new"] == pytest.approx(44.7)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("jog", {"address": "coil:7"}),  # A key's.
        ("back", {"address": "coil:7"}),  # The output of a lower.
        ("volts", {"scale": 0.01}),  # A field's.
        ("target", {"step": 5}),
    ],
)
def test_a_press_made_before_a_point_was_given_another_meaning_does_nothing(olive, name, changes):
    edit_point(name, **changes)
    with pytest.raises(Refusal, match="has been edited"):
        olive.send("press", key=LOWER)
    assert not Control.objects.exists()


def test_a_command_key_is_refused_once_its_device_has_another_address(olive):
    device = Device.objects.get(name="unit")
    device.address = "9"
    device.save()
    with pytest.raises(Refusal, match="has been edited"):
        olive.send("press", key=COMMAND)


def test_an_edit_of_a_point_that_the_panel_does_not_use_leaves_its_version(olive):
    edit_point("total", scale=2)
    assert olive.send("show")["version"] == olive.version


def test_an_edit_ends_a_hold_and_only_a_new_press_starts_it_again(olive, long_holds):
    olive.send("press", key=MOMENTARY)
    edit_point("volts", scale=0.01)
    for _ in range(2):
        reply = olive.send("hold", key=MOMENTARY)
        assert (reply["down"], reply["cause"]) == (False, "The panel has been edited.")
    assert value("memory.run") is False


def test_a_key_state_goes_off_while_the_database_is_frozen(olive, reaches, monkeypatch):
    olive.send("press", key=CALL)
    reaches("key32", True)
    thaw = threading.Event()
    monkeypatch.setattr("scada.panels.state_points.LIBRARY_EVERY", 0)
    monkeypatch.setattr("scada.panels.state_points.panel_cache", lambda *_: thaw.wait(60) and panel_cache())
    try:
        reaches("key32", False)
    finally:
        thaw.set()
