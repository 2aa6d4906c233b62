from scada.calculated.calculator import PAUSE, Calculator
from scada.services import Service, provide

provide(Service("calculations", "alarms", Calculator, pause=PAUSE))
