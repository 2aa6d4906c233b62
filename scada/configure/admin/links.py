"""Addresses of admin pages, and the live elements shown beside their rows."""

from typing import Any
from urllib.parse import urlencode

from django.db.models import Model
from django.urls import reverse
from django.utils.html import format_html

Link = tuple[str, str]
"""Its words and its address."""


def page(model: type[Model] | Model, view: str, *args: Any, **query: Any) -> str:
    path = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)
    return f"{path}?{urlencode(query)}" if query else path


def link(words: object, url: str) -> str:
    return format_html('<a href="{}">{}</a>', url, words)


def link_to(row: Model, words: object = None) -> str:
    return link(row if words is None else words, page(row, "change", row.pk))


def live_state(port_ref: str, device_name: str = "") -> str:
    return format_html('<ll-state data-port="{}" data-device="{}" data-cause></ll-state>', port_ref, device_name)
