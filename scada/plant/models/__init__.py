from scada.plant.models.devices import Command, Device
from scada.plant.models.points import Point
from scada.plant.models.revision import Edit, Revision
from scada.plant.models.sites import Port, Site

__all__ = ["Command", "Device", "Edit", "Point", "Port", "Revision", "Site"]
