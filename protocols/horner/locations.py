"""What each point's address stands for: its type, its words and whether a panel can write it."""

from protocols.errors import SettingError
from protocols.horner.addresses import GLOBAL, PanelItem, Reference, parse_point, parse_station
from protocols.horner.tables import slots_of
from protocols.specs import DeviceSpec, Location, PointSpec
from protocols.values import DataType

_ITEMS = {
    "screen": (DataType.UINT16, "The screen on display"),
    "keys": (DataType.UINT32, "All function keys, with key 1 in the lowest bit"),
    "key": (DataType.BOOL, "Function key"),
    "status": (DataType.UINT16, "The station's status word: 0 while it answers"),
}


def locate(device: DeviceSpec, point: PointSpec) -> Location:
    address = parse_point(point.address)
    if isinstance(address, PanelItem):
        return _locate_item(device, point, address)
    return _locate_reference(point, address)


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
