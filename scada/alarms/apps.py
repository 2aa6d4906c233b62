from django.apps import AppConfig


class AlarmsConfig(AppConfig):
    name = "scada.alarms"

    def ready(self) -> None:
        from scada.alarms import sitefile
        from scada.plant.sitefile.parts import POINT_PARTS, PointPart

        POINT_PARTS["alarms"] = PointPart(sitefile.load, sitefile.dump_rules)
