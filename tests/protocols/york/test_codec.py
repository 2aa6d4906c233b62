"""The replies here are invented: no transcript of a real translator is public."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.errors import BadFrame, NoReply, ProtocolError, SettingError
from protocols.line import Trace
from protocols.values import DataType
from protocols.york import codec
from protocols.york.driver import DRIVER
from protocols.york.settings import PortOptions
from tests.protocols.rig import device, point
from tests.protocols.york.bench import START, chiller, york

OPTIONS = PortOptions()
PORT = york()


def value_of(frame, page=9):
    address = f"f02s01p{page:02}"
    return codec.decode_value(codec.decode_reply(frame, address, OPTIONS), address, page, OPTIONS).value


def test_entries_are_spelt_as_in_the_manual():
    entries = [(5, 1), (5, 0), (1, 44), (1, 44.26), (1, 1), (1, -0.01), (1, -5)]
    spelt = ["e1e", "e0e", "e44.0e", "e44.3e", "e1.0e", "e0.0e", "e-5.0e"]
    assert [codec.encode_entry(page, value, OPTIONS) for page, value in entries] == spelt
    assert codec.encode_command("close link", PortOptions(line_ending="crlf")) == b"close link\r\n"


def test_a_reply_is_split_into_echo_lines_and_prompt():
    reply = codec.decode_reply(b"F02S01P09\r\nP09  LCHW.TEMP   44.2\r\n\r\nXL> ", "f02s01p09", OPTIONS)
    assert reply == codec.Reply(("P09 LCHW.TEMP 44.2",), "XL>", echoed=True)
    assert codec.decode_value(reply, "f02s01p09", 9, OPTIONS) == codec.PageValue(44.2, "LCHW.TEMP", named=True)


@pytest.mark.parametrize(
    ("frame", "page", "value"),
    [
        (b"44.2\r>", 9, 44.2),
        (b"f02s01p09\n44.2\n>", 9, 44.2),
        (b"f02s01p09 44.2\n\r>", 9, 44.2),
        (b"\r\nSYS 1 OIL 2   -3.5 DEG F\r\n>", 9, -3.5),
        (b"\r\nP1.TEMP2=44.25\xf8F\r\n>", 9, 44.25),
        (b"\r\nPage 16: MOTOR: 87% FLA\r\n>", 16, 87),
        (b"\r\nFEATURE 02 SECTION 01\r\nP30 HOURS 123456789.125 HRS\r\n>", 30, 123456789.125),
        (b"\x00\xff\x13\x1b[2K\r\n\x00\x00LCHW\t44.2\r\n>\x00\xff\x13", 9, 44.2),
        (b"\r\nSYS 2 RUN Made\r\n>", 34, 1),
        (b"\r\nSYS 1 RUN OPEN\r\n>", 34, 0),
        (b"\r\n1.0\r\n>", 5, 1),
    ],
)
def test_values_are_read_tolerantly(frame, page, value):
    assert value_of(frame, page) == value


@pytest.mark.parametrize(
    ("text", "page"),
    [
        (b"", 9),
        (b"PAGE 9", 9),
        (b"SYS 1 OIL ----", 9),
        (b"SENSOR OPEN", 9),
        (b"LCHW 4\xb44.2", 9),
        (b"LCHW - 4.2", 9),
        (b"HOURS 12,345", 30),
        (b"44.2\r\n54.1", 9),
        (b"RUN 2", 34),
        (b"nan", 9),
    ],
)
def test_doubtful_text_gives_no_value(text, page):
    with pytest.raises(codec.Unreadable):
        value_of(b"\r\n" + text + b"\r\n>", page)


@pytest.mark.parametrize("frame", [b"P10 RCHW 54.0\r>", b"f02s01p10\r54.0\r>", b"Connected to station 3\r>"])
def test_a_reply_to_something_else_is_refused(frame):
    with pytest.raises(BadFrame):
        value_of(frame)


def test_errors_carry_the_manuals_numbers():
    silent, other = (codec.decode_error(codec.Reply((text,)), OPTIONS) for text in ("ERR 43", "** Error 7: BUSY"))
    assert (type(silent), silent.code, other.code) == (NoReply, 143, 107)
    assert "chiller panel is not answering" in silent.describe()


def test_a_listing_drops_lines_that_ran_together_or_were_misnumbered():
    lines = ("P77 A 1.0", "P78 B 2.0MP79 C 3.0", "P80 D 4.0", "P81 E 5.0", "P82 F 6.0", "P81 G 7.0")
    assert codec.decode_list(codec.Reply(lines), OPTIONS) == {77: 1.0, 80: 4.0}


@given(st.integers(-99_999, 99_999))
def test_an_analog_entry_round_trips_and_is_never_the_start_command(tenths):
    entry = codec.encode_entry(1, tenths / 10, OPTIONS)
    assert codec.decode_entry(entry) == tenths / 10
    assert entry != codec.ACCESS


@given(
    st.decimals(-99_999, 99_999, places=3),
    st.sampled_from(["", "f02s01p09"]),
    st.sampled_from(["", "SYS 1 OIL ", "P09 T2=", "Page 9: "]),
    st.sampled_from(["", " PSIG", "%"]),
    st.sampled_from(["\r", "\n", "\r\n", "\n\r"]),
)
def test_a_reply_is_whole_only_at_its_prompt_however_it_is_split(value, echo, label, unit, newline):
    frame = newline.join([echo, f"{label}{value}{unit}", "XL>"]).encode()
    found = [codec.find_reply(frame[:end], "f02s01p09", OPTIONS) for end in range(len(frame) + 1)]
    assert found == [None] * len(frame) + [(0, len(frame))]
    assert value_of(frame) == float(value)


WORDS = [b"\r\n", b">", b"1", b"P09 ", b"ERROR ", b"LINK OPEN 0,", b"Password:", b"e1e", b"f02s01p09", b"list", b" "]
anything = st.lists(st.binary(max_size=6) | st.sampled_from(WORDS), max_size=12).map(b"".join)


@given(anything, anything | st.none(), st.booleans())
def test_any_bytes_raise_only_our_own_errors(data, request, sent):
    reply = codec.decode_reply(data, "f02s01p09", OPTIONS)
    codec.decode_opened(reply, OPTIONS)
    codec.decode_list(reply, OPTIONS)
    with suppress(ProtocolError):
        value_of(data)
    assert DRIVER.explain(PORT, Trace(sent, data), request)
    assert DRIVER.simulator(york(chiller(1)), {}, clock=lambda: START).answer(data, "")


@pytest.mark.parametrize(
    ("password", "data", "masked"),
    [
        (1, b"1\r", b"****\r"),
        (1, b"1\r\nLOGGED ON\r\n>", b"****\r\nLOGGED ON\r\n>"),
        (1, b"\x00\xff1\r\nERROR 3\r\n>", b"\x00\xff****\r\nERROR 3\r\n>"),
        (1, b"logon\r\nPassword: 1\r\n", b"logon\r\nPassword: ****\r\n"),
        (1, b"\r\n1\r\nLOGGED ON\r\n>", b"\r\n****\r\nLOGGED ON\r\n>"),
        (1, b"e1e\r", None),
        (1, b"open 0,01\r", None),
        (1, b"f02s01p01\r\nP01 SYS 1 LEAD 1\r\n>", None),
        (1, b"\r\n1\r\n>", None),
        ("s3cret", b"\r\nUNKNOWN COMMAND s3cret\r\n>", b"\r\nUNKNOWN COMMAND ****\r\n>"),
    ],
)
def test_the_password_is_masked_and_nothing_else(password, data, masked):
    assert DRIVER.mask(york(options={"password": password}), data) == (masked or data)


@pytest.mark.parametrize(
    ("request_", "data", "words"),
    [
        (None, b"1\r", "Password"),
        (None, b"****\r", "Password"),
        (None, b"open 0,03\r", "Open the link to station 3"),
        (None, b"f02s01p09\r", "Select and read page 9"),
        (None, b"e44.0e\r", "Enter 44.0"),
        (b"f02s01p62\r", b"1\r\n>", "Page 62 is 1"),
        (b"1\r", b"1\r\nHELLO\r\n>", "Text: HELLO"),
        (b"open 0,03\r", b"\r\nLINK OPEN 0,03\r\n>", "The link to station 3 is open"),
    ],
)
def test_the_monitor_explains(request_, data, words):
    assert DRIVER.explain(PORT, Trace(request_ is None, data), request_) == words


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"opened_pattern": "link open"}, "{station}"),
        ({"opened_pattern": ".*{station}"}, "echo"),
        ({"closed_pattern": ".*"}, "empty reply"),
        ({"prompt": "("}, "Not a regular expression"),
        ({"password": "e1e"}, "start a chiller"),
        ({"logon_command": "logon\rx"}, "one line"),
        ({"write_address": "f02s01p05"}, "{xx}"),
        ({"write_exceptions": ["9=f01s01p01"]}, "from 1 to 8"),
        ({"on_words": ["Open"]}, "both"),
    ],
)
def test_unsafe_settings_are_refused(options, cause):
    with pytest.raises(SettingError) as refusal:
        PortOptions.read(options)
    assert cause in refusal.value.message


def test_addresses():
    def locate(address, **more):
        return DRIVER.locate(PORT, device("ch", "3"), point("p", address, **more))

    assert {DRIVER.device_address(PORT, device("ch", spelt)) for spelt in ("3", "03", "0,03")} == {"3"}
    assert [(place.type, place.writable) for place in map(locate, ("1", "P05", "9", "34", "56", "82"))] == [
        (DataType.FLOAT64, True),
        (DataType.BOOL, True),
        (DataType.FLOAT64, False),
        (DataType.BOOL, False),
        (DataType.INT32, False),
        (DataType.FLOAT64, False),
    ]
    for address in ("0", "83", "", "nine", "9.5"):
        with pytest.raises(SettingError, match="1 to 82"):
            locate(address)
    with pytest.raises(SettingError, match="priority"):
        locate("9", options={"priority": "urgent"})
    with pytest.raises(SettingError, match="up to 15"):
        DRIVER.check(york(*map(chiller, range(16))))
