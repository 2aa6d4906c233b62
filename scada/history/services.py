from scada.history.recorder import Recorder
from scada.services import Service, provide

provide(Service("recorder", "recorder", Recorder))
