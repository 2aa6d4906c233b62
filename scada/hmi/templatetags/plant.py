"""For admin's pages, whose views lie below `scada.queries` and cannot import it."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.utils.html import json_script

from scada.plant.catalog import catalog
from scada.queries.points import about

register = template.Library()


@register.simple_tag
def describe_points(points: Iterable[Any]) -> str:
    """Saves the page's scripts from asking about each. Give it rows or catalog entries that the user may see."""
    known = catalog().points
    return json_script([about(known[point.id]) for point in points if point.id in known], "points")
