from scada.panels.state_points import StatePoints
from scada.services import Service, provide

provide(Service("panels", "jobs", StatePoints))
