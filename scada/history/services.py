from scada.history.recorder import Recorder
from scada.history.retention import RetentionService
from scada.history.sql import BREATH
from scada.services import Service, provide

provide(Service("recorder", "recorder", Recorder))
provide(Service("retention", "recorder", RetentionService, pause=BREATH))
