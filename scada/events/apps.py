from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate

from scada.writelock import watch_writes


class EventsConfig(AppConfig):
    name = "scada.events"

    def ready(self) -> None:
        from scada.events import logins  # noqa: F401
        from scada.events.models import EVENT_TEXT

        connection_created.connect(watch_writes)
        post_migrate.connect(EVENT_TEXT.build_if_missing, sender=self)
