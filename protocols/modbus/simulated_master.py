"""A PLC that reads everything a slave port serves, for the demo."""

from dataclasses import replace
from threading import Event

from protocols.line import Line
from protocols.modbus.master import ModbusMaster
from protocols.scanner import Scanner
from protocols.specs import PortSpec, Role
from protocols.standalone import MemoryHost

LONGEST_WAIT = 1.0


def read_slave(port: PortSpec, line: Line, stop: Event) -> None:
    """It never writes: the demo's setpoints are the visitor's to change."""
    devices = tuple(
        replace(device, points=tuple(replace(point, sourced=False, command=None) for point in device.points))
        for device in port.devices
    )
    scanner = Scanner(ModbusMaster(replace(port, role=Role.MASTER, devices=devices), line, MemoryHost()))
    while not stop.wait(min(max(scanner.wait(), 0), LONGEST_WAIT)):
        if scanner.wait() <= 0:
            scanner.step()
