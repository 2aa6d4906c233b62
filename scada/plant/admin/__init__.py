"""The engineer's pages for sites, ports, devices, commands and points."""

from scada.plant.admin import commands, devices, points, ports, sites  # noqa: F401
from scada.plant.admin.base import POINT_INLINES

__all__ = ["POINT_INLINES"]
