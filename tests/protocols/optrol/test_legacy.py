from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.errors import SettingError
from protocols.optrol.driver import DRIVER
from protocols.optrol.legacy import convert
from protocols.specs import Role
from tests.protocols.rig import device, point, port

HEADER = {0: "0C01", 1: "0000", 2: "0500", 3: "0001", 15: "5010", 16: "3040", 17: "2000"}
BLOCK = dict(enumerate(["0A02", "0200", "7602", "0800", "7A02", "0200", "8A02", "0100", "8E02", "0400", "9000"], 25))


def rows(words, addresses):
    return "".join(f"{address:03}\t{words[address]}\n" for address in addresses)


PRINTED = (
    f"1.7.2 Table\n\nPLC WORD\t\n128\t0000\n{rows(HEADER, range(4))}004-014\t\n{rows(HEADER, range(15, 18))}018-024\t\n"
    f"\nFigure F-10 Header\n\nPLC WORD\t\n{rows(BLOCK, BLOCK)}036-052\t\n053\t00XX\n\nFigure F-11\nData Table"
)


def words(changes=None):
    table = HEADER | BLOCK | (changes or {})
    return [table.get(address, "0000") for address in range(54)]


def listed(changes=None):
    return " ".join(words(changes))


def only_device(conversion):
    (converted,) = conversion.ports
    return converted["devices"][0]


def test_the_manuals_example():
    conversion = convert(PRINTED)
    (converted,), unit = conversion.ports, only_device(conversion)
    assert (converted["protocol"], converted["role"], converted["baud"]) == ("optrol", "slave", 600)
    assert "url" not in converted
    assert unit["address"] == 12
    assert Counter((p["group"], p["address"].split("/")[0], "writable" in p) for p in unit["points"]) == {
        ("Status inputs", "5", False): 32,
        ("Analog inputs", "1", False): 8,
        ("Accumulators", "3", False): 2,
        ("Controls", "4", True): 16,
        ("Setpoints", "2", True): 4,
    }
    assert {p["name"]: p["address"] for p in unit["points"]}["status_32"] == "5/1.15"
    assert "status_1 to status_32 were in PLC 0A (hex), from word 59 (byte 0076 hex)." in conversion.notes


@pytest.mark.parametrize(
    "text",
    [
        listed(),
        "\ufeff" + "\r\n".join(words()).lower(),
        "Words:\n" + ", ".join(f"0x{word}" for word in words()) + "  # from the PLC",
        "\n".join(f"{a}H {b}H" for a, b in zip(words()[::2], words()[1::2], strict=True)),
        "0000 " + listed(),
        "\n".join(f"{n},{word},checked in May" for n, word in enumerate(words())),
        "word;value\n" + "\n".join(f'{200 + n};"{word.lstrip("0") or 0}"' for n, word in enumerate(words())),
        PRINTED.replace("004-014", "004 \u2013 014").replace("\t", "\u00a0 "),
    ],
)
def test_other_spellings_give_the_same_port(text):
    assert convert(text).ports == convert(PRINTED).ports


def test_the_control_words_may_lie_4_bytes_past_each_accumulator():
    assert convert(listed({33: "9202", 35: "9400"})).ports == convert(PRINTED).ports


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({0: "2001"}, r"Word 000 \(2001\): the unit must be from 0 to 31"),
        ({0: "0C09"}, "Word 000 .* from 1 to 8, not 9"),
        ({0: "0C02"}, "Word 054 is missing"),
        ({2: "0700"}, "Word 002 .* baud rate's code"),
        ({3: "0000"}, "Word 003 .* byte 7 must be 01"),
        ({15: "5018"}, "Word 015 .* cannot start at 1/8"),
        ({15: "FF10"}, "Word 015 .* run past channel 15"),
        ({16: "5140"}, "Word 016 .* overlap the status words at 5/1"),
        ({16: "1840"}, "Word 016 .* 1/8 is on an analog channel"),
        ({29: "7A04"}, "Word 029 .* accumulators must have 2 bytes"),
        ({29: "7C02"}, "Word 029 .* contiguous.* analog inputs must follow the status inputs at 007A, not 007C"),
        ({31: "8C02"}, "Word 031 .* at 008A, not 008C"),
        ({33: "9002"}, "Word 033 .* at 008E or 0092, not 0090"),
        ({35: "9200"}, "Word 035 .* at 0090, not 0092"),
        ({26: "02XX"}, "Word 026 .* missing or incomplete"),
        ({26: "02G0"}, "Line 1: '02G0' is not a word"),
    ],
)
def test_a_broken_rule_names_the_word(changes, message):
    with pytest.raises(SettingError, match=message):
        convert(listed(changes))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {2: "0700", 16: "5140", 29: "7C02", 35: "9200"},
            ["Word 002", "The table", "Word 029", "Word 035", "Word 016"],
        ),
        ({0: "2001", 15: "5O10", 33: "8E0G"}, ["Line 1:", "Line 1:", "Word 000"]),
    ],
)
def test_every_mistake_is_named_at_once_and_nothing_that_follows_from_one(changes, named):
    with pytest.raises(SettingError) as raised:
        convert(listed(changes))
    assert [" ".join(line.split()[:2]) for line in raised.value.describe().splitlines()] == named


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "No hex words"),
        (PRINTED.replace("000\t0C01", "n/a\t0C01"), "read as beginning"),
        (PRINTED + "\n002 0600", "word 002 is given twice"),
        (PRINTED.replace("027\t7602\n", ""), "Word 027 is missing"),
        ("0000 " * 300_000, "at most 253 words"),
    ],
    ids=["empty", "no start", "twice", "missing", "long"],
)
def test_a_broken_text_is_refused(text, message):
    with pytest.raises(SettingError, match=message):
        convert(text)


def test_a_second_plc_begins_mid_word_and_its_points_follow_on():
    second = bytes.fromhex("0c 00000000 02030010 00000000 00000000 00000000").ljust(57, b"\0")
    table = bytes.fromhex(listed({0: "0C02"}))[:107] + second
    unit = only_device(convert(table.hex(" ", 2).replace("2000", "6000")))
    assert [p["address"] for p in unit["points"] if p["name"].startswith("analog")][7:] == ["1/7", "2/0", "2/1", "2/2"]


def test_the_rts_delay_is_kept_and_the_rest_is_noted():
    conversion = convert(listed({1: "0010", 7: "0001", 8: "1EF1", 20: "0100"}))
    assert (conversion.ports[0]["rts_keying"], conversion.ports[0]["rts_on_ms"]) == (True, 51)
    for words_in_note in ("backup_source", "radio delay", "Word 020 (0100)"):
        assert words_in_note in " ".join(conversion.notes)


@pytest.mark.parametrize("role", list(Role))
def test_the_driver_takes_the_port_in_either_role(role):
    conversion = convert(PRINTED, role)
    converted, unit = conversion.ports[0], only_device(conversion)
    points = [point(p["name"], p["address"], writable="writable" in p) for p in unit["points"]]
    rtu = device(unit["name"], str(unit["address"]), *points, options=unit["options"])
    spec = port("optrol", rtu, role=Role(converted["role"]), line={"baud": 600}, options=converted["options"])
    DRIVER.check(spec)
    assert spec.role is role
    assert [DRIVER.locate(spec, rtu, p).writable for p in points] == [p.writable for p in points]


@given(
    st.text()
    | st.text("0123456789ACX- \t\n", max_size=60)
    | st.dictionaries(st.integers(0, 53), st.integers(0, 0xFFFF).map("{:04X}".format), max_size=2).map(listed)
)
def test_any_text_converts_or_is_refused(text):
    try:
        conversion = convert(text)
    except SettingError:
        return
    addresses = [p["address"] for p in only_device(conversion)["points"]]
    assert len(set(addresses)) == len(addresses)
