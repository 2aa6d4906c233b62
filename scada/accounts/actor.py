"""Who asks for something, and from where."""

from dataclasses import dataclass
from typing import Self

from django.http import HttpRequest

from scada.accounts.access import Access, access_of, client_address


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
