from scada.alarms.models import AlarmEvent
from scada.demo.loading import SITE_FILES
from scada.demo.seed_alarms import SIMULATED, seed_alarms
from scada.demo.seed_history import seed_history
from scada.history import series
from scada.plant.catalog import catalog


def test_the_demos_alarm_history_agrees_with_its_trends_and_says_that_it_is_simulated(load_site):
    load_site((SITE_FILES / "30-substation.yaml").read_text().replace("url: pty", "url: /dev/null"))
    seed_history()
    seed_alarms()
    cleared, acknowledged, raised = AlarmEvent.objects.filter(ref="substation.rtu.oil_temp")
    assert [line.action for line in (raised, acknowledged, cleared)] == ["raised", "acknowledged", "cleared"]
    oil = next(point for point in catalog().points.values() if point.name == "oil_temp")
    during = series.read(oil, raised.time, cleared.time + 1).values
    assert during[0] > 90 > 88 >= during[-1]
    assert {line.comment for line in AlarmEvent.objects.all()} == {SIMULATED}
