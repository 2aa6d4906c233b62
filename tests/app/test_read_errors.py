"""Telling a device that refuses every read from one that lacks some points."""

from scada.engine.read_errors import ReadErrors
from tests.protocols.rig import point

FAST, OTHER, SLOW = point("fast", "1", period=1), point("other", "2", period=1), point("slow", "3", period=600)
ALL = [FAST, OTHER, SLOW]


def test_a_device_is_failing_once_all_its_fastest_points_fail():
    errors = ReadErrors()
    errors.read(ALL)
    errors.failed([FAST], "Device failure.")
    assert errors.cause(ALL) is None
    errors.failed([OTHER], "Device failure.")
    assert errors.cause(ALL) == "Device failure."
    errors.read([OTHER])
    assert errors.cause(ALL) is None


def test_points_that_a_working_device_lacks_do_not_make_it_fail_again_and_again():
    errors = ReadErrors()
    errors.failed([FAST, OTHER], "No such address.")
    errors.read([SLOW])
    errors.failed([FAST, OTHER], "No such address.")
    assert errors.cause(ALL) is None
    errors.failed([SLOW], "Device failure.")
    assert errors.cause(ALL) == "Device failure."
