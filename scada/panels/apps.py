from django.apps import AppConfig


class PanelsConfig(AppConfig):
    name = "scada.panels"

    def ready(self) -> None:
        from django.db.models.signals import post_delete

        from scada.configure.sitefile.parts import SITE_PARTS, SitePart
        from scada.panels import cache, persistence, sitefile
        from scada.panels.models import Key, Panel, Screen, ShownPoint
        from scada.plant.revisions import touch_on_change

        SITE_PARTS["panels"] = SitePart(sitefile.load, sitefile.dump_panels)
        touch_on_change(cache.TOPIC, Panel, Screen, Key, ShownPoint)
        post_delete.connect(persistence.remove_own_points, Panel)
