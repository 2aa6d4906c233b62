"""Frames, addresses and settings, with no line."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.errors import BadFrame, SettingError
from protocols.horner.codec import Change, Report, decode_report, diagnose, encode_poll, encode_report
from protocols.horner.driver import DRIVER
from protocols.horner.settings import Layout
from protocols.line import Trace
from protocols.modbus.framing import FRAMINGS, Frame
from protocols.profiles import profiles_for
from protocols.simulation import wall_clock
from protocols.values import DataType
from tests.protocols.rig import device, point, port

RTU = FRAMINGS["rtu"]
LAYOUT = Layout()
DATA = bytes.fromhex("0005 8000 000c 8008 0003 01c2")
REPLY = RTU.encode(Frame(1, b"\x04\x0c" + DATA))
words = st.integers(0, 0xFFFF)
changes = st.none() | st.builds(Change, st.integers(1, 255), words, words)
reports = st.builds(Report, st.integers(0, 2**32 - 1), words, changes, st.booleans())


def test_a_literal_poll_and_reply():
    assert RTU.encode(Frame(1, encode_poll(LAYOUT, False))) == bytes.fromhex("01 04 0000 0006 7008")
    assert encode_poll(LAYOUT, True) == bytes.fromhex("04 0100 0006")
    report = decode_report(LAYOUT, DATA)
    assert report == Report(keys=0x8000_0005, screen=12, change=Change(8, 3, 450), phase=True)
    assert encode_report(LAYOUT, report) == DATA


def test_the_layout_is_a_setting():
    layout = Layout(reply_words=7, screen_word=0, low_keys_word=6, echo_mask=0)
    assert decode_report(layout, bytes.fromhex("0009 0001 ffff 0000 0000 0000 0002")) == Report(0x10002, 9)
    with pytest.raises(SettingError, match="a word of its own"):
        Layout.read({"reply_words": 5})


@given(reports, st.sampled_from(["rtu", "ascii"]), st.data())
def test_a_report_survives_any_split(report, name, data):
    framing = FRAMINGS[name]
    wire = framing.encode(Frame(3, b"\x04\x0c" + encode_report(LAYOUT, report)))
    find = framing.reply_finder(Frame(3, encode_poll(LAYOUT, report.phase)))
    assert find(wire[: data.draw(st.integers(0, len(wire) - 1))]) is None
    assert find(wire) == (0, len(wire))
    assert decode_report(LAYOUT, framing.decode(wire).pdu[2:]) == report


@given(st.binary(max_size=30), st.booleans(), st.integers(0, 2))
def test_arbitrary_bytes_raise_only_protocol_errors(junk, framed, unit):
    data, spec = RTU.encode(Frame(unit, junk)) if framed else junk, port("horner", device("p", "1"))
    with suppress(BadFrame):
        decode_report(LAYOUT, junk)
    assert 0x81 <= diagnose(RTU, data, 1, 17) <= 0x85
    assert all(DRIVER.explain(spec, Trace(sent, data), data) for sent in (True, False))
    simulator = DRIVER.simulator(spec, {}, wall_clock)
    if span := simulator.find(data):
        reply = simulator.answer(data[slice(*span)], "")
        assert reply is None or RTU.is_frame(reply)


@pytest.mark.parametrize(
    ("received", "status"),
    [
        (b"", 0x81),
        (REPLY[:-1] + bytes([REPLY[-1] ^ 1]), 0x82),
        (RTU.encode(Frame(2, b"\x04\x0c" + DATA)), 0x83),
        (bytes.fromhex("01 04 0000 0006 7008"), 0x83),
        (b"\x55" * 300, 0x84),
        (REPLY[:9], 0x85),
        (RTU.encode(Frame(1, b"\x04\x02\x00\x00")), 0x85),
    ],
)
def test_bad_replies_have_the_manuals_codes(received, status):
    assert diagnose(RTU, received, 1, len(REPLY)) == status


def test_a_reply_is_explained_as_assumed():
    assert DRIVER.explain(port("horner"), Trace(False, REPLY), None) == (
        "Station 1: screen 12; keys 1, 3, 32; %R offset 3 changed to 450 (assumed layout)"
    )


def bus(*addresses, station="1", line=None, **options):
    points = (point(f"p{number}", address) for number, address in enumerate(addresses))
    return port("horner", device("d", station, *points), line=line, options=options)


@pytest.mark.parametrize(
    ("spec", "code"),
    [
        (bus(station="33"), 0xC0),
        (bus(station="0"), 0xC0),
        (bus(station="global"), 0xC0),
        (bus(line={"baud": 38400}), 0xC1),
        (bus(discrete_table="%R1"), 0xC6),
        (bus("%M1", "%I2"), 0xC6),
        (bus(discrete_table="%M0"), 0xC7),
        (bus("%M5", discrete_table="%M10"), 0xC7),
        (bus(discrete_length=2001), 0xC8),
        (bus("%Q2001"), 0xC8),
        (bus(analog_table="%X1"), 0xC9),
        (bus("%AI1", analog_table="%R1"), 0xC9),
        (bus("%R11", analog_length=10), 0xCA),
        (bus(analog_table="%R65500", analog_length=100), 0xCA),
        (bus("%R251"), 0xCB),
    ],
)
def test_bad_settings_have_the_manuals_codes(spec, code):
    with pytest.raises(SettingError, match=f"{code:X} hex") as raised:
        DRIVER.check(spec)
    assert raised.value.code == code


def test_the_largest_tables_are_allowed():
    spec = bus("%T2000", "%AQ1250", analog_table="%AQ1001")
    DRIVER.check(spec)
    assert DRIVER.locate(spec, spec.devices[0], spec.devices[0].points[1]).meaning == "%AQ1250 of the analog table"


def test_two_panels_cannot_fill_one_place():
    panels = (device(f"d{number}", str(number), point(f"p{number}", "%R1")) for number in (1, 2))
    with pytest.raises(SettingError, match="overlaps p1"):
        DRIVER.check(port("horner", *panels))


@pytest.mark.parametrize(
    ("address", "kind", "writable"),
    [("screen", "uint16", False), ("key:1", "bool", False), ("%R00012", "int16", True), ("m3", "bool", True)],
)
def test_addresses(address, kind, writable):
    location = DRIVER.locate(port("horner"), device("d", "1"), point("p", address))
    assert (location.type, location.writable) == (kind, writable)


@pytest.mark.parametrize(
    ("station", "bad", "said"),
    [
        ("1", point("p", "key:33"), "not a Horner address"),
        ("global", point("p", "screen"), "belongs to a panel"),
        ("1", point("p", "screen", sourced=True), "takes no source"),
        ("1", point("p", "%M1", type=DataType.INT16), "its type is bool"),
        ("1", point("p", "%R1", options={"fail_value": 40000}), "does not fit"),
        ("1", point("p", "%R1", options={"quality_bit": "%R2"}), "quality bit"),
    ],
)
def test_bad_points(station, bad, said):
    with pytest.raises(SettingError, match=said):
        DRIVER.locate(port("horner"), device("d", station), bad)


def test_the_profile_names_each_status():
    entries = {entry["name"]: entry for entry in profiles_for("horner")["oiu037"].points}
    assert entries["status"]["states"][0x81] == "Timeout (81)"
    for name, entry in entries.items():
        assert DRIVER.locate(port("horner"), device("d", "1"), point(name, entry["address"])).readable
