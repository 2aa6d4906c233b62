"""The Celery application. Engines have a worker of their own, since one busy thread would upset their timing."""

from celery import Celery
from django.conf import settings
from django.db import InterfaceError, OperationalError
from redis import RedisError

JOBS_QUEUE = "jobs"

app = Celery("longline")
app.conf.update(
    broker_url=settings.REDIS_URL.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host="),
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
