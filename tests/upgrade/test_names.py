"""A program written against a release keeps working."""

import json
from importlib import import_module

import pytest

from protocols.old_names import OLD_NAMES
from tests.upgrade import offered
from tests.upgrade.releases import RELEASES, recorded

pytestmark = pytest.mark.filterwarnings("ignore:.* has been renamed:DeprecationWarning")


def resolve(name):
    module, _, path = name.partition(":")
    thing = import_module(module)
    for part in filter(None, path.split(".")):
        thing = getattr(thing, part)
    return thing


def still_callable(before, now):
    """Whether every call that fitted the arguments `before` fits them `now`."""

    def by_position(listed):
        return [name.rstrip("=") for name in listed[: [*listed, "*"].index("*")]]

    def required(listed):
        return {name for name in listed if name != "*" and not name.endswith("=")}

    named = {name.rstrip("=") for name in now} | {"*"}
    return (
        by_position(now)[: len(by_position(before))] == by_position(before)
        and all(name.rstrip("=") in named for name in before)
        and required(now) <= required(before)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=", "*", "c="], True),
        (["a=", "b=", "c=", "d="], True),
        (["a", "b", "*", "c="], False),
        (["a", "x=", "b=", "*", "c="], False),
        (["a", "*", "b=", "c="], False),
        (["a", "b="], False),
        (["a", "b=", "*", "c=", "d"], False),
    ],
)
def test_what_counts_as_a_break_of_a_signature(now, fits):
    assert still_callable(["a", "b=", "*", "c="], now) == fits


def test_every_released_name_resolves_and_takes_its_arguments(release):
    broken = []
    for name, before in recorded(release, "names").items():
        try:
            now = offered.arguments(resolve(name))
        except (ImportError, AttributeError):
            broken.append(name)
            continue
        if before is not None and now is not None and not still_callable(before, now):
            broken.append(f"{name} took {before} and takes {now}")
    assert broken == []


@pytest.mark.parametrize("listing", offered.LISTS, ids=lambda listing: listing.__name__)
def test_nothing_is_missing_from_a_released_list(release, listing):
    """An operation id is made from its function's module and name: give a route that moves its `operation_id`."""
    released = json.loads((release / "lists.json").read_text())[listing.__name__]
    assert released
    assert sorted(set(released) - set(listing())) == []


def test_each_line_of_the_table_leads_to_a_name_of_today():
    assert RELEASES
    for old, new in OLD_NAMES.items():
        module, _, name = old.partition(":")
        if not name:
            assert import_module(old).__name__ == new
        elif "." in name:
            assert name.split(".")[1] in vars(resolve(old.rpartition(".")[0]))
        else:
            assert resolve(old) is resolve(new if ":" in new else f"{module}:{new}")
        assert new not in OLD_NAMES
