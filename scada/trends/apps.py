from django.apps import AppConfig


class TrendsConfig(AppConfig):
    name = "scada.trends"

    def ready(self) -> None:
        from scada.configure.sitefile.parts import SITE_PARTS, SitePart
        from scada.trends import sitefile

        SITE_PARTS["trends"] = SitePart(sitefile.load, sitefile.dump_trends)
