"""The master on a pty, against a script. Its requests are other programs', byte for byte; the replies are laid out
from the published offsets, since no capture was found.
"""

import pytest

from protocols.roc.codec import Address, Frame, encode_frame
from protocols.specs import CommandMode, CommandSpec
from protocols.standalone import MemoryHost
from tests.protocols.rig import point, port
from tests.protocols.roc.plant import Clock, roc
from tests.protocols.roc.test_master import Canned

ONE_AND_A_HALF, TWO_AND_A_HALF = "0000c03f", "00002040"
EXCHANGES = {
    "7": ({}, "01 02 01 00 07 00 7b dd", "1e0f0a150c1a 02 02", {"reply:time": "2026-12-21 10:15:30", "reply:drift": 0}),
    "8": ({}, "01 02 01 00 08 06 1e 0f 0a 15 0c 1a 01 70", "", {}),
    "10": (
        {"count": 3},
        "f0 f0 01 03 0a 03 00 00 03 c3 f7",
        f"00 00 03 {ONE_AND_A_HALF} 07 f401 09",
        {"reply:revision": 1.5, "byte:10": 9},
    ),
    "120": (
        {},
        "01 02 01 00 78 00 5b ed",
        "0500 ef00 4703 0100 0200 0000 22 03 04 00 f000 f000 23 24 25 00 3c00",
        {"reply:event_pointer": 239, "reply:hourly_pointer": 839, "reply:daily_pointer": 34, "reply:days": 35},
    ),
    "126": (
        {},
        "01 02 01 03 7e 01 00 4d 2e",
        f"00 01 {ONE_AND_A_HALF} {TWO_AND_A_HALF * 59}",
        {"reply:minute": 1, "reply:newest": 1.5, "reply:59": 2.5},
    ),
    "128": (
        {"day": 20, "month": 12},
        "01 02 01 00 80 03 00 14 0c 92 16",
        f"00 0c 14 09 00 f401 {ONE_AND_A_HALF * 24} {TWO_AND_A_HALF * 3} 001e04150c 000f12140c {'00' * 9}",
        {"reply:day": 20, "reply:23": 1.5, "reply:daily": 2.5, "reply:maximum_time": "12-20 18:15"},
    ),
    "130": (
        {"history_point": 254, "start": 840, "count": 2},
        "01 02 01 00 82 05 00 fe 02 48 03 ec d2",
        "00 fe 02 00171f0c 00000101",
        {"reply:0": "12-31 23:00", "reply:1": "01-01 00:00"},
    ),
    "167": (
        {"tlp": "17,0,2", "count": 2},
        "01 02 01 00 a7 04 11 00 02 02 e4 23",
        f"11 00 02 02 {ONE_AND_A_HALF} {TWO_AND_A_HALF}",
        {"17,0,2": 1.5, "17,0,3": 2.5},
    ),
    "180": ({}, "f0 f0 03 01 b4 04 01 03 00 0e cb 5e", f"01 03000e {ONE_AND_A_HALF}", {"3,0,14": 1.5}),
}


@pytest.mark.parametrize("opcode", EXCHANGES)
def test_each_command_is_the_published_request_and_its_reply_is_understood(rig, opcode):
    options, request, data, expected = EXCHANGES[opcode]
    request = bytes.fromhex(request)
    unit, host = Address(*request[:2]), Address(*request[2:4])
    command = CommandSpec("entry", CommandMode.ON_DEMAND, options={"opcode": int(opcode), **options})
    device = roc(*(point(name, name, command="entry") for name in expected), address=str(unit), commands=[command])
    spec = port(
        "roc", device, options={"host_address": str(host)}, time_zone="America/Chicago", line={"timeout_ms": 20_000}
    )
    replies = [
        Frame(host, unit, int(opcode), bytes.fromhex(data)),
        Frame(host, unit, 7, bytes.fromhex(EXCHANGES["7"][2])),
    ]
    # The clock is read back after it is set.
    script = Canned(b"".join(map(encode_frame, replies[: 1 + (opcode == "8")])))
    polling = rig.poll(spec, rig.respond(script, spec.line), MemoryHost(Clock()))
    polling.scanner.run_now(polling.scanner.entries[0])
    assert (polling.sent[0], polling.host.values) == (request, expected)
