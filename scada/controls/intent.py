"""What someone asks for, who asks, and the ways of saying no."""

from dataclasses import dataclass
from typing import Self

from django.http import HttpRequest
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictFloat, StrictInt, StrictStr

from scada.accounts.access import Access, access_of, client_address

MAX_PULSE_MS = 60_000


class Intent(BaseModel):
    """A point with a value or an action, or a device with a command or an action."""

    model_config = ConfigDict(frozen=True)

    point: str | None = Field(None, max_length=200, description="site.device.point")
    device: str | None = Field(None, max_length=200, description="site.device")
    value: StrictBool | StrictInt | StrictFloat | StrictStr | None = Field(
        None, description="A number in the point's unit, a state or its label, text, or a device action's argument."
    )
    action: str | None = Field(None, max_length=64, description="raise or lower for a point; a device's own otherwise.")
    duration_ms: int | None = None
    command: str | None = Field(None, max_length=64)
    meaning: int | None = Field(
        None, description="The point's or device's `meaning` as shown. If it has changed, the request is refused."
    )


@dataclass(frozen=True, slots=True)
class Actor:
    name: str
    origin: str
    access: Access | None
    """None for a remote master or a real panel, whose right is the served point's `writable`."""

    @classmethod
    def of(cls, request: HttpRequest) -> Self:
        access = access_of(request)
        return cls(access.name, f"{client_address(request)} by HTTP", access)

    @property
    def user_id(self) -> int | None:
        return self.access.user_id if self.access else None


class Refusal(Exception):
    """Nothing was done. `status` is the HTTP status that fits."""

    status = 409


class NotFound(Refusal):
    status = 404


class Forbidden(Refusal):
    status = 403


class Invalid(Refusal):
    status = 422
