from scada.alarms.admin import notices, rules  # noqa: F401
