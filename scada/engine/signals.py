"""What engines store, offered to the historian and the alarms inside the same transaction."""

from django.dispatch import Signal

records_collected = Signal()
"""With `batch`: scaled archive records at the device's own times. NaN with bad quality starts a gap."""

device_events_logged = Signal()
"""With `device`, a `DeviceInfo`, and `events`, its `DeviceEvent`s, which are already in the journal."""
