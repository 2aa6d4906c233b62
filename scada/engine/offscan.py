"""The points of a device that is off scan say so at once, however long their last readings would stay good."""

import numpy as np

from scada.bus.readings import Batch, Note, Quality, now_ms
from scada.bus.stream import latest
from scada.plant.catalog import PortInfo
from scada.plant.meaning import matching

OFF_SCAN = "Its device is off scan."


def off_scan_readings(port: PortInfo) -> Batch:
    """Bad, with their last values, for those that are not yet marked."""
    points = [point for device in port.devices if not device.enabled for point in device.points]
    points = [point for point in points if point.location.readable]
    meanings = np.array([point.meaning for point in points], np.uint32)
    last = matching(latest([point.id for point in points]), meanings)
    notes = [last.notes.get(number, Note()) for number in range(len(last.rows))]
    unmarked = [number for number, note in enumerate(notes) if note.reason != OFF_SCAN]
    rows = last.rows[unmarked]
    rows["quality"] = Quality.BAD
    rows["noted"] = True
    rows["time"] = now_ms()
    marks = {at: Note(notes[number].exact, OFF_SCAN) for at, number in enumerate(unmarked)}
    return Batch(rows, marks, meanings[unmarked])
