from django.apps import AppConfig


class MimicsConfig(AppConfig):
    name = "scada.mimics"

    def ready(self) -> None:
        from scada.mimics import sitefile
        from scada.plant.sitefile.parts import SITE_PARTS, SitePart

        SITE_PARTS["mimics"] = SitePart(sitefile.load, sitefile.dump_mimics)
