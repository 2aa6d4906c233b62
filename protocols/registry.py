"""The protocols by name. A new one is a folder and a line here."""

from functools import cache
from importlib import import_module

from protocols.driver import Driver
from protocols.errors import SettingError

PROTOCOLS = {
    "modbus": "protocols.modbus",
    "roc": "protocols.roc",
    "york": "protocols.york",
    "harris": "protocols.harris",
    "optrol": "protocols.optrol",
    "horner": "protocols.horner",
}


@cache
def driver_for(name: str) -> Driver:
    if name not in PROTOCOLS:
        raise SettingError(f"Unknown protocol '{name}'. Choose from: {', '.join(PROTOCOLS)}", field="protocol")
    driver: Driver = import_module(f"{PROTOCOLS[name]}.driver").DRIVER
    return driver
