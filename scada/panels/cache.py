"""Every panel, laid out and kept in memory until it or the plant changes."""

from scada.panels.autolayout import generate
from scada.panels.builder import Builder, Draft, find_named
from scada.panels.fields import spelling
from scada.panels.layout import Layout
from scada.panels.markup import respell
from scada.panels.models import Panel
from scada.plant.catalog import Catalog, DeviceInfo, catalog
from scada.plant.revisions import PLANT, RevisionCache

TOPIC = "panels"
OF_DEVICE = "device/"


def stored_drafts(plant: Catalog, **only: object) -> list[Draft]:
    """Their lines name each point as it is called now."""
    drafts = []
    for panel in Panel.objects.filter(**only).prefetch_related("screens", "keys", "shown_points"):
        site = plant.sites[panel.site_id]
        near = plant.find_device(panel.device_id)
        renamed = {
            shown.written: spelling(plant.points[shown.point_id], near)
            for shown in panel.shown_points.all()
            if find_named(plant, site.name, near, shown.written) is not plant.points[shown.point_id]
        }
        screens = list(panel.screens.all())
        for screen in screens:
            screen.lines = respell(screen.lines, renamed)
        drafts.append(Draft(panel, screens, list(panel.keys.all())))
    return drafts


class PanelCache:
    def __init__(self) -> None:
        self._plant = catalog()
        drafts = stored_drafts(self._plant)
        layouts = [Builder(draft, self._plant).layout for draft in drafts]
        self.stored = {layout.id: layout for layout in layouts}
        self.row_ids = {layout.id: draft.panel.pk for layout, draft in zip(layouts, drafts, strict=True)}
        self._of_devices = {layout.device.ref: layout for layout in reversed(layouts) if layout.device}

    def find(self, panel_id: str) -> Layout | None:
        """site.panel, or device/site.device."""
        if not panel_id.startswith(OF_DEVICE):
            return self.stored.get(panel_id)
        device = self._plant.devices_by_ref.get(panel_id.removeprefix(OF_DEVICE))
        return self._of_device(device) if device else None

    def _of_device(self, device: DeviceInfo) -> Layout:
        if device.ref not in self._of_devices:
            layout = Builder(generate(device), self._plant).layout
            layout.id = OF_DEVICE + device.ref
            self._of_devices[device.ref] = layout
        return self._of_devices[device.ref]


panel_cache = RevisionCache(PanelCache, PLANT, TOPIC)


def find_at_hand(panel_id: str) -> Layout | None:
    """A key does not wait while a large import is being read. Its control is checked against that by itself."""
    catalog.at_hand()
    known = panel_cache.last_loaded().find(panel_id) if catalog.reading_in_background else None
    return known or panel_cache().find(panel_id)
