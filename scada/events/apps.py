from django.apps import AppConfig


class EventsConfig(AppConfig):
    name = "scada.events"

    def ready(self) -> None:
        from scada.events import logins  # noqa: F401
