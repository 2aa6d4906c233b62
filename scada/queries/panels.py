"""Finding a panel that the user may see."""

from django.http import Http404

from scada.accounts.access import Access, Role
from scada.panels.cache import OF_DEVICE, panel_cache
from scada.panels.layout import Layout


def find_panel(access: Access, panel_id: str) -> Layout:
    noun = "device" if panel_id.startswith(OF_DEVICE) else "panel"
    missing = f"There is no {noun} '{panel_id.removeprefix(OF_DEVICE)}'."
    if (panel := panel_cache().find(panel_id)) is None:
        raise Http404(missing)
    access.require(Role.VIEWER, panel.site.id, missing)
    return panel
