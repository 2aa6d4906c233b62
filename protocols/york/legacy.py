"""Turning a 3100/3150-YRK card's configuration, slave table and page list into ports, chillers and points."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from protocols.errors import SettingError
from protocols.legacy import Conversion, OldCard
from protocols.listing import Block, Listing, Problems, from_listing, read_each
from protocols.listing.prosoft import BAUD_CODES
from protocols.specs import Role
from protocols.york.addresses import MAX_CHILLERS, PAGES, STATIONS, Kind, kind_of

BAUD = 0
TIMEOUT = 1
SLAVE_COUNTS = 2
LAST_STATE = 6
SLAVES = 10
CONFIG_WORDS = 40
BACKPLANE = {4: "read block count", 5: "block transfer delay"}
SHORTEST_TIMEOUT_MS = 20_000
SLOWEST_BAUD = 1200
PRIORITIES = ("high",) * 10 + ("medium",) * 10 + ("low",) * 70
FLOAT_PLACES = 3


def convert(listing: Listing, role: Role) -> Conversion:
    config = listing.configuration()
    pages = listing.block("pages", "N12:0")
    notes: list[str] = []
    problems = Problems()
    if configured := config.peek(CONFIG_WORDS):
        with problems:
            rates = {code: baud for code, baud in BAUD_CODES.items() if baud >= SLOWEST_BAUD}
            baud = config.choice(BAUD, "the baud rate's code", rates)
        with problems:
            stations = read_each(lambda port: _stations(config, port), (1, 2))
            if not any(stations):
                raise config.error(
                    SLAVE_COUNTS, "no chiller is active. Check the numbers of slaves, and the slave table"
                )
    with problems:
        if not (points := _points(pages, notes)):
            raise SettingError(f"The listing has no page list at {pages.start}", field="at")
    problems.raise_any()
    if configured:
        ports = list(_ports(config, baud, stations, points, notes))
    else:
        ports = [_port(1, {}, [_chiller(1, "", {}, points)])]
        notes.append(
            f"There is no configuration at {config.start}: one chiller is assumed, at station 1 and 9600 baud."
        )
    notes += [
        "Values are in their own units, not tenths, so the card's three float positions have no counterpart.",
        "Nothing is read until the port is commissioned and its dialogue_confirmed option is on.",
        "Writes are off. Make pages 1-8 writable as needed, with limits, and turn on the port's writes_enabled option.",
    ]
    return Conversion(ports, notes)


def _points(pages: Block, notes: list[str]) -> list[dict[str, Any]]:
    points: dict[int, dict[str, Any]] = {}
    problems = Problems()
    for at, priority in enumerate(PRIORITIES):
        if not (word := pages.get(at)):
            continue
        float_place, page = divmod(word, 256)
        if float_place > FLOAT_PLACES or not page:
            problems.found.append(pages.error(at, f"{word} is not a page, nor a page plus 256, 512 or 768 for a float"))
            continue
        if page not in PAGES:
            notes.append(f"{pages.name(at)}: page {page} has no counterpart, since pages end at {PAGES[-1]}.")
            continue
        if page in points:
            notes.append(f"{pages.name(at)}: page {page} is listed again, and keeps its first priority.")
        point = {"name": f"page_{page}", "label": f"Page {page}", "address": page, "options": {"priority": priority}}
        points.setdefault(page, point)
        if float_place and kind_of(page) is not Kind.ANALOG:  # An analog page is a float in any case.
            points[page]["type"] = "float64"
    problems.raise_any()
    return list(points.values())


def _ports(
    config: Block, baud: int, stations: list[list[int]], points: list[dict[str, Any]], notes: list[str]
) -> Iterator[dict[str, Any]]:
    line = {"baud": baud, "timeout_ms": max(config.get(TIMEOUT), SHORTEST_TIMEOUT_MS)}
    options = {"on_failure": "hold" if config.get(LAST_STATE) else "blank"}
    first, second = stations
    if first:
        yield _port(1, line, [_chiller(station, "", options, points) for station in first])
    if second:
        chillers = [_chiller(station, "_port2" if station in first else "", options, points) for station in second]
        yield _port(2, line, chillers)
    notes.append(
        f"{config.name(LAST_STATE)}: 'last state on comm fail' is taken to mean that a dead chiller's values "
        f"{'are held' if config.get(LAST_STATE) else 'are blanked'}; the manual does not say."
    )
    notes += config.without_counterpart(BACKPLANE, "there is no backplane")


def _stations(config: Block, port: int) -> list[int]:
    table = config.at(SLAVES + MAX_CHILLERS * (port - 1))
    stations: list[int] = []
    problems = Problems()
    for at in range(config.word(SLAVE_COUNTS + port - 1, f"the number of slaves on port {port}", 0, MAX_CHILLERS)):
        with problems:
            station = table.word(at, f"slave {at + 1} of port {port}", 0, STATIONS[-1])
            if station in stations:
                raise table.error(at, f"station {station} is on port {port} twice")
            if station:
                stations.append(station)
    problems.raise_any()
    return stations


def _port(number: int, line: Mapping[str, int], chillers: list[dict[str, Any]]) -> dict[str, Any]:
    return {"name": f"york{number}", "label": f"York port {number}", "protocol": "york", **line, "devices": chillers}


def _chiller(station: int, suffix: str, options: Mapping[str, str], points: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "name": f"chiller{station}{suffix}",
        "label": f"Chiller {station} on port 2" if suffix else f"Chiller {station}",
        "address": station,
        "options": dict(options),
        "points": deepcopy(points),
    }


CARD = OldCard("ProSoft 3100/3150-YRK", Role.MASTER, from_listing(convert), ("config", "pages"))
