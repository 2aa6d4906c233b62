from django.contrib import admin

from scada.controls.models import Control, Release, TagOut
from scada.events.admin import RecordAdmin
from scada.plant.admin.deleting import BLOCKERS

BLOCKERS[TagOut] = lambda tag: (
    f"{tag.point or tag.device} is tagged out by {tag.user}: {tag.note.rstrip('.')}. "
    "Remove the tag-out on the device's page first."
)
BLOCKERS[Release] = lambda release: (
    f"{release.point} was turned on for a pulse, and has not yet been confirmed off. Wait until it is."
)


@admin.register(Control)
class ControlAdmin(RecordAdmin):
    time_field = "created"
    list_display = ["when", "ref", "what", "state", "cause", "user", "origin"]
    list_filter = ["state", "kind"]
    search_fields = ["ref", "user"]
    fields = [
        "when",
        "ref",
        "what",
        "kind",
        "old_text",
        "new_text",
        "raw",
        "state",
        "cause",
        "agrees",
        "user",
        "origin",
    ]
