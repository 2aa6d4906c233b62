"""The Horner panel bus, as the registry offers it."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from protocols.driver import Action, Driver, Master
from protocols.errors import SettingError
from protocols.horner.addresses import GLOBAL, POINT_HELP, PanelItem, Reference, parse_point, parse_station
from protocols.horner.explain import explain
from protocols.horner.legacy import CARD
from protocols.horner.master import HornerMaster
from protocols.horner.settings import BAUD_RATES, PointOptions, PortOptions, SimulatorOptions
from protocols.horner.simulator import HornerSimulator
from protocols.horner.status import bad_setting
from protocols.horner.tables import Tables, slots_of
from protocols.host import Host
from protocols.line import Line, Trace
from protocols.simulation import Clock, Simulator
from protocols.specs import DeviceSpec, Location, PointSpec, PortSpec
from protocols.values import DataType

_ITEMS = {
    "screen": (DataType.UINT16, "The screen on display"),
    "keys": (DataType.UINT32, "All function keys, with key 1 in the lowest bit"),
    "key": (DataType.BOOL, "Function key"),
    "status": (DataType.UINT16, "The station's status word: 0 while it answers"),
}


def _locate_item(device: DeviceSpec, point: PointSpec, item: PanelItem) -> Location:
    kind, meaning = _ITEMS[item.name]
    if parse_station(device.address) == GLOBAL:
        raise SettingError(f"'{point.address}' belongs to a panel. The global device holds only references such as %R1")
    if point.sourced:
        raise SettingError(f"'{point.address}' comes from the panel, so it takes no source", field="source")
    if point.type not in (None, kind):
        raise SettingError(f"The type of '{point.address}' is {kind}, not {point.type}", field="type")
    meaning = f"{meaning} {item.key}" if item.key else meaning
    return Location(kind, meaning, (item.name, item.key, item.key + 1), panel_part=(item.name, item.key))


def _locate_reference(point: PointSpec, reference: Reference) -> Location:
    cell = slots_of(point, reference)[0].cell
    table = "discrete" if reference.discrete else "analog"
    where = str(reference) if cell.count == 1 else f"{reference} to %{reference.type}{cell.end - 1}"
    # A change carries one word, so a panel cannot write a wider value whole.
    return Location(cell.type, f"{where} of the {table} table", (table, cell.start, cell.end), writable=cell.count == 1)


class HornerDriver(Driver):
    name = "horner"
    title = "Horner OIU037 panels"
    old_card = CARD
    line_defaults = MappingProxyType({"baud": 19200})
    actions = (Action("clear_fault", "Clear station fault", writes=False),)

    port_options = PortOptions
    point_options = PointOptions
    simulator_options = SimulatorOptions

    device_address_help = "The station, 1 to 32; or global, for a device that only holds points of the tables"
    point_address_help = POINT_HELP
    probe_point = "screen"

    def device_address(self, port: PortSpec, device: DeviceSpec) -> str:
        number = parse_station(device.address)
        return "global" if number == GLOBAL else str(number)

    def locate(self, port: PortSpec, device: DeviceSpec, point: PointSpec) -> Location:
        address = parse_point(point.address)
        if isinstance(address, PanelItem):
            return _locate_item(device, point, address)
        return _locate_reference(point, address)

    def check(self, port: PortSpec) -> None:
        options = PortOptions.read(port.options)
        if {parse_station(device.address) for device in port.devices} == {GLOBAL}:
            raise bad_setting(0xC0, "The bus has no panel. Add a device with address 1", "devices")
        if port.line.baud not in BAUD_RATES:
            rates = ", ".join(map(str, BAUD_RATES))
            raise bad_setting(0xC1, f"The panels do not run at {port.line.baud} baud. Choose from {rates}", "baud")
        if options.framing == "rtu" and port.line.data_bits != 8:
            raise SettingError("RTU needs 8 data bits. Only ASCII framing works with 7", field="data_bits")
        for device in port.devices:
            if device.commands:
                raise SettingError(f"{device.name} has commands, but a panel bus has only its scan", field="commands")
        Tables(port, options)

    def master(self, port: PortSpec, line: Line, host: Host) -> Master:
        return HornerMaster(port, line, host)

    def simulator(self, port: PortSpec, options: Mapping[str, Any], clock: Clock) -> Simulator:
        return HornerSimulator(port, SimulatorOptions.read(options), clock)

    def explain(self, port: PortSpec, trace: Trace, request: bytes | None) -> str:
        return explain(PortOptions.read(port.options), trace, request)


DRIVER = HornerDriver()
