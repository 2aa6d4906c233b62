"""Exchanges recorded from real instruments: we must send the same bytes, in either role."""

import csv
import os
import struct
from pathlib import Path

import pytest

from protocols.host import Sample
from protocols.modbus.driver import DRIVER
from protocols.specs import Role
from protocols.standalone import MemoryHost
from protocols.values import DataType, WordOrder
from tests.protocols.modbus.test_master import FAST, Scripted
from tests.protocols.rig import device, point, port

pytestmark = pytest.mark.field_data

FILES = {"brainchild-io-16do": 15, "flowmeter-15lpm": 66, "wizmodbus": 44, "minimalmodbus-recorded": 36}
TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 6: "holding", 15: "coil", 16: "holding"}


def exchanges(name):
    with (Path(os.environ["LONGLINE_FIELD_DATA"]) / "frames" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    frames = [bytes.fromhex(row[key]) for row in rows for key in ("hex", "request_hex", "reply_hex") if key in row]
    assert len(frames) == 2 * FILES[name]
    return list(zip(frames[::2], frames[1::2], strict=True))


def carried(request, reply):
    """The points of an exchange and their values, worked out without our codec."""
    function, start, count = struct.unpack_from(">BHH", request, 1)
    if function in (1, 2):
        values = [bool(int.from_bytes(reply[3:-2], "little") >> bit & 1) for bit in range(count)]
    elif function in (3, 4):
        values = struct.unpack(f">{count}H", reply[3:-2])
    elif function == 16:
        values = [int.from_bytes(request[7:-2])]
    else:
        values = [{5: bool(count), 6: count, 15: bool(request[7])}[function]]
    kind = DataType.UINT32 if (function, count) == (16, 2) else None
    return {
        point(f"p{address}", f"{TABLES[function]}:{address}", type=kind): value
        for address, value in enumerate(values, start)
    }


@pytest.mark.parametrize("name", FILES)
def test_as_the_master(rig, name):
    script = Scripted(None)
    url = rig.respond(script, port("modbus").line)
    for request, reply in exchanges(name):
        values = carried(request, reply)
        unit = device("d", str(request[0]), *values, options={"write_multiple": request[1] > 6})
        script.reply = lambda _, reply=reply: reply
        polling = rig.poll(port("modbus", unit, line=FAST), url)
        if request[1] <= 4:
            polling.scanner.step()
            assert polling.host.values == {each.name: value for each, value in values.items()}
        else:
            polling.master.write(unit, *next(iter(values.items())))
        assert polling.sent == [request]
        polling.line.close()


@pytest.mark.parametrize("name", FILES)
def test_as_the_slave(name):
    for request, reply in exchanges(name):
        values, host = carried(request, reply), MemoryHost()
        host.samples = {each.name: Sample(value, good=True) for each, value in values.items()}
        points = [point(each.name, each.address, type=each.type, sourced=True, writable=True) for each in values]
        slave = DRIVER.slave(port("modbus", device("d", str(request[0]), *points), role=Role.SLAVE), host)
        assert slave.answer(request, "") == reply
        assert list(host.requests) == [(each.name, value) for each, value in values.items() if request[1] > 4]


@pytest.mark.parametrize(
    ("name", "unit", "start", "count", "address", "order", "expected"),
    [
        ("flowmeter-15lpm", "247", 0, 15, 6, "ABCD", [20.0, 15.0]),
        ("wizmodbus", "1", 1002, 2, 1002, "CDAB", [11049.11]),
    ],
)
def test_the_known_values(rig, name, unit, start, count, address, order, expected):
    replies = [reply for request, reply in exchanges(name) if request[1:6] == struct.pack(">BHH", 3, start, count)]
    value = point("value", f"holding:{address}", type=DataType.FLOAT32, order=WordOrder(order))
    ends = point("first", f"holding:{start}"), point("last", f"holding:{start + count - 1}")
    spec, seen = port("modbus", device("d", unit, value, *ends), line=FAST), []
    polling = rig.poll(spec, rig.respond(Scripted(lambda _: replies.pop(0)), spec.line))
    for _ in range(len(replies)):
        polling.scanner.run_now(polling.scanner.entries[0])
        seen.append(round(polling.host.values["value"], 2))
    assert list(dict.fromkeys(seen))[: len(expected)] == expected
