"""A version of all the settings that pages are drawn from, by which an open page learns of an edit."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse

from scada.alarms.models.rules import RULES
from scada.mimics.store import TOPIC as MIMICS
from scada.panels.cache import TOPIC as PANELS
from scada.plant.models import Revision
from scada.plant.revisions import PLANT, RevisionCache

TOPICS = (PLANT, PANELS, MIMICS, RULES)


def _load() -> str:
    tokens = Revision.objects.filter(topic__in=TOPICS).order_by("topic").values_list("token", flat=True)
    return hashlib.blake2b(" ".join(tokens).encode(), digest_size=8).hexdigest()


edition = RevisionCache(_load, *TOPICS)


def redrawn_after_edits(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """The browser fetches this page again after an edit, and swaps in its `main`: see static/js/redraw.js."""

    @wraps(view)
    def marked(request: HttpRequest, *arguments: Any, **named: Any) -> HttpResponse:
        # Read first, so that an edit made while the page is being built counts as one that it lacks.
        vars(request)["edition"] = edition()
        return view(request, *arguments, **named)

    return marked
