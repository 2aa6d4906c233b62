"""Every released name that has since been changed, in `protocols` and in `scada`, and what it is now.

An old name goes on working, with a `DeprecationWarning`: `protocols.aliases` sees to that. The forms of a line are:

    "old.module": "new.module"                   a module that was renamed or merged, or a package with all in it
    "module:Old": "New"                          a class, function or constant that was renamed
    "module:Old": "other.module:New"             one that was moved, and perhaps renamed
    "module:Class.old": "new"                    a method, property or attribute that was renamed

Before a colon, modules and classes go by the names that they have today.
"""

OLD_NAMES: dict[str, str] = {
    "scada.engine.reports:port_report_name": "scada.bus.reports:port_report_name",
    "scada.engine.reports:commands_report_name": "scada.bus.reports:commands_report_name",
    "scada.engine.reports:port_states": "scada.plant.port_states:port_states",
    "scada.engine.reports:command_states": "scada.plant.port_states:command_states",
}
