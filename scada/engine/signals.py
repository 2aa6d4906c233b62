"""Tell extensions what engines store, inside the same transaction.

Longline's own history and alarms are called directly: see `Destinations`. An engine that has done so sends
`stored=True`. Without that, history and alarms take in what the signal brings.
"""

from django.dispatch import Signal

records_collected = Signal()
"""With `batch`: scaled archive records at the device's own times. NaN with bad quality starts a gap."""

device_events_logged = Signal()
"""With `device`, a `DeviceInfo`, and `events`, its `DeviceEvent`s, which are already in the journal."""
