"""When an engine reports on a port."""

from scada.bus import status
from scada.bus.reports import port_report_name
from scada.engine.report_schedule import ReportSchedule


class Runner:
    session = None
    stats = None
    problem = ""

    def __init__(self, port_id):
        self.port_id = port_id


def test_news_goes_at_once_and_the_rest_only_for_a_watcher_or_before_it_expires(app):
    runners = [Runner(1), Runner(2), Runner(3)]
    schedule = ReportSchedule()
    assert list(schedule.send(runners, 0.0)) == [1, 2, 3]
    assert list(schedule.send(runners, 0.5)) == []
    runners[0].problem = "Unplugged"
    status.want(port_report_name(3))
    assert list(schedule.send(runners, 1.0)) == [1, 3]
    assert status.reported([port_report_name(1)]) == [{"state": "down", "cause": "Unplugged"}]
    assert list(schedule.send(runners, 1.5)) == [2, 3]
