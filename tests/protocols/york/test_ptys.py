"""The master and the simulator over real ptys."""

import pytest

from tests.protocols.rig import port
from tests.protocols.york.bench import READY, chiller


def start(rig, *devices, style="labelled", paced=False, line=None, **options):
    spec = port("york", *devices, options={**READY, **options}, line={"timeout_ms": 5000, **(line or {})})
    simulation, url = rig.simulate(spec, {"style": style}, paced=paced)
    return simulation, rig.poll(spec, url)


@pytest.mark.parametrize(("style", "ending"), [("labelled", "cr"), ("verbose", "crlf"), ("bare", "lf")])
def test_read_write_and_read_back_at_line_speed(rig, style, ending):
    machine = chiller(3, 1, 9, 34, 56, period=0.01)
    _, polling = start(rig, machine, style=style, paced=True, line_ending=ending, check_selection=style != "bare")
    polling.until(lambda: len(polling.host.values) == 4)
    assert polling.host.values == {"3.1": 44, "3.9": pytest.approx(44, abs=1), "3.34": True, "3.56": 8}
    polling.master.write(machine, machine.points[0], 46.5)
    assert polling.master.read_back(machine, machine.points[0]) == 46.5


def test_a_silent_panel_is_error_43_and_the_others_carry_on(rig):
    simulation, polling = start(rig, chiller(3, 9, period=0.01), chiller(71, 9, period=0.01))
    simulation.faults("3").silent = True
    polling.until(lambda: polling.host.bad and "71.9" in polling.host.values)
    assert list(polling.host.bad) == ["3.9"]
    assert "(code 143)" in polling.host.bad["3.9"]
    simulation.faults("3").silent = False
    polling.until(lambda: not polling.host.bad)


def test_noise_damage_and_a_restart_are_ridden_out(rig):
    simulation, polling = start(rig, chiller(3, 9, period=0.01))
    simulation.faults().noise = True
    polling.until(lambda: polling.host.values)
    with simulation.lock:
        simulation.simulator.trigger("3", "restart")
        simulation.faults().corrupt = 1
    polling.host.values.clear()
    polling.until(lambda: polling.host.values and polling.sent.count(b"logon\r") > 1)
    assert not simulation.simulator.entered
