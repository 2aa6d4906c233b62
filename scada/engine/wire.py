"""What belongs to a port itself, and not to one configuration of it."""

from dataclasses import dataclass, field

from scada.engine.control_queue import ControlQueue
from scada.engine.releases import Releases
from scada.engine.spare_line import SpareLine
from scada.engine.turns import Turns


@dataclass(slots=True)
class Wire:
    releases: Releases
    controls: ControlQueue
    spare_line: SpareLine = field(default_factory=SpareLine)
    turns: Turns = field(default_factory=Turns)
    set_on: set[int] = field(default_factory=set)
    """The ids of the outputs that a control has turned on, and none has turned off since. Reads may lag behind it."""
