import numpy as np
import pytest
import yaml

from scada.accounts.access import Access, Role
from scada.accounts.actor import Actor
from scada.alarms import operations
from scada.alarms.models import Alarm, AlarmEvent
from scada.alarms.rule_service import RuleAlarmService
from scada.bus.readings import Batch, Note, Quality, now_ms
from scada.bus.stream import publish
from scada.plant.catalog import catalog

BAD = object()
OPERATOR = Actor("olive", "a test", Access(1, "olive", Role.OPERATOR))
ENGINEER = Actor("edwin", "a test", Access(2, "edwin", Role.ENGINEER))


def site_with(name="plant", **points):
    """A site file with one device, whose points are given by name."""
    listed = [
        {"name": point, "address": f"holding:{4 * at}", "type": "float32", **keys}
        for at, (point, keys) in enumerate(points.items())
    ]
    port = {"name": "bus", "protocol": "modbus", "url": f"/dev/tty-{name}"}
    devices = [{"name": "unit", "address": 1, "points": listed}]
    return yaml.safe_dump({"site": name, "time_zone": "America/Chicago", "ports": [{**port, "devices": devices}]})


class Bench:
    """The evaluating service, on a test clock, fed through the real stream."""

    def __init__(self, load_site):
        self.load_site = load_site
        self.now = now_ms()
        self.service = None

    def configure(self, **points):
        self.load_site(site_with(**points))
        self.step()

    def rule(self, **keys):
        """One point, named x, with one alarm."""
        self.configure(x={"unit": "V", "alarms": [keys]})

    def restart(self):
        self.service = None

    def step(self):
        self.service = self.service or RuleAlarmService(lambda: self.now)
        self.service.step()
        while not self.service._reader.caught_up:
            self.service.step()

    def publish(self, lifetime=3600, site="plant", under=None, **values):
        """`under` is the catalog that the engine goes by, if not the present one."""
        self.now += 1
        ids = {catalog().points_by_ref[f"{site}.unit.{name}"].id: value for name, value in values.items()}
        good = {point: 0.0 if value is BAD else value for point, value in ids.items()}
        rows = Batch.of(good, lifetime=int(lifetime * 1000), at=self.now).rows
        meanings = (under or catalog()).meanings[rows["id"]]
        bad = np.flatnonzero([value is BAD for value in ids.values()]).tolist()
        rows["quality"][bad], rows["noted"][bad] = Quality.BAD, True
        publish(Batch(rows, dict.fromkeys(bad, Note(None, "No reply.")), meanings))

    def read(self, **values):
        """Gives the state of the only alarm."""
        self.publish(**values)
        self.step()
        return self.state

    def wait(self, seconds):
        self.now += round(seconds * 1000)
        publish(Batch.of({999_999: 0}))  # Nobody's point: it saves the service from waiting for a reading.
        self.step()
        return self.state

    @property
    def alarm(self):
        return Alarm.objects.get()

    @property
    def state(self):
        states = list(Alarm.objects.exclude(state="normal").values_list("state", flat=True))
        return ", ".join(states) or "normal"

    def acknowledge(self):
        operations.acknowledge(OPERATOR, Alarm.objects.values_list("pk", flat=True))
        return self.state


def history():
    return list(AlarmEvent.objects.order_by("id").values_list("action", flat=True))


@pytest.fixture
def bench(load_site, monkeypatch):
    monkeypatch.setattr("scada.alarms.rule_service.RULES_CHECKED_EVERY", 0)
    monkeypatch.setattr("scada.alarms.rule_service.WAIT_MS", 1)
    return Bench(load_site)
