"""Everything that touches Redis: readings, latest values, leases, orders and announcements."""
