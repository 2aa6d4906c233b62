from django.apps import AppConfig


class PanelsConfig(AppConfig):
    name = "scada.panels"

    def ready(self) -> None:
        from django.db.models.signals import post_delete

        from scada.panels import library, sitefile, storing
        from scada.panels.models import Key, Panel, Screen, ShownPoint
        from scada.plant.revisions import touch_on_change
        from scada.plant.sitefile.parts import SITE_PARTS, SitePart

        SITE_PARTS["panels"] = SitePart(sitefile.load, sitefile.dump_panels)
        touch_on_change(library.TOPIC, Panel, Screen, Key, ShownPoint)
        post_delete.connect(storing.remove_own_points, Panel)
