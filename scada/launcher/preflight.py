"""What a host settles before it runs some of an installation's roles."""

import hashlib
import os
import tempfile
from contextlib import suppress

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection
from redis import RedisError

from scada.bus.client import bus
from scada.bus.status import processes
from scada.launcher.models import SharedKey
from scada.services import ROLES


def chosen_roles(words: list[str]) -> list[str]:
    named = " ".join(words).lower().replace(",", " ").split()
    if (unknown := [name for name in named if name not in ROLES]) or not named:
        given = f"There is no role '{unknown[0]}'. " if unknown else ""
        raise CommandError(f"{given}--roles takes any of {', '.join(ROLES)}.")
    roles = [role for role in ROLES if role in named]
    lacking = ["DATABASE_URL"] * (connection.vendor == "sqlite") + ["REDIS_URL"] * bool(settings.VALKEY_SOCKET)
    if lacking and len(roles) < len(ROLES):
        raise CommandError(
            f"The other roles would have no way to reach these. Set {' and '.join(lacking)} to the PostgreSQL "
            "and Redis that all hosts share, or leave out --roles."
        )
    return roles


def check_environment() -> None:
    if settings.HOST_NAME.replace(",", " ").split() != [settings.HOST_NAME]:
        raise CommandError(f"LONGLINE_HOST should be one word with no comma, not '{settings.HOST_NAME}'.")
    try:
        bus()
    except ValueError:
        raise CommandError("REDIS_URL should look like redis://:password@host:6379/0.") from None


def agree_on_secret_key() -> None:
    """The first web host's key becomes every web host's, so that a login holds on all of them."""
    if connection.vendor == "sqlite":
        return
    given = bool(os.environ.get("LONGLINE_SECRET_KEY"))
    own = {
        "key": "" if given else settings.SECRET_KEY,
        "digest": hashlib.sha256(settings.SECRET_KEY.encode()).hexdigest(),
    }
    shared, _ = SharedKey.objects.get_or_create(pk=1, defaults=own)
    if shared.digest == own["digest"]:
        return
    if shared.key and not given:
        _adopt(shared.key)
    elif hosts := _web_hosts():
        raise CommandError(
            f"The web role on {', '.join(hosts)} has another secret key, so each would log out the other's users. "
            "Give every web host the same LONGLINE_SECRET_KEY, or none. To change it, stop them all first."
        )
    else:
        SharedKey.objects.filter(pk=1).update(**own)


def _adopt(key: str) -> None:
    settings.SECRET_KEY = key
    with tempfile.NamedTemporaryFile("w", dir=settings.DATA_DIR, delete=False) as draft:
        draft.write(key)
        draft.flush()
        os.fsync(draft.fileno())
    os.replace(draft.name, settings.DATA_DIR / "secret_key")


def _web_hosts() -> list[str]:
    with suppress(RedisError):
        return sorted({process["host"] for process in processes() if process["role"] == "web"})
    return []
