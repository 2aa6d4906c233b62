"""The points of a device that is off scan say so at once, however long their last readings would stay good."""

from scada.bus.readings import Batch, Note, Quality, now_ms
from scada.bus.stream import latest
from scada.plant.catalog import PortInfo

OFF_SCAN = "Its device is off scan."


def off_scan_readings(port: PortInfo) -> Batch:
    """Bad, with their last values, for those that are not yet marked."""
    points = [point for device in port.devices if not device.enabled for point in device.points]
    last = latest([point.id for point in points if point.location.readable])
    notes = [last.notes.get(number, Note()) for number in range(len(last.rows))]
    unmarked = [number for number, note in enumerate(notes) if note.reason != OFF_SCAN]
    rows = last.rows[unmarked]
    rows["quality"], rows["noted"], rows["time"] = Quality.BAD, True, now_ms()
    return Batch(rows, {at: Note(notes[number].exact, OFF_SCAN) for at, number in enumerate(unmarked)})
