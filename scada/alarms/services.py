from scada.alarms.health import JUDGING, WATCHING
from scada.alarms.notifier import Notifier
from scada.alarms.rule_service import RuleAlarmService
from scada.alarms.system_service import SystemAlarmService
from scada.services import Service, provide

provide(Service(JUDGING, "alarms", RuleAlarmService, pause=0.02))
provide(Service(WATCHING, "alarms", SystemAlarmService, pause=1.0))
provide(Service("notices", "jobs", Notifier, pause=1.0))
