"""Modbus as master and slave, over RTU, ASCII, TCP and RTU-over-TCP."""
