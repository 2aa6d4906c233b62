from django.apps import AppConfig
from django.db.backends.signals import connection_created

from scada.writelock import watch_writes


class EventsConfig(AppConfig):
    name = "scada.events"

    def ready(self) -> None:
        from scada.events import logins  # noqa: F401

        connection_created.connect(watch_writes)
