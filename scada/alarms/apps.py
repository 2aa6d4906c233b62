from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AlarmsConfig(AppConfig):
    name = "scada.alarms"

    def ready(self) -> None:
        from scada.alarms import devicelog, sitefile
        from scada.alarms.checks import check_edited_rules, check_rules
        from scada.alarms.history import ALARM_TEXT
        from scada.alarms.models import RULES, AlarmRule
        from scada.configure.sitefile.parts import POINT_PARTS, PointPart
        from scada.engine.signals import device_events_logged
        from scada.plant.checks import FURTHER_CHECKS, NARROWED_CHECKS
        from scada.plant.revisions import touch_on_change

        POINT_PARTS["alarms"] = PointPart(sitefile.load, sitefile.dump_rules)
        FURTHER_CHECKS.append(check_rules)
        NARROWED_CHECKS[check_rules] = check_edited_rules
        touch_on_change(RULES, AlarmRule)
        device_events_logged.connect(devicelog.enter_unless_stored)
        post_migrate.connect(ALARM_TEXT.build_if_missing, sender=self)
