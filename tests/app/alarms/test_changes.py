"""Alarms through edits and restarts, and what only an acknowledgement may take off the list."""

import pytest

from scada.alarms import operations
from scada.alarms.models import AlarmEvent, AlarmRule
from scada.alarms.rule_cache import rule_cache
from scada.bus.readings import FOREVER, Batch
from scada.bus.stream import publish
from scada.plant.catalog import catalog
from scada.plant.models import Point
from tests.app.alarms.conftest import BAD, ENGINEER, history, site_with

RATE = {"kind": "rate", "limit": 45, "window": 20}
HELD = FOREVER / 1000


def ramp(bench, values):
    for value in values:
        bench.now += 999
        bench.publish(x=value)
    return bench.wait(0)


@pytest.mark.parametrize(
    "upset",
    [
        lambda bench: bench.load_site("site: other"),
        lambda bench: bench.configure(x={"unit": "V", "label": "Line", "alarms": [{**RATE, "priority": "high"}]}),
        lambda bench: bench.restart(),
    ],
    ids=["another site", "its own words", "restart"],
)
def test_a_ramp_is_caught_whatever_happens_half_way(bench, upset):
    bench.rule(**RATE)
    assert ramp(bench, range(500, 490, -1)) == "normal"
    upset(bench)
    assert ramp(bench, range(490, 480, -1)) == "unacknowledged"
    assert history() == ["raised"]


@pytest.mark.parametrize("down", [False, True])
def test_a_rescale_is_no_rate_and_ends_a_running_delay(bench, down):
    rules = [RATE, {"kind": "high", "limit": 40, "on_delay": 8}]
    bench.configure(x={"alarms": rules})
    ramp(bench, [440] * 5)
    earlier = catalog()
    if down:
        bench.restart()
    bench.configure(x={"scale": 0.1, "alarms": rules})
    bench.publish(x=440, under=earlier)
    assert ramp(bench, [44] * 6) == "normal"
    assert ramp(bench, [44] * 3) == "unacknowledged"
    assert bench.alarm.kind == "high"


def test_a_calculated_points_rate_outlasts_a_rename_and_not_a_rescale_of_its_input(bench):
    def configure(name, **keys):
        memory = f"memory: [{{name: twice, expression: 2 * unit.{name}, alarms: [{RATE}]}}]"
        bench.load_site(site_with(**{name: keys}) + memory)
        bench.step()

    def results(values):
        for value in values:
            bench.now += 1000
            publish(Batch.of({catalog().points_by_ref["plant.memory.twice"].id: value}, lifetime=9000, at=bench.now))
        return bench.wait(0)

    configure("x")
    results([880] * 3)
    configure("x", scale=0.1)
    assert results([880, 88, 88, 88, *range(88, 78, -1)]) == "normal"
    configure("y", scale=0.1, renamed_from="x")
    assert results(range(78, 68, -1)) == "unacknowledged"


def test_a_reading_of_the_old_meaning_is_not_held_against_a_new_limit(bench):
    bench.rule(kind="high", limit=500)
    bench.read(x=440)
    bench.configure(x={"scale": 0.1, "alarms": [{"kind": "high", "limit": 50}]})
    assert bench.wait(1) == "normal"


def test_an_excursion_is_not_lost_when_the_engine_sees_an_edit_first(bench, monkeypatch):
    bench.rule(kind="high", limit=500)
    monkeypatch.setattr("scada.alarms.rule_service.RULES_CHECKED_EVERY", 3600)
    bench.load_site(site_with(x={"scale": 0.1, "alarms": [{"kind": "high", "limit": 50}]}))
    bench.publish(x=60)
    assert bench.read(x=40) == "returned"


def test_a_delay_that_is_edited_still_counts_from_its_start(bench):
    bench.rule(kind="high", limit=60, on_delay=10)
    bench.read(x=70)
    bench.wait(8)
    bench.rule(kind="high", limit=60, on_delay=30)
    assert bench.wait(21) == "normal"
    assert bench.wait(2) == "unacknowledged"


def test_a_kill_just_after_a_delay_began_does_not_start_it_again(bench):
    bench.rule(kind="high", limit=60, on_delay=5)
    bench.wait(2)
    bench.read(x=70)
    bench.wait(0.6)
    bench.restart()
    bench.now += 4500
    assert bench.read(x=50) == "returned"


def test_a_backlog_is_judged_against_the_setpoint_of_its_time(bench):
    bench.configure(x={"alarms": [{"kind": "deviation", "limit": 5, "other_point": "y"}]}, y={})
    bench.read(x=40, y=40, lifetime=HELD)
    bench.wait(2)
    bench.restart()
    for values in ({"x": 90}, {"x": 40}, {"y": 41}):
        bench.publish(**values)
    assert bench.wait(1) == "returned"


def test_edits_do_not_keep_a_lost_point_suppressing(bench):
    bench.configure(x={"alarms": [{"kind": "low", "limit": 10, "suppress_point": "running"}]}, running={})
    bench.read(x=0, running=0)
    bench.read(running=BAD)
    bench.wait(10)
    bench.load_site("site: other")
    bench.wait(0)
    assert bench.wait(6) == "unacknowledged"


def test_the_alarm_that_trips_a_machine_stays_listed_with_its_code_until_acknowledged(bench):
    bench.configure(x={"type": "uint16", "alarms": [{"kind": "state", "suppress_point": "running"}]}, running={})
    bench.read(x=5, running=1)
    assert bench.read(running=0) == bench.read(x=7) == "unacknowledged"
    assert bench.alarm.value == 5
    bench.restart()
    assert bench.read(x=0) == "returned"
    assert bench.acknowledge() == "suppressed"
    assert history() == ["raised", "suppressed", "acknowledged"]


def test_deleting_a_rule_leaves_its_unacknowledged_alarm_listed(bench):
    bench.rule(kind="high", limit=60)
    bench.read(x=70)
    bench.configure(x={"alarms": []})
    bench.restart()
    assert (bench.wait(1), "no longer watched" in bench.alarm.comment) == ("returned", True)
    assert (bench.acknowledge(), history()) == ("normal", ["raised", "removed", "acknowledged"])


def test_a_rule_that_is_moved_to_another_point_is_a_new_alarm(bench):
    bench.configure(x={"alarms": [{"kind": "high", "limit": 60}]}, y={})
    bench.read(x=70, y=80)
    bench.acknowledge()
    rule = AlarmRule.objects.get()
    rule.point_id = catalog().points_by_ref["plant.unit.y"].id
    rule.save()
    assert (bench.wait(1), bench.alarm.ref, bench.alarm.value) == ("unacknowledged", "plant.unit.y", 80)


def test_whoever_takes_an_unacknowledged_alarm_out_of_service_is_on_record_as_acknowledging_it(bench):
    bench.rule(kind="high", limit=60)
    bench.read(x=70)
    operations.take_out(ENGINEER, [bench.alarm.pk], "Tank drained")
    assert AlarmEvent.objects.get(action="acknowledged").user == "edwin"


def test_a_noisy_line_does_not_hide_a_ramp(bench):
    bench.rule(**RATE)
    assert ramp(bench, [BAD if second % 7 == 6 else 500 - second for second in range(20)]) == "unacknowledged"


def test_a_rate_is_not_measured_across_a_whole_window_of_bad_readings(bench):
    bench.rule(**RATE)
    assert ramp(bench, [500] * 3 + [BAD] * 21 + [100] * 3) == "normal"


@pytest.mark.parametrize("before", ["a rule", "no rule", "a restart"])
def test_a_result_from_before_its_input_was_rescaled_is_not_held_against_a_new_limit(bench, before):
    def configure(scale, *limits):
        alarms = [{"kind": "high", "limit": limit} for limit in limits]
        memory = f"memory: [{{name: twice, expression: 2 * unit.x, alarms: {alarms}}}]"
        bench.load_site(site_with(x={"scale": scale}) + memory)
        bench.step()

    def result(value):
        publish(Batch.of({catalog().points_by_ref["plant.memory.twice"].id: value}, lifetime=9000, at=bench.now))

    configure(1, *([] if before == "no rule" else [1000]))
    result(880)
    bench.wait(2)
    if before == "a restart":
        bench.restart()
    configure(0.1, 100)
    assert bench.wait(1) == "normal"
    result(88)
    assert bench.wait(3) == "normal"
    result(120)
    assert bench.wait(1) == "unacknowledged"


def test_shelving_outlasts_a_new_limit_and_not_a_new_kind(bench):
    bench.rule(kind="high", limit=60)
    bench.read(x=70)
    operations.shelve(ENGINEER, bench.alarm.pk, 60, "Known")
    bench.rule(kind="high", limit=65)
    bench.restart()
    assert bench.wait(1) == "shelved"
    rule = AlarmRule.objects.get()
    rule.kind, rule.limit = "low", 80
    rule.save()
    assert (bench.wait(1), bench.alarm.kind) == ("unacknowledged", "low")


def test_an_edit_of_one_rule_leaves_the_other_alarms_as_they_stand(bench):
    high = {"alarms": [{"kind": "high", "limit": 60, "deadband": 5}]}
    bench.configure(x=high, y=high)
    bench.read(x=70, y=0)
    bench.acknowledge()
    bench.read(x=58)
    bench.configure(x=high, y={"alarms": [{"kind": "high", "limit": 61}]})
    assert bench.wait(1) == "acknowledged"
    assert (bench.read(x=54), history()) == ("normal", ["raised", "acknowledged", "cleared"])


def test_a_new_label_rewords_the_alarm_and_loads_no_rule_again(bench):
    bench.rule(kind="high", limit=60)
    bench.read(x=70)
    rules = rule_cache().table
    point = Point.objects.get(name="x")
    point.label = "Line"
    point.save()
    bench.wait(1)
    assert (bench.alarm.source, rule_cache().table is rules) == ("unit: Line", True)
    bench.read(x=0)
    bench.read(x=70)
    assert bench.alarm.message.startswith("Line is high")


def test_the_first_reading_of_a_new_point_meets_its_rule(bench, monkeypatch):
    bench.configure(y={})
    monkeypatch.setattr("scada.alarms.rule_service.RULES_CHECKED_EVERY", 3600)
    bench.load_site(site_with(y={}, x={"alarms": [{"kind": "high", "limit": 50}]}))
    bench.publish(x=60)
    assert bench.read(x=40) == "returned"
