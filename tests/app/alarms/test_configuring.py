"""Rules in site files and in admin."""

import pytest

from scada.alarms.models import Alarm, AlarmRule
from scada.configure.sitefile.exporter import export_site
from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.plant.models import Point, Site
from tests.app.alarms.conftest import history, site_with

RUNNING = {"type": "bool", "address": "coil:0", "states": {0: "Stopped", 1: "Running"}}
MISTAKES = [
    ({"kind": "hihg", "limit": 1}, "Did you mean 'high'"),
    ({"kind": "high"}, "A high alarm needs a limit"),
    ({"kind": "high", "limit": "warm"}, "limit: .*warm"),
    ({"kind": "high", "limit": "nan"}, "finite"),
    ({"kind": "high", "limit": 1, "priority": "critical"}, "Choose from"),
    ({"kind": "high", "limit": 1, "on_dealy": 1}, "Did you mean 'on_delay'"),
    ({"kind": "high", "limit": 1, "values": [1]}, "Only a state alarm"),
    ({"kind": "high", "limit": 1, "window": 5}, "Only a rate alarm"),
    ({"kind": "state", "limit": 1}, "List its codes in values"),
    ({"kind": "state", "values": [1.5]}, "whole numbers"),
    ({"kind": "rate", "limit": -5}, "above 0"),
    ({"kind": "rate", "limit": 5, "deadband": 5}, "never clear"),
    ({"kind": "deviation", "limit": 5}, "needs another point"),
    ({"kind": "deviation", "limit": 5, "other_point": "runing"}, "Did you mean 'plant.unit.running'"),
    ({"kind": "low", "limit": 5, "suppress_point": "model"}, "no number for a value"),
]


def test_mistakes_are_named_with_their_line_and_nothing_is_written(load_site):
    text = {"type": "string", "options": {"length": 4}}
    for rule, words in MISTAKES:
        with pytest.raises(ImportFailed, match=rf"(?i)line \d+.*{words}"):
            load_site(site_with(x={"alarms": [rule]}, running=RUNNING, model=text))
    with pytest.raises(ImportFailed, match="can only be 0 and 1"):
        load_site(site_with(x={**RUNNING, "alarms": [{"kind": "state", "values": [2]}]}))
    assert not Site.objects.exists()


def test_rules_round_trip(load_site):
    rules = [
        {"kind": "High-high", "limit": 0, "deadband": 0.5, "on_delay": 2, "off_delay": 3, "priority": "Urgent"},
        {"kind": "rate", "limit": 5, "window": 20, "message": "Fast: 5 °F", "guidance": "Look."},
        {"kind": "deviation", "limit": 2, "other_point": "y", "suppress_point": "running", "suppress_value": "Running"},
    ]
    running = {**RUNNING, "alarms": [{"kind": "state", "values": "stopped"}, {"kind": "quality"}]}
    load_site(site_with(x={"alarms": rules}, y={}, running=running))

    def stored():
        fields = [field.name for field in AlarmRule._meta.fields if field.name != "id"]
        return [[str(getattr(rule, name)) for name in fields] for rule in AlarmRule.objects.all()]

    before, exported = stored(), export_site(Site.objects.get())
    assert AlarmRule.objects.get(kind="state").values == [0]
    assert AlarmRule.objects.get(kind="deviation").suppress_value == 1
    assert import_site(read_site_file(exported.encode())).summary() == "no changes"
    Site.objects.all().delete()
    load_site(exported)
    assert (stored(), export_site(Site.objects.get())) == (before, exported)


def test_an_import_keeps_each_alarms_state(bench):
    first, second = {"kind": "high", "limit": 60}, {"kind": "high", "limit": 90}
    bench.configure(x={"alarms": [first, second]})
    bench.read(x=70)
    bench.acknowledge()
    bench.configure(x={"alarms": [second, {**first, "message": "Warm"}]})
    bench.configure(x={"label": "With no alarms key"})
    assert (bench.wait(1), history()) == ("acknowledged", ["raised", "acknowledged"])
    assert AlarmRule.objects.count() == 2
    import_site(read_site_file(site_with(x={}).encode()), delete_missing=True)
    assert bench.wait(1) == "normal"


def test_admin_checks_a_rule_and_keeps_to_the_engineers_sites(load_site, client_for):
    load_site(site_with(x={}))
    load_site(site_with("other", x={"alarms": [{"kind": "quality"}]}))
    mine, theirs = (Point.objects.get(device__site__name=name).pk for name in ("plant", "other"))
    engineer = client_for("engineer", "plant")
    usual = {"priority": "high", "deadband": 0, "on_delay": 0, "off_delay": 0, "window": 60, "suppress_value": 0}

    def add(**fields):
        return engineer.post("/admin/alarms/alarmrule/add/", {"point": mine, **usual, **fields})

    assert "needs a limit" in add(kind="high").text
    assert "whole numbers" in add(kind="state", values="1, x").text
    assert "valid choice" in add(kind="deviation", limit=1, other_point=theirs).text
    assert add(kind="state", values="1, 8").status_code == 302
    assert AlarmRule.objects.get(point=mine).values == [1, 8]
    assert "other.unit.x" not in engineer.get("/admin/alarms/alarmrule/").text
    assert 'value="1, 8"' in engineer.get(f"/admin/plant/point/{mine}/change/").text


def test_admin_takes_a_rule_out_of_service_before_it_has_ever_alarmed(bench, client_for):
    bench.rule(kind="high", limit=60)
    engineer = client_for("engineer")

    def act(action, **more):
        chosen = {"action": action, "_selected_action": AlarmRule.objects.get().pk, **more}
        return engineer.post("/admin/alarms/alarmrule/", chosen, follow=True).text

    assert "needs a reason" in act("take_out")
    assert ">out of service<" in act("take_out", reason="Not yet piped").lower()
    assert bench.read(x=70) == "out_of_service"
    act("put_back")
    assert Alarm.objects.get().state == "unacknowledged"
