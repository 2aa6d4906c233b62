"""Deciding who is to be told of which alarms, and in what words."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from scada.alarms.history import site_time
from scada.alarms.models import RANKS, Alarm, Notice, NoticeReceipt, NoticeRule, Priority
from scada.alarms.polling import any_row
from scada.alarms.states import WAITING
from scada.alarms.tasks import CLAIM, send_notice
from scada.bus.readings import now_ms
from scada.plant.catalog import catalog

QUIET = 2.0
"""Alarms are gathered until no more has come for this many seconds,"""
GATHER = 15.0
"""or for this long in all."""
FLOOD = 10
"""After more alarms than this in 10 minutes, a recipient gets one notice every `FLOOD_REST` at most."""
FLOOD_REST = timedelta(minutes=5)
LISTED_IN_DIGEST = 20
_IS_WAITING = f"state IN {tuple(state.value for state in WAITING)}"


class Notifier:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._gathering: dict[int, dict[int, float]] = {}
        """By recipient and alarm, when it was first seen to be due."""

    def step(self) -> None:
        clock = self._clock()
        gathering = {}
        for recipient_id, alarms in due(now_ms()).items():
            known = self._gathering.get(recipient_id, {})
            seen = {alarm.pk: known.get(alarm.pk, clock) for alarm in alarms}
            gathering[recipient_id] = seen
            gathered = clock - max(seen.values()) >= QUIET or clock - min(seen.values()) >= GATHER
            if gathered and not _resting(recipient_id, alarms):
                _post(recipient_id, alarms)
        self._gathering = gathering
        _queue()


def due(now: int) -> dict[int, list[Alarm]]:
    """By recipient, the alarms that have waited long enough and of which it has not been told."""
    if not any_row(NoticeRule) or not any_row(Alarm, _IS_WAITING):
        return {}
    rules = list(NoticeRule.objects.all())
    waiting = list(Alarm.objects.filter(state__in=WAITING))
    told = set(NoticeReceipt.objects.filter(alarm__state__in=WAITING).values_list("recipient_id", "alarm_id", "since"))
    found: dict[int, dict[int, Alarm]] = defaultdict(dict)
    for rule in rules:
        stages = (rule.recipient_id, rule.delay), (rule.second_recipient_id, rule.delay + rule.second_delay)
        for alarm in waiting:
            if rule.site_id not in (None, alarm.site_id) or RANKS[alarm.priority] > RANKS[rule.priority]:
                continue
            for recipient_id, delay in stages:
                waited = not delay or now - (alarm.since or 0) >= delay * 1000
                if recipient_id and waited and (recipient_id, alarm.pk, alarm.since) not in told:
                    found[recipient_id][alarm.pk] = alarm
    return {recipient_id: list(alarms.values()) for recipient_id, alarms in found.items()}


def _resting(recipient_id: int, alarms: Sequence[Alarm]) -> bool:
    """Urgent alarms cut the rest to a minute."""
    now = timezone.now()
    recent = Notice.objects.filter(recipient_id=recipient_id, created__range=(now - timedelta(minutes=10), now))
    sent = list(recent.values_list("created", "alarms"))
    rest = timedelta(minutes=1) if any(alarm.priority == Priority.URGENT for alarm in alarms) else FLOOD_REST
    return sum(count for _, count in sent) > FLOOD and now - max(created for created, _ in sent) < rest


def _post(recipient_id: int, alarms: Sequence[Alarm]) -> None:
    title, body = compose(alarms)
    told = [NoticeReceipt(recipient_id=recipient_id, alarm=alarm, since=alarm.since or 0) for alarm in alarms]
    with transaction.atomic():
        Notice.objects.create(recipient_id=recipient_id, title=title, body=body, alarms=len(alarms))
        NoticeReceipt.objects.bulk_create(
            told, update_conflicts=True, update_fields=["since"], unique_fields=["recipient", "alarm"]
        )


def _queue() -> None:
    """A job that is lost with its worker is queued again when the claim lapses."""
    if not any_row(Notice, "next_attempt IS NOT NULL"):
        return
    now = timezone.now()
    for notice_id, attempts in Notice.objects.filter(next_attempt__lte=now).values_list("pk", "attempts"):
        if Notice.objects.filter(pk=notice_id, next_attempt__lte=now).update(next_attempt=now + CLAIM):
            send_notice.apply_async((notice_id, attempts), retry=False)


def compose(alarms: Sequence[Alarm]) -> tuple[str, str]:
    """A title of one line, and a body of plain text."""
    ordered = sorted(alarms, key=lambda alarm: (RANKS[alarm.priority], alarm.since or 0, alarm.pk))
    first = ordered[0]
    if len(ordered) == 1:
        title = f"{first.priority.capitalize()} alarm at {_site(first)}: {first.message}"
        lines = [_line(first), *filter(None, [first.guidance])]
    else:
        counts = Counter(alarm.priority for alarm in ordered)
        sites = {_site(alarm) for alarm in ordered}
        where = sites.pop() if len(sites) == 1 else f"{len(sites)} sites"
        title = f"{len(ordered):,} alarms at {where}: {', '.join(f'{n:,} {name}' for name, n in counts.items())}"
        lines = [_line(alarm) for alarm in ordered[:LISTED_IN_DIGEST]]
        rest = len(ordered) - LISTED_IN_DIGEST
        if rest > 0:
            lines.append(f"... and {rest:,} more.")
    return " ".join(title.split())[:200], "\n".join(lines)


def _site(alarm: Alarm) -> str:
    site = catalog(1).find_site(alarm.site_id)
    return site.title if site else "Longline"


def _line(alarm: Alarm) -> str:
    when = site_time(alarm.since or 0, alarm.site_id).strftime("%Y-%m-%d %H:%M:%S %Z")
    about = ", ".join(filter(None, (alarm.source, alarm.ref, "" if alarm.active else "since returned to normal")))
    return f"{when} [{alarm.priority}] {alarm.message} ({about})"
