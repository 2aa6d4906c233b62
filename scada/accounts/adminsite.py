"""Django admin, open to engineers rather than to `is_staff`."""

from typing import Any

from django.contrib.admin import AdminSite
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect


class EngineersSite(AdminSite):
    site_header = site_title = "Longline"
    index_title = "Configuration"

    def has_permission(self, request: HttpRequest) -> bool:
        from scada.accounts.access import Role, access_of  # The site is built before models can be imported.

        return access_of(request).anywhere(Role.ENGINEER)

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        """Only someone who is logged in gets this far."""
        if self.has_permission(request):
            return redirect("admin:index")
        raise PermissionDenied("Configuration needs the engineer role.")
