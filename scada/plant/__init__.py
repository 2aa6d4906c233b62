"""Sites, ports, devices, commands and points."""
