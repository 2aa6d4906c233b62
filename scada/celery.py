"""The Celery application. Engines have a worker of their own, since one busy thread would upset their timing."""

from typing import Any
from urllib.parse import quote

from celery import Celery
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import InterfaceError, OperationalError
from redis import RedisError
from redis.connection import parse_url

JOBS_QUEUE = "jobs"


def broker_settings(redis_url: str) -> dict[str, Any]:
    """Kombu reads a URL's options differently from redis-py, and by itself would accept any TLS certificate."""
    try:
        parts: dict[str, Any] = parse_url(redis_url)  # type: ignore[no-untyped-call]
    except ValueError:
        raise ImproperlyConfigured("REDIS_URL should look like redis://:password@host:6379/0.") from None
    login = ":".join(quote(parts.get(key, ""), safe="") for key in ("username", "password"))
    host = parts.get("host", "localhost")
    database = parts.get("db", 0)
    if "path" in parts:
        url = f"redis+socket://{login}@{quote(parts['path'])}?virtual_host={database}"
    else:
        url = f"redis://{login}@{f'[{host}]' if ':' in host else host}:{parts.get('port', 6379)}/{database}"
    tls = {"ssl_cert_reqs": "required"} | {key: value for key, value in parts.items() if key.startswith("ssl_")}
    # Celery would let another program's CELERY_BROKER_URL override `broker_url`, but not these two.
    return {"broker_read_url": url, "broker_write_url": url, "broker_use_ssl": redis_url.startswith("rediss:") and tls}


app = Celery("longline")
app.conf.update(
    **broker_settings(settings.REDIS_URL),
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_channel_error_retry=True,
    # Otherwise a Redis whose machine vanished would be waited for until TCP gave up.
    broker_transport_options={"socket_timeout": 5, "socket_connect_timeout": 2},
    task_default_queue=JOBS_QUEUE,
    task_ignore_result=True,
    # Every job is queued again by whatever asked for it, and the services log the outage itself.
    task_annotations={"*": {"throws": (InterfaceError, OperationalError, RedisError)}},
    # Acknowledged late, a long task is delivered again while it still runs: two masters on one port.
    task_acks_late=False,
    worker_enable_remote_control=False,
    worker_enable_prefetch_count_reduction=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_hijack_root_logger=False,
    worker_redirect_stdouts=False,
)
app.autodiscover_tasks()
