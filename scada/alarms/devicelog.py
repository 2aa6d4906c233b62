"""Alarms from a device's own log, entered with the device's time."""

from collections.abc import Sequence
from typing import Any

from protocols.host import DeviceEvent
from scada.alarms.models import Priority, SavedState
from scada.alarms.states import Action
from scada.alarms.store import Subject, edit_alarms, history_line, storable
from scada.bus.readings import now_ms
from scada.plant.catalog import DeviceInfo

RECENT_MS = 10 * 60_000
"""A record as new as this is news, whenever it arrives. It allows for a slow poll and a drifting clock."""
PAST = "Read later from the device's log."


def log_subject(device: DeviceInfo, key: str) -> Subject:
    guidance = "The device itself logged this alarm. Check the value against the limits set in the device."
    return Subject(key, "device_log", device.site.id, device.ref, device.title, Priority.MEDIUM.value, guidance)


def enter_unless_stored(device: DeviceInfo, events: Sequence[DeviceEvent], stored: bool = False, **_: Any) -> None:
    """Receives `device_events_logged`. Engines call `enter` themselves, and say so."""
    if not stored:
        enter(device, events)


def enter(device: DeviceInfo, events: Sequence[DeviceEvent], **_: Any) -> None:
    """Every record goes into the history. It reaches the list only if it is news.

    What was logged before Longline first heard the device is not news, and neither is an
    alarm that came and went while the device was out of reach.
    """
    if not events:
        return
    now = now_ms()
    first_heard = SavedState.objects.get_or_create(name=f"first heard:{device.id}", defaults={"content": now})[
        0
    ].content
    records = [
        (log_subject(device, storable(f"log:{device.id}:{event.data.get('key', event.text)}")[:200]), event)
        for event in events
        if event.kind == "device_alarm"
    ]
    if not records:
        return
    last = {subject.key: event for subject, event in records}
    with edit_alarms() as store:
        alarms = store.alarms_of(subject for subject, _ in records)
        for subject, event in records:
            alarm = alarms[subject.key]
            active = event.data.get("active", True)
            time = round(event.time.timestamp() * 1000) if event.time else now
            # An alarm's last record says how it stands now, however long ago that was logged.
            news_since = first_heard if event is last[subject.key] else now
            news = time >= news_since - RECENT_MS
            if active and news and not alarm.active:
                store.raise_alarm(alarm, time, event.text)
            elif not active and alarm.active:
                store.move(alarm, Action.CLEARED, time)
            else:
                action = Action.RAISED if active else Action.CLEARED
                store.log(history_line(subject, action, time, storable(event.text), comment=PAST))
