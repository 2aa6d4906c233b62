"""A device's points as a table that imports again unchanged."""

from collections.abc import Iterator
from typing import Any

from scada.configure.pointmap.headings import column_keys
from scada.configure.sitefile.exporter import SiteExporter, flow_text
from scada.plant.models import Device
from scada.tables.writing import Row, Sheet, csv_chunks, defuse, xlsx_chunks

ALWAYS = ("name", "address", "type", "unit", "scale", "offset", "label", "writable")
"""The other keys get a column if any point uses them."""
_DEFAULTS = {"writable": False, "key": False, "history": True, "scale": 1, "offset": 0}


def export_points(device: Device, *, workbook: bool) -> Iterator[bytes]:
    points = SiteExporter(device.site).points(device)
    used = {key for point in points for key in point}
    keys = [*ALWAYS, *(key for key in column_keys() if key in used and key not in ALWAYS)]
    rows: list[Row] = [keys, *([_cell(key, point.get(key, _DEFAULTS.get(key))) for key in keys] for point in points)]
    if not workbook:
        return csv_chunks([str(cell).upper() if isinstance(cell, bool) else cell for cell in row] for row in rows)
    # A workbook's text is never a formula, but the reader would take a leading apostrophe for a defused one.
    kept = ([defuse(cell) if str(cell)[:1] == "'" else cell for cell in row] for row in rows)
    return xlsx_chunks(Sheet(device.name, kept, widths=(28, 16, 10, 10, 10, 10, 40)))


def _cell(key: str, value: Any) -> object:
    if key == "states" and value and all(words.replace(" ", "").isalnum() for words in value.values()):
        return "; ".join(f"{code}={words}" for code, words in value.items())
    if isinstance(value, dict | list):
        return flow_text(value)
    if isinstance(value, float) and len(repr(value)) > 16:
        return repr(value)  # As a number, a spreadsheet would keep only 15 digits of it.
    return value
