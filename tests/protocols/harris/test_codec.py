from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.errors import BadFrame, ProtocolError, Refused
from protocols.harris import framing
from protocols.harris import messages as m
from protocols.harris.codec import Layout, decode_reply, decode_request, encode_reply, encode_request, reply_length
from protocols.harris.driver import DRIVER
from protocols.harris.messages import Status
from protocols.harris.ports import PortType
from protocols.harris.settings import PortOptions
from protocols.host import Pulse
from protocols.line import Trace
from tests.protocols.harris.ends import ASSUMED, Served, frame, served
from tests.protocols.rig import bit_errors, device, point, port

WIRE = PortOptions()
PORTS = tuple(map(PortType, ["analog", "status", "status63", "accumulator12", "accumulator24", "accumulator32"]))
LAYOUT = Layout(PORTS, WIRE)

six, twelve, bit = st.integers(0, 63), st.integers(0, 4095), st.integers(0, 1)
pulses = st.none() | st.builds(Pulse, st.sampled_from(["raise", "lower"]), st.integers(1, 31).map(lambda n: 100 * n))
data_dumps = st.builds(m.DataDump, st.tuples(six, six, st.integers(0, 31), st.integers(0, 31)))
status_dumps = st.builds(m.StatusDump, st.tuples(st.integers(0, 32), six))
requests = st.one_of(
    data_dumps,
    status_dumps,
    st.sampled_from([m.ChangeCheck(), m.PowerFailReset(), m.PortScan()]),
    *(st.builds(kind, six) for kind in (m.ChangeDump, m.FreezeInterval)),
    *(st.builds(kind, six, st.integers(0, 31), bit) for kind in (m.ControlArm, m.ControlOperate)),
    *(st.builds(kind, six, six, twelve) for kind in (m.SetpointArm, m.SetpointOperate)),
    st.builds(m.RaiseLower, six, st.tuples(*[pulses] * 6)),
    st.builds(m.TimeSync, st.integers(0, 2**30 - 1)),
    st.builds(m.TimeAdjust, twelve),
    st.builds(m.PlainTimeSync, six, six, six),
)
wires = st.builds(
    PortOptions,
    lower_bit=bit,
    complement_setpoint=st.booleans(),
    accumulator_order=st.sampled_from(["high_first", "low_first"]),
    extra_status_character=st.booleans(),
)
bodies = st.lists(six, max_size=9).map(bytes)
sealed = st.builds(lambda first, rest: frame((bytes([first]) + rest).hex()), st.sampled_from([0x45, 0x40, 5]), bodies)
anything = st.binary(max_size=40) | sealed | requests.map(lambda request: encode_request(5, request, WIRE))
MOVES = (Pulse("lower", 100), None, Pulse("raise", 3100), None, None, None)


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("45 08 03 21 00 1F 00 00 00", m.RaiseLower(3, MOVES), {}),
        ("45 08 03 01 00 3F 00 00 00", m.RaiseLower(3, MOVES), {"lower_bit": 0}),
        (
            "45 08 03 05 00 00 00 00 00",
            m.RaiseLower(3, (Pulse("raise", 125), *[None] * 5)),
            {"raise_lower_unit_ms": 25},
        ),
        ("45 09 03 00 13 12", m.SetpointArm(3, 0, 1234), {}),
        ("45 0A 03 3F 2C 2D", m.SetpointOperate(3, 0, 1234), {}),
        ("45 0A 03 00 13 12", m.SetpointOperate(3, 0, 1234), {"complement_setpoint": False}),
        ("45 17 0C 22 38", m.PlainTimeSync(12, 34, 56), {}),
        ("45 18 0F", m.FreezeInterval(15), {}),
    ],
)
def test_assumed_requests_are_as_documented(text, message, options):
    wire = PortOptions(**options)
    assert decode_request(frame(text), wire) == (5, message)
    assert encode_request(5, message, wire) == frame(text)


@pytest.mark.parametrize(
    ("options", "counts", "text"),
    [
        ({}, (1, 1), "05 00 00  01 02 03 04 00  03 3F 3F 3F 3F 3E 00"),
        ({"accumulator_order": "low_first"}, (1, 1), "05 00 00  03 04 01 02 00  3F 3E 3F 3F 03 3F 00"),
        ({"accumulator_count": "words"}, (2, 3), "05 00 00  01 02 03 04 00  03 3F 3F 3F 3F 3E 00"),
    ],
)
def test_wide_accumulators_are_as_documented(options, counts, text):
    layout = Layout((PortType.ACCUMULATOR24, PortType.ACCUMULATOR32), PortOptions(**options))
    reply = decode_reply(frame(text), m.DataDump(counts), layout)
    assert [port.values for port in reply.ports] == [(0o01020304,), (2**32 - 2,)]
    assert encode_reply(5, reply, layout) == frame(text)


def test_a_value_wider_than_its_accumulator_is_not_a_reading():
    with pytest.raises(BadFrame, match="32 bits"):
        decode_reply(frame("05 00 00 04 00 00 00 00 00 00"), m.DataDump((1,)), Layout((PortType.ACCUMULATOR32,), WIRE))


@pytest.mark.parametrize("duration", [0, 50, 250, 3200])
def test_a_pulse_is_never_rounded(duration):
    with pytest.raises(Refused) as refused:
        encode_request(5, m.RaiseLower(2, (Pulse("raise", duration), *[None] * 5)), WIRE)
    assert "multiple of 100 ms, up to 3100 ms" in refused.value.describe()


@given(six, requests, wires)
def test_requests_round_trip(address, message, wire):
    assert decode_request(encode_request(address, message, wire), wire) == (address, message)


@given(data_dumps | status_dumps, wires, st.randoms(use_true_random=False))
def test_dumps_round_trip(dump, wire, random):
    layout = Layout(PORTS, wire)
    ports = tuple(
        m.PortValues(port, tuple(random.randint(*PORTS[port].limits) for _ in range(count)), Status(port))
        for port, count in layout.asked(dump)
    )
    reply = m.DataReply(3, Status.OFFLINE, ports) if isinstance(dump, m.DataDump) else m.StatusReply(ports)
    assert decode_reply(encode_reply(5, reply, layout), dump, layout) == reply


@given(requests, st.binary(max_size=6).map(lambda noise: bytes(byte & 0x3F for byte in noise)))
def test_a_request_is_found_when_its_last_character_comes_and_no_sooner(message, noise):
    def find(received):
        return framing.find_request(received, lambda _, op: LAYOUT.body_length(op))

    stream = noise + encode_request(5, message, WIRE)
    assert not any(find(stream[:end]) for end in range(len(stream)))
    assert find(stream) == find(stream + noise) == (len(noise), len(stream))


@given(requests, st.booleans())
def test_a_reply_is_found_behind_an_echo_however_they_are_split(message, echoed):
    request, length = encode_request(5, message, WIRE), reply_length(message, LAYOUT)
    stream = request * echoed + frame("05" + "00" * (length - 2))
    assert not any(framing.find_reply(stream[:end], request, length) for end in range(len(stream)))
    assert framing.find_reply(stream, request, length) == (len(stream) - length, len(stream))


def test_an_echoed_operate_is_not_taken_for_its_reply():
    assert framing.find_reply(frame("45 07 05 05"), frame("45 07 05 05"), 2) is None


@given(anything, requests)
def test_decoders_raise_only_their_own_errors(data, message):
    with suppress(ProtocolError):
        assert encode_request(*decode_request(data, WIRE), WIRE)[:2] == data[:2]
    with suppress(ProtocolError):
        assert encode_reply(data[0] if data else 0, decode_reply(data, message, LAYOUT), LAYOUT)[0] == data[0]


@given(st.lists(anything, max_size=8), st.booleans())
def test_the_slave_answers_well_formed_frames_or_nothing(stream, check_lrc):
    points = [served("a", "0/0"), served("s", "1/0", writable=True), point("u", "2/0", writable=True)]
    rtu = Served(*points, served("kwh", "4/0"), options={**ASSUMED, "check_lrc": check_lrc})
    for reply in filter(None, map(rtu.send, stream)):
        assert reply == frame("05" + reply[1:-1].hex())


SPEC = port("harris", device("rtu", "5"))


@given(anything, st.none() | anything)
def test_explain_always_has_words(data, request_bytes):
    assert DRIVER.explain(SPEC, Trace(False, data), request_bytes)


@pytest.mark.parametrize(
    ("text", "asked", "words"),
    [
        ("45 06 03 05", None, "To RTU 5: Control arm (op 06), 3/2 to state 1"),
        ("40 18 0F", None, "To every RTU: Freeze interval (op 18), every 15 minutes, assumed layout"),
        ("45 12 01", None, "Op code 12 is not supported"),
        ("05 3F 03", "45 03", "From RTU 5: change queue overflowed; offline, power fail"),
        ("05 01 00 13 12 3F 3F 00", "45 00 02 00", "From RTU 5: 1 change; OK; port 0 (OK): 1234 -1"),
    ],
)
def test_explain(text, asked, words):
    assert DRIVER.explain(SPEC, Trace(False, frame(text)), asked and frame(asked)) == words


def test_a_frame_with_any_bit_wrong_is_neither_found_nor_decoded():
    request, reply = frame("45 06 01 04"), frame("05 01 04")
    _, arm = decode_request(request, WIRE)
    assert decode_reply(reply, arm, LAYOUT)
    assert (framing.find_request(request, lambda *_: 2), framing.find_reply(reply, request, 4)) == ((0, 5), (0, 4))
    for damaged in bit_errors(request, 7):
        assert framing.find_request(damaged, lambda *_: 2) is None
        with pytest.raises(BadFrame):
            decode_request(damaged, WIRE)
    for damaged in bit_errors(reply, 7):
        assert framing.find_reply(damaged, request, 4) is None
        with pytest.raises(BadFrame):
            decode_reply(damaged, arm, LAYOUT)
