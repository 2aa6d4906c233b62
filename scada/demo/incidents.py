"""What went wrong in the demo's invented week, so that its trends and its alarm history have something to tell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scada.history.samples import Times


class Incident(NamedTuple):
    device: str
    hours_ago: float
    minutes: int
    states: Mapping[str, float] = {}
    """By point, what it holds throughout."""
    peaks: Mapping[str, float] = {}
    """By point, what it drifts to by half time, and comes back from."""


INCIDENTS = (
    Incident("campus.ch1", 139, 90, peaks={"leaving_temp": 64.5, "entering_temp": 73}),
    Incident(
        "campus.meter", 117, 30, {"low_volts": 1}, dict.fromkeys(("volts", "volts_ab", "volts_bc", "volts_ca"), 425)
    ),
    Incident("substation.rtu", 93, 40, {"breaker3": 0, "feeder3_amps": 0}),
    Incident("substation.rtu", 70, 240, {"fans": 0}, {"oil_temp": 94}),
    Incident("substation.rtu", 44, 50, peaks={"bus_kv": 130.2}),
    Incident("pumps.station", 20, 120, peaks={"level": 11.6}),
    Incident("pumps.station", 14, 60, peaks={"discharge_pressure": 86}),
    Incident("substation.rtu", 6, 50, peaks={"bus_kv": 145.8}),
    *(Incident("pumps.station", hours, 100, peaks={"battery": 11.5}) for hours in (152, 128, 104, 80, 56, 32, 9)),
    *(Incident("substation.rtu", hours, 20, {"door": 1}) for hours in (161, 143, 120, 92.5, 69, 66, 47, 23, 17, 3)),
)


def disturbed(ref: str, times: Times, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A point's calm past, which ends at the present, with its incidents."""
    device, _, name = ref.rpartition(".")
    for incident in INCIDENTS:
        if incident.device != device:
            continue
        elapsed = (times - times[-1] + incident.hours_ago * 3_600_000) / (incident.minutes * 60_000)
        during = (elapsed >= 0) & (elapsed < 1)
        if name in incident.states:
            values = np.where(during, incident.states[name], values)
        elif name in incident.peaks:
            drift = (incident.peaks[name] - values) * np.sin(np.pi * elapsed)
            values = np.where(during, np.round(values + drift, 2), values)
    return values
