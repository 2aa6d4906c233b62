"""What was under way before a restore must not go on after it: in the backup, and in Redis."""

import shutil

from django.conf import settings
from django.core.management.base import CommandError
from django.db import transaction
from redis import RedisError

from scada.alarms.models import Notice
from scada.backup.archive import Manifest
from scada.bus.forgetting import forget_everything
from scada.controls.ledger import journal, move
from scada.controls.models import Control, Release, State
from scada.events.journal import record
from scada.plant.models import Revision
from scada.plant.revisions import touch

REDIS_IS_STALE = "redis is stale"
"""A revision's topic. It is in the restored data itself, so whichever Redis is next used with it is cleared."""


@transaction.atomic
def settle(manifest: Manifest) -> list[str]:
    """Gives what somebody should go and check."""
    for control in Control.objects.filter(state__in=[State.SELECTED, State.SENT]):
        if control.state == State.SELECTED:
            move(control, State.CANCELLED, "A backup was restored.")
        else:
            move(control, State.UNKNOWN, "The backup that was restored was made before its outcome was known.")
    warnings = []
    # The pulse ended long ago, and the output may be on again for a good reason. Memory points are as they were.
    for release in Release.objects.exclude(control__port_id=None).select_related("control"):
        cause = "A pulse was under way when the backup was made. Check that the output is as it should be."
        journal(release.control, "release dropped", cause)
        warnings.append(f"{release.control.ref}: {cause}")
        release.delete()
    Notice.objects.filter(outcome=Notice.Outcome.WAITING).delete()
    record("backup", f"Restored the backup made on {manifest.host} at {manifest.made:%Y-%m-%d %H:%M:%S} UTC")
    touch(REDIS_IS_STALE)
    return warnings


def clear_stale_redis() -> None:
    """Call it before any role starts. Readings name points by id, and after a restore an id may mean another point."""
    stale = Revision.objects.filter(topic=REDIS_IS_STALE)
    if not stale.exists():
        return
    with transaction.atomic():
        if not stale.delete()[0]:  # Another machine has just done it.
            return
        try:
            forget_everything()
        except RedisError as error:
            if not settings.VALKEY_SOCKET:
                raise CommandError(f"After a restore Redis must be cleared, and it does not answer: {error}") from None
        if (embedded := settings.DATA_DIR / "valkey").exists():
            shutil.rmtree(embedded)
