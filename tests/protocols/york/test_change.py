"""The dialogue stays in order when the engine refuses a command, and when the port is edited."""

from contextlib import suppress
from dataclasses import replace

import pytest

from protocols.errors import Refused, Unanswered
from protocols.york.driver import DRIVER
from tests.protocols.editing import refusing_after
from tests.protocols.york.bench import READY, chiller, york

STOP = ["close link", "logon", "1", "close link", "open 0,03", "e1e", "f02s01p05", "e0e", "f02s01p09", "close link"]


@pytest.mark.parametrize("allowed", range(len(STOP)))
def test_after_a_refused_command_the_next_control_needs_no_new_logon(bench, allowed):
    plant = bench(york(chiller(3, 5)))
    plant.line.guard = refusing_after(allowed)
    with suppress(Refused):
        plant.write("3.5", False)
    assert plant.wire.typed == STOP[:allowed]
    plant.line.guard = None
    plant.write("3.5", False)
    assert plant.wire.typed.count("logon") == 1
    assert plant.wire.typed[-4:] == STOP[-4:]
    assert [entered.value for entered in plant.simulator.entered] == [0] * (1 + (allowed > STOP.index("e0e")))


def test_a_refused_entry_leaves_its_page_and_closes_the_link(bench):
    def tagged_out(acts):
        if acts:
            raise Refused("Tagged out")

    plant = bench(york(chiller(3, 5)))
    plant.line.guard = tagged_out
    with pytest.raises(Refused):
        plant.write("3.5", False)
    assert plant.wire.typed == [command for command in STOP if command != "e0e"]


@pytest.mark.parametrize("text", [b"OK\r\nERROR 7", b"P05 VALUE 0\r\nERROR 2", b"ERROR 7 N\xffT"])
def test_an_error_among_other_text_does_not_prove_that_nothing_was_entered(bench, text):
    plant = bench(york(chiller(3, 5)))
    plant.wire.rewrite = lambda command, reply: text + b"\r\n>" if command == "e0e" else reply
    with pytest.raises(Unanswered):
        plant.write("3.5", False)


@pytest.mark.parametrize(("options", "goes_on"), [(READY, True), ({**READY, "password": "2"}, False)])
def test_the_session_outlives_an_edit_of_anything_but_its_options(bench, options, goes_on):
    plant = bench(york(chiller(3, 5)))
    plant.scans(1)
    edited = replace(plant.spec, devices=(chiller(3, 5, 9),), options=options)
    master = DRIVER.master(edited, plant.line, plant.host)
    assert master.continue_from(plant.master) == goes_on
    assert master.dialogue.at_rest == goes_on
