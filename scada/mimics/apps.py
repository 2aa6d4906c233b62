from django.apps import AppConfig


class MimicsConfig(AppConfig):
    name = "scada.mimics"

    def ready(self) -> None:
        from scada.mimics import sitefile, store
        from scada.mimics.models import Mimic
        from scada.plant.revisions import touch_on_change
        from scada.plant.sitefile.parts import SITE_PARTS, SitePart

        SITE_PARTS["mimics"] = SitePart(sitefile.load, sitefile.dump_mimics)
        touch_on_change(store.TOPIC, Mimic)
