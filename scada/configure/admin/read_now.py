""" "Read now", for ports and devices."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.views.decorators.http import require_POST
from redis import RedisError

from protocols.specs import Role
from scada.bus.channels import order
from scada.configure.admin.duplicating import DuplicatingAdmin
from scada.configure.admin.links import page
from scada.configure.admin.pages import port_of


def _ask(row: Any) -> str:
    """Why it cannot be read now, or nothing if its engine was asked."""
    port = port_of(row)
    if port is None or port.role != Role.MASTER:
        return "only what is on a master port is polled"
    if not (port.enabled and row.enabled):
        return "it is off scan" if port.enabled else "the port is switched off"
    try:
        return "" if order(port.pk, "read_now", device=None if row is port else row.pk) else "no engine is running"
    except RedisError:
        return "Redis does not answer"


class PolledAdmin(DuplicatingAdmin):
    actions = ["read_now"]

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(require_POST(self.read_view))
        return [path("<int:pk>/read/", view, name=f"plant_{self.opts.model_name}_read"), *super().get_urls()]

    def beside(self, row: Any) -> dict[str, Any]:
        port = port_of(row)
        return {"read_url": page(row, "read", row.pk)} if port and port.role == Role.MASTER else {}

    def read_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        row = get_object_or_404(self.get_queryset(request), pk=pk)
        self.read_now(request, [row])
        return redirect(page(row, "change", pk))

    @admin.action(description="Read now")
    def read_now(self, request: HttpRequest, rows: Iterable[Any]) -> None:
        outcomes: dict[str, list[str]] = {}
        for row in rows:
            outcomes.setdefault(_ask(row), []).append(str(row))
        for cause, refs in outcomes.items():
            names = ", ".join(refs[:5]) + f" and {len(refs) - 5} more" * (len(refs) > 5)
            if cause:
                messages.error(request, f"Cannot read {names}: {cause}.")
            else:
                messages.success(request, f"Asked for {names} to be read now.")
