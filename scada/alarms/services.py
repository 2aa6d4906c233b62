from scada.alarms.health import JUDGING, WATCHING
from scada.alarms.judging import Judging
from scada.alarms.notices import Noticing
from scada.alarms.watching import Watching
from scada.services import Service, provide

provide(Service(JUDGING, "alarms", Judging, pause=0.02))
provide(Service(WATCHING, "alarms", Watching, pause=1.0))
provide(Service("notices", "jobs", Noticing, pause=1.0))
