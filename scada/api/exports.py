from typing import Annotated

from django.http import HttpRequest
from ninja import Router
from pydantic import Field

from scada.accounts.access import access_of
from scada.exports import tracking

router = Router(tags=["exports"])

Name = Annotated[str, Field(pattern=tracking.NAME)]


@router.get("/exports/{name}")
def get_export(request: HttpRequest, name: Name) -> tracking.ExportProgress:
    """How far your download has come, if you asked for it with `?progress=NAME`."""
    return tracking.look_up(access_of(request).user_id, name)


@router.delete("/exports/{name}")
def cancel_export(request: HttpRequest, name: Name) -> dict[str, str]:
    """Break off your download."""
    tracking.cancel(access_of(request).user_id, name)
    return {}
