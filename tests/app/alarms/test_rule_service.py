"""From readings on the stream to stored alarms."""

from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pytest
from django.db import OperationalError
from hypothesis import given
from hypothesis import strategies as st

from scada.alarms import operations, system_service
from scada.alarms.models import Alarm, AlarmEvent, AlarmRule
from scada.alarms.repeats import split_on_repeats
from scada.alarms.store import AlarmStore
from scada.bus.groups import GroupReader
from scada.bus.readings import FOREVER, blank_rows
from tests.app.alarms.conftest import BAD, ENGINEER, OPERATOR, history


@pytest.mark.parametrize(("kind", "sign"), [("high", 1), ("high_high", 1), ("low", -1), ("low_low", -1)])
def test_a_limit_raises_beyond_it_and_clears_past_its_deadband(bench, kind, sign):
    bench.rule(kind=kind, limit=10.5 * sign, deadband=0.3)
    assert bench.read(x=10.5 * sign) == "normal"
    assert bench.read(x=10.6 * sign) == "unacknowledged"
    assert bench.alarm.message.endswith(f": {10.6 * sign} V (limit {10.5 * sign})")
    assert bench.read(x=10.3 * sign) == "unacknowledged"
    assert bench.read(x=10.2 * sign) == "returned"
    assert bench.acknowledge() == "normal"
    assert history() == ["raised", "cleared", "acknowledged"]


def test_a_one_scan_excursion_in_an_old_backlog_is_not_missed(bench):
    bench.rule(kind="high", limit=60)
    spike = bench.now + 701
    for scan in range(1200):
        bench.publish(x=61 if scan == 700 else 50, lifetime=3)
    assert bench.wait(3600) == "returned"
    assert (bench.alarm.raised, bench.alarm.cleared) == (spike, spike + 1)


def test_bad_or_stale_quality_neither_raises_nor_clears_a_limit_alarm(bench):
    bench.rule(kind="low", limit=10)
    assert bench.read(x=BAD) == "normal"
    bench.rule(kind="high", limit=60)
    assert bench.read(x=70) == "unacknowledged"
    assert bench.read(x=BAD) == "unacknowledged"
    bench.read(x=70, lifetime=1)
    assert bench.wait(60) == "unacknowledged"
    assert history() == ["raised"]


def test_delays_end_on_time_with_no_new_reading(bench):
    bench.rule(kind="high", limit=60, on_delay=5, off_delay=8)
    bench.read(x=70)
    bench.wait(4)
    bench.read(x=50)
    bench.read(x=70)
    began = bench.now
    assert bench.wait(4.9) == "normal"
    assert bench.wait(0.2) == "unacknowledged"
    assert bench.alarm.raised == began + 5000
    bench.read(x=50)
    assert bench.wait(7.9) == "unacknowledged"
    assert bench.wait(0.2) == "returned"


def test_a_delay_that_ended_inside_a_backlog_still_raises(bench):
    bench.rule(kind="high", limit=60, on_delay=5)
    bench.publish(x=70)
    bench.now += 6000
    assert bench.read(x=50) == "returned"


def test_a_delay_waits_out_bad_quality_without_starting_again(bench):
    bench.rule(kind="high", limit=60, on_delay=5)
    bench.read(x=70)
    bench.read(x=BAD)
    assert bench.wait(6) == "normal"
    assert bench.read(x=70) == "unacknowledged"


def test_a_delay_runs_on_through_a_restart_and_a_step_of_the_clock(bench):
    bench.rule(kind="high", limit=60, on_delay=600)
    bench.read(x=70, lifetime=86400)
    bench.wait(300)
    bench.restart()
    assert bench.wait(200) == "normal"
    bench.service._clock_offset -= 3600_000
    assert bench.wait(3600 + 99) == "normal"
    assert bench.wait(2) == "unacknowledged"


def test_a_rate_is_measured_over_its_window_in_both_directions(bench):
    bench.rule(kind="rate", limit=30, window=10)

    def ramp(values):
        for value in values:
            bench.now += 999
            bench.publish(x=value)
        return bench.wait(0)

    assert ramp([0, 1, 0, 1] * 4) == "normal"
    assert ramp(1 + 0.35 * np.arange(20)) == "normal"
    assert ramp(8 - 0.6 * np.arange(15)) == "unacknowledged"
    assert "falling" in bench.alarm.message
    bench.restart()
    assert ramp([-1]) == "unacknowledged"
    assert ramp([-1] * 7) == "returned"
    assert history() == ["raised", "cleared"]


def test_a_rate_alarm_on_a_held_value_clears_with_no_new_reading(bench):
    bench.rule(kind="rate", limit=30, window=10)
    bench.read(x=0, lifetime=FOREVER / 1000)
    for _ in range(6):
        bench.wait(600)
        bench.wait(5)
    bench.wait(5)
    assert bench.read(x=20, lifetime=FOREVER / 1000) == "unacknowledged"
    assert [bench.wait(4) for _ in range(4)][-1] == "returned"


def test_a_deviation_follows_both_points_and_needs_both_good(bench):
    bench.configure(x={"alarms": [{"kind": "deviation", "limit": 5, "other_point": "y"}]}, y={"label": "Setpoint"})
    bench.publish(x=40, y=40)
    assert bench.read(x=90, y=90) == "normal"
    assert bench.read(y=BAD) == "normal"
    assert bench.read(y=97) == "unacknowledged"
    assert bench.alarm.message == "x deviates: 7 below Setpoint (limit 5)"
    assert bench.read(x=95) == "returned"


def test_a_code_is_named_and_a_new_one_is_a_new_alarm(bench):
    states = {0: "None", 5: "Low oil pressure", 7: "High motor current"}
    bench.configure(x={"type": "uint16", "states": states, "alarms": [{"kind": "state", "message": "Safety shutdown"}]})
    assert bench.read(x=0) == "normal"
    bench.read(x=5)
    assert bench.alarm.message == "Safety shutdown: Low oil pressure (5)"
    bench.acknowledge()
    bench.restart()
    assert bench.read(x=5) == "acknowledged"
    assert bench.read(x=7) == "unacknowledged"
    assert bench.alarm.message == "Safety shutdown: High motor current (7)"


def test_each_state_rule_has_its_own_codes(bench):
    rules = [{"kind": "state", "values": [0, -3]}, {"kind": "state", "values": [8]}]
    bench.configure(x={"type": "int16", "alarms": rules})
    first, second = (rule.key for rule in AlarmRule.objects.all())
    for code, expected in ((1, []), (0, [first]), (8, [second]), (-3, [first]), (9, [])):
        bench.read(x=code)
        assert [alarm.key for alarm in Alarm.objects.filter(active=True)] == expected


def test_quality_alarms_on_bad_and_on_stale_but_not_for_a_restart(bench):
    bench.rule(kind="quality")
    assert bench.wait(60) == "normal"
    assert bench.read(x=BAD) == "unacknowledged"
    assert bench.alarm.message == "x has no good reading: No reply."
    bench.read(x=1, lifetime=3)
    assert bench.acknowledge() == "normal"
    bench.restart()
    assert bench.wait(3600) == bench.wait(9) == "normal"
    assert bench.wait(2) == "unacknowledged"
    assert "not refreshed" in bench.alarm.message


def test_an_archive_point_never_goes_stale(bench):
    bench.load_site("""
        site: plant
        ports:
          - {name: bus, protocol: roc, url: /dev/ttyS9, devices: [{name: unit, address: 1/2, points: [
              {name: x, address: "hourly:6", alarms: [{kind: quality}]}]}]}
    """)
    bench.read(x=1, lifetime=3)
    assert bench.wait(7200) == "normal"


@pytest.fixture
def chiller(bench):
    rule = {"kind": "low", "limit": 10, "on_delay": 5, "suppress_point": "running"}
    bench.configure(flow={"alarms": [rule]}, running={"type": "uint16"})
    return bench


def test_no_low_flow_alarm_while_the_chiller_is_off_nor_while_it_starts(chiller):
    assert chiller.read(flow=0) == chiller.wait(6) == "normal"
    assert chiller.read(running=0) == chiller.wait(60) == "suppressed"
    assert chiller.read(running=1) == chiller.wait(4.8) == "normal"
    assert chiller.wait(0.3) == "unacknowledged"
    chiller.acknowledge()
    assert chiller.read(running=0) == "suppressed"
    assert history().count("raised") == 1


def test_a_lost_suppressing_point_stops_suppressing_unless_the_whole_device_is_lost(chiller):
    chiller.read(flow=0, running=0)
    chiller.read(flow=BAD, running=BAD)
    assert chiller.wait(600) == "suppressed"
    chiller.read(flow=0)
    assert chiller.wait(6) == "unacknowledged"


def test_a_suppressing_point_that_is_long_bad_does_not_make_a_good_reading_look_stale(bench):
    bench.configure(x={"alarms": [{"kind": "quality", "suppress_point": "running"}]}, running={})
    bench.wait(7200)
    bench.read(x=1, running=1)
    bench.now -= 60_000
    bench.publish(running=BAD)
    assert (bench.wait(60), history()) == ("normal", [])


def test_a_shelf_outlives_a_restart_and_ends_by_itself(bench):
    bench.rule(kind="high", limit=60)
    bench.read(x=70)
    until = operations.shelve(OPERATOR, bench.alarm.pk, 30, "Sensor is being replaced").shelved_until
    bench.restart()
    assert bench.read(x=50) == bench.read(x=70) == "shelved"
    system_service.sweep(until - 1)
    assert bench.state == "shelved"
    system_service.sweep(until)
    assert (bench.state, bench.alarm.shelved_until, bench.alarm.comment) == ("unacknowledged", None, "")
    assert history() == ["raised", "shelved", "unshelved", "raised"]


def test_out_of_service_hides_an_alarm_until_it_is_put_back(bench):
    bench.rule(kind="high", limit=60)
    bench.read(x=70)
    operations.take_out(ENGINEER, [bench.alarm.pk], "Tank drained")
    assert bench.read(x=50) == "out_of_service"
    operations.put_back(ENGINEER, [bench.alarm.pk])
    assert bench.state == "normal"


def test_a_crash_before_the_commit_loses_nothing(bench, monkeypatch):
    bench.rule(kind="high", limit=60)
    bench.publish(x=70)
    with monkeypatch.context() as patch:
        patch.setattr(AlarmStore, "store", Mock(side_effect=OperationalError("disk is full")))
        with pytest.raises(OperationalError):
            bench.read(x=50)
    bench.restart()
    assert bench.wait(1) == "returned"


def test_a_crash_after_the_commit_raises_nothing_again(bench, monkeypatch):
    bench.rule(kind="high", limit=60)
    with monkeypatch.context() as patch:
        patch.setattr(GroupReader, "acknowledge", lambda *_: None)
        bench.publish(x=70)
        bench.read(x=50)
    bench.acknowledge()
    bench.restart()
    assert bench.wait(1) == "normal"
    assert history() == ["raised", "cleared", "acknowledged"]


def test_edits_apply_to_a_value_that_is_not_read_again(bench):
    bench.rule(kind="high", limit=80)
    bench.read(x=70)
    bench.rule(kind="high", limit=60)
    assert bench.acknowledge() == "acknowledged"
    bench.rule(kind="high", limit=65, priority="urgent", guidance="Open the valve.")
    assert (bench.state, bench.alarm.priority, bench.alarm.guidance) == ("acknowledged", "urgent", "Open the valve.")
    bench.configure(x={"alarms": []})
    assert (bench.state, history()) == ("normal", ["raised", "acknowledged", "removed"])


def test_an_alarm_that_toggles_ten_times_a_second_stays_one_row_with_a_short_history(bench):
    bench.rule(kind="high", limit=60)
    for toggle in range(600):
        bench.now += 49
        bench.publish(x=50 if toggle % 2 else 70)
        if toggle == 100:
            bench.step()
            seen = {bench.alarm.pk: bench.alarm.occurrence}
    bench.step()
    assert bench.alarm.chattering
    assert len(history()) == 20
    assert operations.acknowledge(OPERATOR, seen, seen=seen)
    system_service.sweep(bench.now + 60_000)
    assert not bench.alarm.chattering
    assert sum(AlarmEvent.objects.values_list("annunciations", flat=True)) == 300
    assert AlarmEvent.objects.get(action="repeated").comment == "Raised 290 more times. It is now clear."


@given(st.lists(st.tuples(st.integers(1, 6), st.booleans()), max_size=40))
def test_rounds_cover_a_batch_in_order_with_no_point_twice(readings):
    rows = blank_rows([point for point, _ in readings])
    rows["time"] = np.cumsum([new_reply for _, new_reply in readings])
    cut = list(split_on_repeats(rows))
    assert [at for stretch in cut for at in range(stretch.start, stretch.stop)] == list(range(len(rows)))
    assert all(len(set(rows["id"][stretch])) == len(rows[stretch]) > 0 for stretch in cut)
    for one, following in pairwise(cut):
        assert rows["time"][one.stop - 1] != rows["time"][following.start] or len(set(rows["time"][one])) == 1
