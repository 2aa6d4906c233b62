from scada.panels.presence import Presence
from scada.services import Service, provide

provide(Service("panels", "jobs", Presence))
