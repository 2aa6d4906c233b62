from scada.controls.sweeper import Sweeper
from scada.services import Service, provide

provide(Service("controls", "jobs", Sweeper, pause=0.25))
