from django.apps import AppConfig


class PlantConfig(AppConfig):
    name = "scada.plant"

    def ready(self) -> None:
        from scada.plant.edits import publish_saves_and_deletions

        publish_saves_and_deletions()
