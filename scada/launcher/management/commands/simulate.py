import signal
from collections.abc import Mapping
from threading import Event
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from protocols.errors import ProtocolError
from protocols.line import Line, LineSettings
from protocols.registry import driver_for
from protocols.simulation import Simulation, wall_clock
from scada.launcher.arguments import add_port_arguments, given_options, only, port_from
from scada.plant.sitefile.problems import suggest


class Command(BaseCommand):
    help = "Answer on a port as a device would, until Ctrl-C."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        add_port_arguments(parser)
        parser.add_argument("--time-zone", default="UTC", help="the zone of the device's clock; default: UTC")
        parser.add_argument("--paced", action="store_true", help="answer no faster than the baud rate allows")
        parser.add_argument("--silent", action="store_true", help="never answer")
        parser.add_argument("--late", type=float, default=0.0, metavar="SECONDS", help="delay each reply")
        parser.add_argument("--corrupt", type=int, default=0, metavar="N", help="spoil the first N replies")
        parser.add_argument("--noise", action="store_true", help="put stray bytes around each reply")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            simulation = self._build(options)
            simulation.line.open()
        except ProtocolError as error:
            raise CommandError(error.words()) from None
        except LookupError:
            raise CommandError(f"There is no time zone '{options['time_zone']}'.") from None
        for fault in ("silent", "late", "corrupt", "noise"):
            setattr(simulation.faults(), fault, options[fault])
        stop = Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        self.stdout.write(f"Simulating {options['protocol']} {', '.join(options['address'])} on {options['url']}")
        self.stdout.flush()
        simulation.run(stop)

    def _build(self, arguments: Mapping[str, Any]) -> Simulation:
        driver, options = driver_for(arguments["protocol"]), given_options(arguments["option"])
        models = (LineSettings, driver.port_options, driver.device_options, driver.simulator_options)
        known = {name for model in models for name in model.model_fields}
        for key in options.keys() - known:
            raise CommandError(f"There is no option '{key}'. {suggest(key, known)}")
        port = port_from(arguments, options, time_zone=arguments["time_zone"])
        simulator = driver.simulator(port, only(options, driver.simulator_options), wall_clock)
        return Simulation(Line(port.line), simulator, paced=arguments["paced"])
