import pytest

from protocols.errors import SettingError
from protocols.harris.driver import DRIVER
from protocols.profiles import profiles_for
from protocols.specs import CommandSpec, Role
from protocols.values import DataType
from tests.protocols.rig import device, point, port

RTU = device("rtu", "5", options={"ports": "Analog, status, Raise/Lower, setpoint, accumulator32, status 63"})


def locate(address, role=Role.MASTER, wire=None, **more):
    return DRIVER.locate(port("harris", role=role, options=wire or {}), RTU, point("p", address, **more))


@pytest.mark.parametrize(
    ("address", "kind", "limits", "readable", "writable"),
    [
        ("0/62", DataType.INT16, (-2048, 2047), True, False),
        (" 1 / 09", DataType.BOOL, (0, 1), True, True),
        ("3/15", DataType.UINT16, (0, 4095), False, True),
        ("4/30", DataType.UINT32, (0, 2**32 - 1), True, False),
        ("5/32", DataType.BOOL, (0, 1), True, False),
    ],
)
def test_locations(address, kind, limits, readable, writable):
    found = locate(address)
    assert (found.type, found.raw_limits, found.readable, found.writable) == (kind, limits, readable, writable)


def test_raise_lower_is_timed_and_only_a_slaves_accumulators_are_archives():
    assert (locate("2/5").timed, locate("2/5").writable, locate("3/0").timed) == (True, True, False)
    assert [locate("4/0", Role.SLAVE).archive, locate("4/0").archive, locate("0/0", Role.SLAVE).archive] == [1, 0, 0]


@pytest.mark.parametrize(
    ("address", "more", "field", "words"),
    [
        ("9", {}, "address", "port/point"),
        ("6/0", {}, "address", "no port 6"),
        ("1/32", {}, "address", "status63"),
        ("2/6", {}, "address", "0 to 5"),
        ("4/21", {"wire": {"accumulator_count": "words"}}, "address", "0 to 20"),
        ("0/0", {"type": DataType.UINT16}, "type", "-2048 to 2047"),
        ("0/0", {"options": {"trip_state": 0}}, "options", "Only status points"),
        ("1/0", {"options": {"trip_state": 2}}, "options", "trip_state"),
        ("1/0", {"options": {"control": "5/32"}}, "options", "0-31"),
        ("1/0", {"command": "slow"}, "command", "Only analogs"),
    ],
)
def test_bad_points_name_their_cause(address, more, field, words):
    with pytest.raises(SettingError, match=words) as error:
        locate(address, **more)
    assert error.value.field == field


def test_rtu_addresses():
    assert DRIVER.device_address(port("harris"), device("rtu", " 05")) == "5"
    for address in ("0", "64", "", "5/1", "²"):
        with pytest.raises(SettingError, match="1 to 63"):
            DRIVER.device_address(port("harris"), device("rtu", address))


TWINS = point("a", "1/0", writable=True), point("b", "1/1", writable=True, options={"control": "1/0"})


def commanded(period=60, **options):
    return device("rtu", "5", commands=(CommandSpec("job", period=period, options=options),))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (port("harris", device("rtu", "5", *TWINS)), "a and b both control 1/0"),
        (port("harris", device("rtu", "5", options={"ports": ["analog"] * 8})), "at most 7"),
        (port("harris", commanded(action="freeze_interval", minutes=7)), "needs minutes"),
        (port("harris", commanded(period=1, action="time_sync")), "10 s or more"),
        (port("harris", commanded(), role=Role.SLAVE), "no commands"),
        (port("harris", options={"software_parity": True}), "data_bits 8"),
    ],
)
def test_bad_ports_name_their_cause(spec, words):
    with pytest.raises(SettingError, match=words):
        DRIVER.check(spec)


def test_the_profile_fits_its_ports_and_leaves_the_trip_state_to_the_engineer():
    profile = profiles_for("harris")["substation"]
    rtu = device("rtu", "5", options=profile.options)
    found = [DRIVER.locate(port("harris"), rtu, point(row["name"], row["address"])) for row in profile.points]
    assert len({location.span for location in found}) == len(profile.points)
    assert all(location.writable for location, row in zip(found, profile.points, strict=True) if row.get("writable"))
    assert not any("options" in row for row in profile.points)
