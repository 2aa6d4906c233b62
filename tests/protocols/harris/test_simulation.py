"""The master with the simulator, and the simulated control centre with the slave, over ptys."""

import time

import pytest

from protocols.harris.driver import DRIVER
from protocols.harris.simulated_master import ControlCentre
from protocols.host import Pulse
from protocols.line import Line
from protocols.profiles import profiles_for
from tests.protocols.harris.ends import ASSUMED, Clock, Served, ops, served
from tests.protocols.rig import device, point, port
from tests.waiting import eventually


class Substation:
    """The profile's points, read from a simulator that was told only the address."""

    def __init__(self, rig):
        self.points = {
            row["name"]: point(
                row["name"], row["address"], options={"trip_state": 0} if "breaker" in row["name"] else {}
            )
            for row in profiles_for("harris")["substation"].points
        }
        self.rtu, self.clock = device("rtu", "5", *self.points.values()), Clock()
        self.simulation, url = rig.simulate(port("harris", device("bare", "5")), clock=self.clock)
        self.polling = rig.poll(port("harris", self.rtu, options=ASSUMED), url)
        self.master, self.host, self.until = self.polling.master, self.polling.host, self.polling.until
        self.values = self.host.values
        self.until(self.started)

    def started(self):
        """The power-fail flag has been reset, and the full dump that follows is over."""
        sent = ops(self.polling)
        return 0x0B in sent and 5 in sent[sent.index(0x0B) :] and "bus_kv" in self.values

    def trigger(self, scenario):
        with self.simulation.lock:
            self.simulation.simulator.trigger("5", scenario)


@pytest.fixture
def substation(rig):
    return Substation(rig)


def test_breakers_obey(substation):
    breaker = substation.points["breaker2"]
    assert (substation.values["breaker2"], substation.values["feeder2_amps"] > 100) == (True, True)
    substation.master.write(substation.rtu, breaker, False)
    assert substation.master.read_back(substation.rtu, breaker) is False
    substation.until(lambda: substation.values["feeder2_amps"] == 0)


def test_each_raise_moves_its_own_unit_and_a_setpoint_moves_the_bus(substation):
    before = dict(substation.values)
    for _ in range(2):
        substation.master.pulse(substation.rtu, substation.points["unit2"], Pulse("raise", 500))
    substation.master.write(substation.rtu, substation.points["voltage_setpoint"], 1400)
    substation.until(lambda: substation.values["voltage_target"] == 1400)
    assert [substation.values[name] - before[name] for name in ("unit1_mw", "unit2_mw", "bus_kv")] == [0, 50, 20]


def test_values_move_with_the_clock_and_agree_with_their_past(substation):
    before = dict(substation.values)
    substation.clock.advance(2)
    substation.until(lambda: substation.values["unit1_energy"] == before["unit1_energy"] + 2)
    past = {
        p.name: values[0] for p, values in substation.simulation.simulator.past(substation.rtu, [substation.clock()])
    }
    assert past == substation.values
    assert past["frequency"] != before["frequency"]


def test_a_reclose_between_polls_is_seen(substation):
    seen, readings = [], substation.host.readings

    def watch(*given, **more):
        readings(*given, **more)
        seen.append(substation.values["breaker2"])

    substation.host.readings = watch
    substation.trigger("reclose")
    substation.until(lambda: False in seen)
    assert substation.values["breaker2"] is True


def test_scenarios(substation):
    for scenario in ("overflow", "trip", "transformer_alarm", "port_offline", "power_fail"):
        substation.trigger(scenario)
    substation.until(lambda: ops(substation.polling).count(0x0B) == 2 and substation.values["transformer_alarm"])
    substation.until(lambda: "bus_kv" in substation.host.bad)
    assert (substation.values["breaker1"], "unit1_energy" in substation.host.bad) == (False, False)
    substation.trigger("restore")
    substation.until(lambda: substation.values["breaker1"] and not substation.host.bad)


def test_noise_and_a_damaged_reply_are_survived(substation):
    faults = substation.simulation.faults("5")
    faults.noise, faults.corrupt = True, 1
    substation.trigger("trip")
    substation.until(lambda: not substation.values["breaker1"] and not faults.corrupt)
    assert not substation.host.bad


def test_a_silent_rtu_is_bad_with_code_8_while_its_neighbour_stays_good(rig):
    spec = port("harris", device("a", "1", point("x", "1/0")), device("b", "2", point("y", "1/0")), line={"tries": 1})
    simulation, url = rig.simulate(spec)
    simulation.faults("2").silent = True
    polling = rig.poll(spec, url)
    polling.until(lambda: "y" in polling.host.bad and "x" in polling.host.values and "x" not in polling.host.bad)
    assert "(code 8)" in polling.host.bad["y"]
    simulation.faults("2").silent = False
    polling.until(lambda: not polling.host.bad)


def test_the_simulator_is_wired_as_its_master_says(rig):
    breaker = point("breaker", "0/1", writable=True, options={"trip_state": 1, "control": "1/2", "inverted": True})
    rtu = device("rtu", "63", breaker, point("kwh", "2/30"), options={"ports": ["status", "status63", "accumulator32"]})
    spec = port("harris", rtu, options={"software_parity": True, "accumulator_order": "low_first"})
    clock = Clock()
    polling = rig.poll(spec, rig.simulate(spec, clock=clock)[1])
    polling.until(lambda: len(polling.host.values) == 2)
    assert polling.host.values == {"breaker": True, "kwh": int(clock().timestamp() / 8.5)}
    polling.master.write(rtu, breaker, False)
    assert polling.master.read_back(rtu, breaker) is False


def test_the_control_centre_reads_syncs_freezes_and_leaves_the_plant_where_it_was(rig):
    rtu = Served(served("temp", "0/0"), point("load", "2/0", writable=True), values={"temp": 442}, options=ASSUMED)
    line = Line(rtu.spec.line.model_copy(update={"url": rig.respond(rtu.slave, rtu.spec.line)}))
    line.open()
    rig.callback(line.close)
    centre = ControlCentre(rtu.spec, line, lambda: time.monotonic() + rtu.clock.seconds)
    for rounds, seconds in enumerate((3, 61), 1):
        rtu.clock.advance(seconds)
        eventually(lambda rounds=rounds: centre.step() is not None and len(rtu.host.requests) == rounds)
    assert centre.host.values == {"temp": 442}
    assert list(rtu.host.requests) == [("load", Pulse("raise", 500)), ("load", Pulse("lower", 500))]
    assert {event.kind for event in rtu.host.events} == {"power_fail", "time_sync", "freeze_interval", "raise_lower"}


def test_the_control_centre_runs_until_stopped(rig):
    rtu = Served(served("temp", "0/0"))
    line = Line(rtu.spec.line.model_copy(update={"url": rig.respond(rtu.slave, rtu.spec.line)}))
    line.open()
    rig.callback(line.close)
    rig.background(lambda stop: DRIVER.simulate_master(rtu.spec, line, stop))
    assert eventually(lambda: rtu.host.contacts) == {"rtu": None}
