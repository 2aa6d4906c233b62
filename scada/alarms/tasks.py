from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from scada.alarms.delivery import deliver
from scada.alarms.models import Notice
from scada.celery import app
from scada.events.journal import record

RETRIES = (5, 15, 60, 300, 900, 1800, 3600)
"""Seconds before each further attempt. They are kept in the database: Celery's own would be lost with its worker."""
CLAIM = timedelta(minutes=2)


@app.task(name="alarms.send_notice")
def send_notice(notice_id: int, attempts: int) -> None:
    """Of two jobs for the same attempt, only one sends."""
    notices = Notice.objects.filter(pk=notice_id, outcome=Notice.Outcome.WAITING)
    if notices.filter(attempts=attempts).update(attempts=attempts + 1, next_attempt=timezone.now() + CLAIM):
        attempt(Notice.objects.select_related("recipient").get(pk=notice_id), RETRIES[attempts:])


def attempt(notice: Notice, retries: tuple[int, ...] = ()) -> None:
    notice.problem = deliver(notice.recipient.url, notice.title, notice.body)
    with transaction.atomic():
        if notice.problem and retries:
            notice.next_attempt = timezone.now() + timedelta(seconds=retries[0])
        else:
            notice.outcome = Notice.Outcome.FAILED if notice.problem else Notice.Outcome.SENT
            notice.next_attempt = None
            outcome = f"failed. {notice.problem}" if notice.problem else "was sent."
            record("notice", f"The notice '{notice.title}' to {notice.recipient} {outcome}")
        notice.save()
