from django.apps import AppConfig


class HistoryConfig(AppConfig):
    name = "scada.history"

    def ready(self) -> None:
        from scada.engine.signals import records_collected
        from scada.history.store import store_records

        records_collected.connect(store_records)
