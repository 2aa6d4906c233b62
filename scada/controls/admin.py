from django.contrib import admin

from scada.controls.models import Control
from scada.events.admin import RecordAdmin


@admin.register(Control)
class ControlAdmin(RecordAdmin):
    list_display = ["created", "ref", "what", "state", "cause", "user", "origin"]
    list_filter = ["state", "kind"]
    search_fields = ["ref", "user"]
    exclude = ["fingerprint", "site_id", "port_id", "device_id", "point_id", "user_id"]
