from django.apps import AppConfig


class PlantConfig(AppConfig):
    name = "scada.plant"

    def ready(self) -> None:
        from scada.plant.models import Command, Device, Point, Port, Site
        from scada.plant.revisions import PLANT, touch_on_change

        touch_on_change(PLANT, Site, Port, Device, Command, Point)
