"""Work that goes on all the time, in one process at a time. Each app lists its own in its `services.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from django.utils.module_loading import autodiscover_modules

ROLES = ("web", "engines", "recorder", "alarms", "jobs")
"""Each is one process of `serve`."""


class Stepper(Protocol):
    def step(self) -> object:
        """Do a little work, or wait about a second at most for some. After an error, a new stepper is made."""


@dataclass(frozen=True, slots=True)
class Service:
    name: str
    role: str
    """The role whose process runs it, under a lease."""
    make: Callable[[], Stepper]
    pause: float = 0.0
    """Seconds between steps."""

    @property
    def key(self) -> str:
        """Names its lease and its status report."""
        return f"service:{self.name}"


_SERVICES: dict[str, Service] = {}
_PERIODS: dict[str, float] = {}


def provide(service: Service) -> None:
    _SERVICES[service.name] = service


def schedule(task: str, seconds: float) -> None:
    """Have the jobs worker run a Celery task that often."""
    _PERIODS[task] = seconds


def services() -> list[Service]:
    autodiscover_modules("services")
    return list(_SERVICES.values())


def periods() -> dict[str, float]:
    autodiscover_modules("services")
    return dict(_PERIODS)
