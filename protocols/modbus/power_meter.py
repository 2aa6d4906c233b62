"""The process behind the simulated `power_meter` profile: a 480 V feeder with a daily load curve."""

import math
from collections.abc import Mapping

from protocols.values import Value

SETTINGS: Mapping[str, Value] = {"demand_limit": 900, "low_volts_limit": 4320, "load_shed": False}
"""Raw values of the writable points until something is written."""

DAY = 86_400
PEAK_AT = 20 * 3600  # UTC: early afternoon in the Americas
MEAN_KW = 560.0
SWING_KW = 170.0
INSTALLED = 1_704_067_200
SHED_SHARE = 0.8
OVERLOAD = 2.4
SAG = 0.85


def wave(seconds: float, period: float, phase: float = 0.0) -> float:
    return math.sin(math.tau * seconds / period + phase)


def measure(seconds: float, settings: Mapping[str, Value], scenario: str) -> dict[str, Value]:
    """Raw values by point name, at `seconds` since 1970."""
    angle = math.tau * (seconds - PEAK_AT) / DAY
    share = (SHED_SHARE if settings["load_shed"] else 1.0) * (OVERLOAD if scenario == "overload" else 1.0)
    demand = (MEAN_KW + SWING_KW * math.cos(angle) + 18 * wave(seconds, 2300)) * share
    kw = demand + 9 * wave(seconds, 47) + 2.5 * wave(seconds, 7.3)
    volts = (486 - kw / 110 + 0.7 * wave(seconds, 13)) * (SAG if scenario == "sag" else 1.0)
    factor = 0.93 + 0.015 * wave(seconds, 310)
    amps = kw * 1000 / (math.sqrt(3) * volts * factor)
    # The integral of the daily curve, so that the counter never runs backwards, whatever the scenario.
    kwh = (MEAN_KW * (seconds - INSTALLED) + SWING_KW * DAY / math.tau * math.sin(angle)) / 3600
    values: dict[str, Value] = {
        "volts": volts,
        "amps": amps,
        "kw": kw,
        "kvar": kw * math.tan(math.acos(factor)),
        "power_factor": factor,
        "frequency": 60 + 0.02 * wave(seconds, 19),
        "demand": demand,
        "energy": max(round(kwh * 1000), 0),
        "over_demand": demand > float(settings["demand_limit"]),
        "low_volts": volts * 10 < float(settings["low_volts_limit"]),
        "breaker_closed": True,
        "model": "Longline PM-1",
    }
    for number, (line, phase) in enumerate((("ab", "a"), ("bc", "b"), ("ca", "c"))):
        values[f"volts_{line}"] = volts + 1.1 * wave(seconds, 29, number * math.tau / 3)
        values[f"amps_{phase}"] = amps * (1 + 0.02 * wave(seconds, 61, number * math.tau / 3))
    return {**values, **settings}
