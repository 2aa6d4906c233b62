"""A point map's addresses: undoing what spreadsheets do to them, and having the driver complete bare numbers."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from protocols.errors import SettingError
from protocols.maps import ListedAddress, Numbering
from protocols.registry import driver_for
from scada.configure.sitefile.problems import Entry, Problems
from scada.plant.models import Device
from scada.tables.choices import Choice, Unreadable
from scada.tables.reader import Table, simplified

NUMBERING = Choice(
    "addresses",
    "Bare numbers as addresses",
    {
        Numbering.REFERENCE: "40101 is holding:100",
        Numbering.WIRE: "as on the wire, from 0",
        Numbering.FROM_ONE: "one more than on the wire",
    },
)
TABLE = Choice(
    "table",
    "Table of rows that name none",
    {"holding": "holding registers and coils", "input": "input registers and discrete inputs"},
)

_DATE = re.compile(
    r"[0-9]{1,2}[-. ]+[A-Za-z]{3}|[A-Za-z]{3}[-. ]+[0-9]{1,2}"
    r"|20[0-9]{2}-[0-9]{2}-[0-9]{2}|([0-9]{1,2}[./]){2}20[0-9]{2}"
)


class Addresses:
    def __init__(self, table: Table, answers: Mapping[str, str], problems: Problems, *, wire: bool) -> None:
        """`wire`: the kind of file is known to hold wire addresses."""
        self._notes = table.notes
        self._problems = problems
        titles = {simplified(title) for title in table.titles}
        # VOLTTRON's plain Modbus driver takes wire addresses, and reads what is not writable from the input tables.
        self._volttron = {"volttronpointname", "modbusregister"} <= titles and "table" not in titles
        numbering = answers.get(NUMBERING.name) or (Numbering.WIRE if self._volttron or wire else None)
        self._numbering = Numbering(numbering) if numbering else None
        self._usual_table = answers.get(TABLE.name, "")

    def complete(self, device: Device, entries: Sequence[Entry], stored: Mapping[str, str]) -> None:
        """`stored` has the address of each of the device's points, by name."""
        has_bits = any(re.search(r"\.[1-9][0-9]?$", entry.text("address")) for entry in entries)
        pending = []
        listed = []
        for entry in entries:
            table = str(entry.pop("table", None) or "")
            address = entry.text("address")
            before = stored.get(entry.text("name"), "")
            if not (table or self._numbering) and before and address in (before, before.lstrip("0")):
                entry["address"] = before  # From an export, though a spreadsheet drops the zeros of 00001.
            elif _DATE.fullmatch(address):
                cure = "Format the column as text, and type it again."
                self._problems.add(entry, "address", f"A spreadsheet has turned this into a date ({address}). {cure}")
                entry["address"] = None
            elif address:
                is_state = entry.get("type") == "bool"
                # A bool at 40101.0 is bit 0, but one at 3.0 is coil 3.
                may_be_bit = is_state and (has_bits or (len(address) > 6 and address[0] in "34"))
                address = _whole(address, may_be_bit=may_be_bit or (has_bits and not entry.get("type")))
                pending.append(entry)
                listed.append(ListedAddress(address, table, is_state, self._table_for(entry)))
        if device.port:
            self._ask_driver(device.port.protocol, pending, listed)

    def _table_for(self, entry: Entry) -> str:
        if self._usual_table or not self._volttron:
            return self._usual_table
        return "holding" if entry.get("writable") else "input"

    def _ask_driver(self, protocol: str, entries: Sequence[Entry], listed: Sequence[ListedAddress]) -> None:
        try:
            result = driver_for(protocol).complete_addresses(listed, self._numbering)
        except SettingError as error:
            raise Unreadable(error.describe(), TABLE if error.field == "table" else NUMBERING) from None
        for entry, address in zip(entries, result.addresses, strict=True):
            entry["address"] = address
        for index, problem in result.problems.items():
            self._problems.add(entries[index], "table", problem)
        if result.note:
            self._notes.append(result.note)
        if self._volttron and not self._usual_table:
            self._notes.append(
                "As in VOLTTRON, writable points are holding registers and coils, "
                "and the others are input registers and discrete inputs."
            )


def _whole(address: str, *, may_be_bit: bool) -> str:
    """9.0, 4.0101E+04 and 40,101 are numbers that a spreadsheet has dressed up. 40101.0 may be bit 0."""
    address = unicodedata.normalize("NFKC", address)
    if re.fullmatch(r"[1-9][0-9]{0,2}[,. ][0-9]{3}", address):
        return address[:-4] + address[-3:]
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+?0?[0-6]", address):
        return f"{float(address.replace(',', '.')):.10g}"
    return address if may_be_bit else re.sub(r"^([0-9]+)[.,]0+$", r"\1", address)
