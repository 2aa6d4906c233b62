"""`e1e` is both "give me access" and "start": nothing that befalls the line may turn one into the other."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocols.york import dialogue
from protocols.york.dialogue import Stage
from protocols.york.simulator import STYLES, Entered
from tests.protocols.york.bench import READY, Killed, Mishap, chiller, on_bench, york

STATIONS = (1, 5)  # one bit apart, as are pages 1 and 5, and 10 and 11
ANALOG = (1, 10, 11)
KINDS = (
    "reply lost",
    "reply late",
    "reply stalls",
    "reply garbled",
    "request lost",
    "request garbled",
    "translator restarts",
    "killed",
    "killed, reply late",
    "killed while typing",
)


def signature(station, page):
    """No one damaged character turns a page's value into another's."""
    return float(f"{station}{page:02}{station}{page:02}")


OWNERS = {signature(station, page): f"{station}.{page}" for station in STATIONS for page in range(1, 83)}
READOUTS = {station: {page: ("TEMP", signature(station, page), "") for page in range(1, 83)} for station in STATIONS}


def run(style, read_by, mishaps, deeds):
    """Carry out controls, as (name, value), and numbers of scanner steps. Gives the breaches."""
    options = {**READY, "read_by": read_by, "check_selection": style != "bare"}
    if style == "bare":  # replies that name no page cannot reveal a request that was damaged on the way
        mishaps = [mishap for mishap in mishaps if mishap.kind != "request garbled"]
    spec = york(*(chiller(station, 5, *ANALOG) for station in STATIONS), options=options, line={"timeout_ms": 2000})
    breaches, unread = [], set()

    def readings(points, values, period):
        unread.difference_update(point.name for point in points)
        breaches.extend(
            f"{point.name} was given the value of {OWNERS[value]}"
            for point, value in zip(points, values, strict=True)
            if OWNERS.get(value, point.name) != point.name
        )

    with on_bench(spec, style=style, anti_recycle_s=0) as bench:
        simulator = bench.simulator
        bench.host.readings = readings
        simulator.readouts = READOUTS.get
        for machine in simulator.chillers.values():
            machine.inputs[5] = 0.0
        bench.wire.mishaps.extend(mishaps)
        for deed in deeds:
            allowed = [[]]
            try:
                if isinstance(deed, int):
                    for _ in range(deed):
                        bench.step()
                else:
                    allowed.append([Entered(*map(int, deed[0].split(".")), deed[1])])
                    bench.try_write(*deed)
            except Killed:
                bench.start_engine()
            if list(simulator.entered) not in allowed:
                breaches.append(f"{list(simulator.entered)} reached a chiller during {deed}")
            simulator.entered.clear()
        bench.wire.mishaps.clear()
        unread.update(point.name for _, point in spec.points())
        bench.until(lambda: not unread, seconds=120)
        breaches += [f"{entered} reached a chiller afterwards" for entered in simulator.entered]
    return breaches


mishap = st.builds(Mishap, st.sampled_from(KINDS), st.integers(0, 2500), st.integers(0, 9))
# Bursts, with calm between them in which the dialogue gets far enough to be in danger.
weather = st.lists(st.tuples(st.integers(0, 16), st.lists(mishap, min_size=1, max_size=4)), min_size=2, max_size=8).map(
    lambda spells: [each for calm, burst in spells for each in [Mishap()] * calm + burst]
)
control = st.sampled_from([(f"{s}.{page}", value) for s in STATIONS for page, value in ((1, 46.5), (5, 0), (5, 1))])


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(STYLES)),
    st.sampled_from(["page", "page", "list"]),
    weather,
    st.lists(control | st.integers(1, 10), min_size=6, max_size=16),
)
def test_only_what_was_asked_reaches_a_chiller_and_no_value_strays(style, read_by, mishaps, deeds):
    assert run(style, read_by, mishaps, deeds) == []


SCRIPT = [2, ("1.5", 0), 2, ("5.1", 46.5), 4]


@pytest.mark.parametrize("kind", KINDS)
def test_each_mishap_at_each_exchange_of_a_stop(kind):
    for position in range(26):
        mishaps = [Mishap()] * position + [Mishap(kind, where=3, amount=4)]
        assert run("labelled", "page", mishaps, SCRIPT) == [], position


def test_the_check_catches_a_master_that_trusts_its_close_and_open(monkeypatch):
    for stage in (Stage.CLOSE, Stage.OPEN):
        monkeypatch.setitem(dialogue.STEPS, stage, replace(dialogue.STEPS[stage], succeeded=lambda *_: True))
    monkeypatch.setattr(dialogue.Dialogue, "_rest", lambda self: None)
    found = (
        run("labelled", "page", [Mishap()] * position + [Mishap("request garbled", where=3)], SCRIPT)
        for position in range(26)
    )
    assert any("page=5, value=1.0" in breach for breaches in found for breach in breaches)


@pytest.mark.parametrize(
    "reply",
    [
        b"open 0,03\r\n>",
        b"\r\nLINK OPEN 0,13\r\n>",
        b"\r\nLINK OPEN 0,30\r\n>",
        b"\r\nLINK ALREADY OPEN 0,03\r\n>",
        b"\r\nNO LINK OPEN 0,03\r\n>",
        b"\r\nLINK OPEN 0,03 FAILED\r\n>",
        b"\r\nLINK OPEN 0,03\r\nERROR 4\r\n>",
        b"\r\nLINK OPEN 0,03\r\n>\r\nP05 START.STOP Open\r\n>",
        b"\r\nLINK OPEN 0,03",
    ],
)
def test_access_is_not_asked_for_after_a_doubtful_open(bench, reply):
    plant = bench(york(chiller(3, 9)))
    plant.wire.rewrite = lambda command, real: reply if command.startswith("open") else real
    plant.until(lambda: plant.host.bad)
    assert plant.wire.typed.count("open 0,03") == 3
    assert "e1e" not in plant.wire.typed
