"""An operator who watches and controls a plant all through a fault, and then checks what no fault may do."""

import json
import time
from collections import Counter
from contextlib import suppress
from itertools import count, cycle

import httpx2
from websockets.exceptions import WebSocketException

from tests.waiting import eventually

RECOVERY = 15 + 0.7
"""Seconds from the end of a fault's cause, with the ports' timeout."""
DEADLINE = 10.0
DEAD_AFTER = 5.0
"""The readings' lifetime, and the time to tell a client that it has run out."""
PAGE = 1000
ALL_TIME = {"start": "2000-01-01T00:00:00Z", "end": "2200-01-01T00:00:00Z"}


class Witness:
    def __init__(self, rig, stack, devices, log=None):
        self.stack, self.devices = stack, devices
        self._log = log or (lambda: stack.log)
        self.shown = {}
        """By device name: the count and its quality, as a screen has them."""
        self._dead_values = []
        self._operated = {}
        """By the value that it writes, which no other does: each control's id, device and time."""
        self._kept = set()
        self._excused = {device.name: set() for device in devices}
        self._checked = dict.fromkeys(self._excused, 0)
        stack.token()
        rig.background(self._watch)
        rig.background(self._operate)
        self.await_recovery(60)
        self.check(losing=3)

    def await_recovery(self, seconds=RECOVERY):
        """Until all is healthy, and the screen shows values that were read from now on."""
        began, counts = time.monotonic(), {device.name: len(device.served) for device in self.devices}

        def recovered():
            shown = dict(self.shown)
            fresh = all(
                name in shown and shown[name][1] == "good" and shown[name][0] > old for name, old in counts.items()
            )
            return fresh and self.stack.healthy()

        eventually(recovered, seconds, lambda: (self.shown, self.health(), self._log()))
        return time.monotonic() - began

    def health(self):
        reply = self.stack.http(None).get("/healthz")
        assert reply.status_code == (200 if reply.json()["status"] == "ok" else 503)
        return reply.json()["parts"]

    def await_ill_health(self, *parts):
        def reported():
            return any(trouble != "ok" for part, trouble in self.health().items() if part in parts)

        eventually(reported, 10, self.health)

    def await_shown(self, device, quality):
        eventually(lambda: self.shown.get(device.name, (0, ""))[1] == quality, 10, lambda: self.shown)

    def trip(self, device):
        """An alarm comes and goes. The device must still be polled for that."""
        device.tripped.append(first := len(device.served) + 2)
        eventually(lambda: len(device.served) > first + 3, RECOVERY, self._log)

    def check(self, losing=0):
        """`losing` is how many of each device's replies may have been lost since the last check."""
        for device in self.devices:
            assert device.had_one_master, device.name
            self._check_history(device, losing)
        assert self._dead_values == []
        self._check_controls()
        self._check_alarms()
        kept = {("event", each["id"], each["text"]) for each in self._all("events")}
        kept |= {("alarm", each["id"], each["action"]) for each in self._all("alarm-history")}
        assert self._kept <= kept
        self._kept = kept
        assert "Traceback" not in self._log(), self._log()

    def _all(self, path, **query):
        """Newest first. A line that comes meanwhile pushes others on to the next page, so they are read twice."""
        found = {}
        for offset in count(0, PAGE):
            items = self.stack.get(path, limit=PAGE, offset=offset, **query)["items"]
            found |= {each["id"]: each for each in items}
            if len(items) < PAGE:
                break
        return [found[each] for each in sorted(found, reverse=True)]

    def _check_history(self, device, losing):
        def stored():
            values = self.stack.get(f"history/plant.{device.name}.count", **ALL_TIME)["values"]
            return (
                [value for value in values if value is not None]
                if max(filter(None, values), default=0) >= last
                else None
            )

        last = len(device.served)
        counts = eventually(stored, what=self._log)
        assert len(counts) == len(set(counts))
        missing = set(range(1, last + 1)) - set(counts) - self._excused[device.name]
        assert min(missing, default=last + 1) > self._checked[device.name], "a stored sample has gone"
        assert len(missing) <= losing, (device.name, sorted(missing), self._log())
        self._excused[device.name] |= missing
        self._checked[device.name] = last

    def _check_controls(self):
        def outcomes():
            events = reversed(self._all("events", kind="control"))
            lines = [(each["data"].get("control"), each["data"]["outcome"]) for each in events]
            return lines if "sent" not in [dict(lines).get(each) for each, _, _ in operated.values()] else None

        first = len(self._operated)
        eventually(lambda: len(self._operated) > first + len(self.devices), what=self._log)
        operated = dict(list(self._operated.items())[:-1])
        journal = eventually(outcomes, 2 * DEADLINE, self._log)
        for device in self.devices:
            writes = list(device.writes)
            assert set(Counter(value for value, _ in writes).values()) == {1}, "a control was repeated, or none works"
            for value, heard in writes:
                control, meant_for, asked = self._operated[value]
                assert (meant_for, heard - asked < DEADLINE) == (device, True)
                assert value not in operated or (control, "sent") in journal
        for value, (control, device, _) in operated.items():
            outcome = dict(journal).get(control)
            assert outcome == "unknown" or (outcome == "done") == (value in dict(device.writes)), (control, outcome)

    def _check_alarms(self):
        due = Counter(
            (f"plant.{device.name}.trip{each}", action)
            for device in self.devices
            for each in range(len(device.tripped))
            for action in ("raised", "cleared")
        )

        def logged():
            return Counter(
                (each["ref"], each["action"]) for each in self._all("alarm-history") if each["kind"] == "high"
            )

        eventually(lambda: logged() == due, what=lambda: (logged(), due))

    def _watch(self, stop):
        while not stop.wait(0.2):
            with suppress(OSError, WebSocketException), self.stack.socket() as client:
                client.send("subscribe", points=[f"plant.{device.name}.count" for device in self.devices])
                while not stop.is_set():
                    self._look(client)
            self.shown = {}

    def _look(self, client):
        with suppress(TimeoutError):
            if (message := json.loads(client.connection.recv(0.2)))["type"] == "values":
                client.send("ack", seq=message["seq"])
                self.shown |= {ref.split(".")[1]: reading[:2] for ref, reading in message["values"].items()}
        for device in self.devices:
            value, quality = self.shown.get(device.name, (0, ""))
            if quality == "good" and (age := time.monotonic() - device.served[value - 1]) > DEAD_AFTER:
                self._dead_values.append((device.name, value, age))

    def _operate(self, stop):
        with httpx2.Client(
            base_url=self.stack.url, headers=self.stack.http().headers, timeout=30, trust_env=False
        ) as http:
            for value, device in zip(count(1), cycle(self.devices)):
                if stop.wait(0.4):
                    return
                with suppress(httpx2.TransportError):
                    reply = http.post(
                        "/api/v1/controls", json={"point": f"plant.{device.name}.setpoint", "value": value}
                    )
                    if reply.status_code == 200:
                        self._operated[value] = reply.json()["id"], device, time.monotonic()
                        http.post(f"/api/v1/controls/{reply.json()['id']}/operate")
