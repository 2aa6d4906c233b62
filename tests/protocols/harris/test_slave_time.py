from datetime import UTC, datetime, timedelta

import pytest

from protocols.errors import Refused
from protocols.harris.journal import BURST, SPACING
from tests.protocols.harris.ends import ASSUMED, Clock, Served, frame, served


def at(hour, minute, second=0):
    return datetime(2026, 6, 1, hour, minute, second, tzinfo=UTC)


def meter(**more):
    """It is 12:00:30."""
    rtu = Served(served("kwh", "0/0"), ports=["accumulator12"], values={"kwh": 1}, options=ASSUMED, **more)
    rtu.ask("45 0B")
    return rtu


def reading(rtu):
    return rtu.ask("45 00 01")[4]


def recorded(rtu):
    return [(record.time, record.value) for record in rtu.host.records]


def fact(rtu, label):
    rtu.clock.seconds += 1
    rtu.slave.tick()
    return rtu.host.facts["rtu"].get(label)


def sync(rtu, hour, minute, second):
    return rtu.ask(f"45 17 {hour:02x} {minute:02x} {second:02x}")


def test_values_freeze_on_the_boundary_and_hold():
    rtu = meter()
    assert rtu.ask("45 18 05") == frame("05")
    assert (fact(rtu, "Freeze interval"), fact(rtu, "Next freeze")) == ("Every 5 minutes", at(12, 5))
    rtu.set("kwh", 2)
    rtu.wait(269)
    assert (reading(rtu), recorded(rtu)) == (2, [])
    rtu.wait(1.2)
    rtu.set("kwh", 3)
    assert (reading(rtu), recorded(rtu), fact(rtu, "Next freeze")) == (2, [(at(12, 5), 2)], at(12, 10))


def test_boundaries_are_those_of_the_rtus_own_clock():
    rtu = meter()
    rtu.ask("45 18 3C")
    sync(rtu, 17, 59, 50)
    rtu.wait(10)
    assert recorded(rtu) == [(at(12, 0, 40), 1)]


def test_freeze_now_keeps_the_interval_and_stop_goes_back_to_live_values():
    rtu = meter()
    for text in ("45 18 0F", "45 18 00", "45 18 00"):
        rtu.ask(text)
    rtu.set("kwh", 2)
    assert (reading(rtu), recorded(rtu), fact(rtu, "Next freeze")) == (1, [(at(12, 0, 30), 1)], at(12, 15))
    rtu.ask("45 18 3F")
    assert (reading(rtu), fact(rtu, "Freeze interval"), fact(rtu, "Next freeze")) == (2, "Off", None)
    assert [event.data["minutes"] for event in rtu.events("freeze_interval")] == [15, 0, 63]


def test_only_the_listed_intervals_are_taken():
    rtu = meter()
    taken = [minutes for minutes in range(64) if rtu.ask(f"45 18 {minutes:02x}")]
    assert taken == [0, 1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 63]


def test_a_restart_keeps_the_interval_the_clock_and_the_frozen_values_and_marks_what_it_missed():
    rtu = meter()
    sync(rtu, 12, 0, 40)
    rtu.ask("45 18 01")
    rtu.wait(20)
    rtu.set("kwh", 9)
    rtu.clock.advance(150)
    rtu.restart()
    assert rtu.ask("45 00 01") == frame("05 00 03 00 01 03")
    assert (fact(rtu, "Clock offset"), fact(rtu, "Next freeze")) == ("+10.000 s", at(12, 3, 50))
    assert recorded(rtu) == [(at(12, 0, 50), 1), (at(12, 1, 50), None)]


def test_a_correction_across_a_boundary_neither_skips_nor_repeats_its_freeze():
    rtu = meter()
    rtu.ask("45 18 01")
    rtu.wait(29)
    sync(rtu, 12, 1, 1)
    assert len(recorded(rtu)) == 1
    sync(rtu, 12, 0, 58)
    rtu.wait(5)
    assert len(recorded(rtu)) == 1
    rtu.wait(57)
    assert len(recorded(rtu)) == 2


def test_a_value_frozen_while_bad_is_a_gap_and_keeps_its_port_offline():
    rtu = meter()
    rtu.set("kwh", 1, good=False)
    rtu.ask("45 18 00")
    rtu.set("kwh", 2)
    assert (rtu.ask("45 00 01"), recorded(rtu)) == (frame("05 00 01 00 01 01"), [(at(12, 0, 30), None)])


def test_a_freeze_waits_for_storage():
    def behind(*_, **__):
        raise Refused("Storage is behind")

    rtu = meter()
    rtu.host.save_state = behind
    assert rtu.ask("45 18 00") == frame("05")
    del rtu.host.save_state
    rtu.wait(5)
    rtu.wait(5)
    assert recorded(rtu) == [(at(12, 0, 30), 1)]


@pytest.mark.parametrize("day", [datetime(2026, 3, 8, 5, 30, tzinfo=UTC), datetime(2026, 11, 1, 4, 30, tzinfo=UTC)])
def test_hourly_freezes_stay_an_hour_apart_when_the_clocks_change(day):
    rtu = meter(clock=Clock(day), time_zone="America/Chicago")
    rtu.ask("45 18 3C")
    for _ in range(10):
        rtu.wait(1800)
    assert [time for time, _ in recorded(rtu)] == [day + timedelta(hours=hour + 0.5) for hour in range(5)]


def test_the_time_is_the_sites_and_the_day_is_the_nearest():
    rtu = meter(clock=Clock(at(4, 59, 58)), time_zone="America/Chicago")
    sync(rtu, 0, 0, 1)
    assert fact(rtu, "Clock offset") == "+3.000 s"


def test_a_time_out_of_range_changes_nothing():
    rtu = meter()
    assert rtu.ask("45 11 07 3F 3F 3F 3F") == frame("05 01")
    assert (sync(rtu, 24, 0, 0), rtu.code, fact(rtu, "Clock offset")) == (None, 3, "0 s")


def test_a_retransmitted_adjust_is_added_once():
    rtu = meter()
    assert rtu.ask("45 13 01 24") == rtu.ask("45 13 01 24") == frame("05")
    assert fact(rtu, "Clock offset") == "+0.100 s"


def test_a_broadcast_sets_the_time_and_the_interval_in_silence():
    rtu = meter()
    assert [rtu.ask("40 17 0C 00 20"), rtu.ask("40 18 02")] == [None, None]
    assert (fact(rtu, "Clock offset"), fact(rtu, "Freeze interval")) == ("+2.000 s", "Every 2 minutes")


def test_ordinary_syncs_are_all_events_and_a_flood_is_rationed():
    rtu = meter()
    for _ in range(100):
        sync(rtu, 1, 2, 3)
        rtu.wait(60)
    assert len(rtu.events("time_sync")) == 100
    for _ in range(500):
        sync(rtu, 1, 2, 3)
    rtu.wait(SPACING)
    sync(rtu, 1, 2, 3)
    assert len(rtu.events("time_sync")) == 100 + BURST + 1
    assert rtu.events("time_sync")[-1].data["skipped"] == 500 - BURST
