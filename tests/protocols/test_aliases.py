"""How old names are kept working, on a small package with a table of its own."""

import pickle
import subprocess
import sys
import warnings
from importlib import import_module
from unittest.mock import patch

import pytest

from protocols.aliases import OldNameFinder

pytestmark = pytest.mark.filterwarnings("ignore:.* has been renamed:DeprecationWarning")

FILES = {
    "__init__.py": "",
    "parts/__init__.py": "",
    "parts/errors.py": "class Jammed(Exception): pass",
    "parts/pumps.py": """
from abc import ABC, abstractmethod

def rated_flow():
    return 5

def report():
    return rated_flow()

class Pump(ABC):
    def __init__(self):
        self.speed = 1

    @abstractmethod
    def start(self): ...

class Centrifugal(Pump):
    def start(self):
        return ["centrifugal"]
""",
}
TABLE = {
    "works.bits": "works.parts",
    "works.parts.movers": "works.parts.pumps",
    "works.parts.pumps:Mover": "Pump",
    "works.parts.pumps:worth": "rated_flow",
    "works.parts.pumps:Stuck": "works.parts.errors:Jammed",
    "works.parts.pumps:Pump.go": "start",
    "works.parts.pumps:Pump.pace": "speed",
}


@pytest.fixture(autouse=True)
def works(tmp_path, monkeypatch):
    for name, text in FILES.items():
        path = tmp_path / "works" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", [OldNameFinder(TABLE), *sys.meta_path])
    yield
    for name in [name for name in sys.modules if name.split(".")[0] == "works"]:
        del sys.modules[name]


@pytest.fixture
def pumps():
    return import_module("works.parts.pumps")


@pytest.mark.parametrize(
    ("program", "new"),
    [
        ("import works.parts.movers as found", "works.parts.pumps"),
        ("import works.bits.pumps as found", "works.parts.pumps"),
        ("import importlib; found = importlib.import_module('works.parts.movers')", "works.parts.pumps"),
        ("from works.parts import movers as found", "works.parts.pumps"),
        ("import works.parts; found = works.parts.movers", "works.parts.pumps"),
        ("from works.parts.movers import Mover as found", "works.parts.pumps.Pump"),
        ("from works.parts.pumps import Stuck as found", "works.parts.errors.Jammed"),
        ("from works.parts.pumps import *; found = Mover; report", "works.parts.pumps.Pump"),
    ],
)
def test_an_old_name_gives_the_thing_itself_and_a_warning_at_the_line_that_used_it(program, new):
    scope = {}
    with pytest.warns(DeprecationWarning, match="has been renamed") as caught:
        exec(compile(program, "program.py", "exec"), scope)
    assert any(str(warning.message).endswith(f"use {new}") for warning in caught)
    assert {warning.filename for warning in caught} == {"program.py"}
    module, _, name = new.rpartition(".")
    assert scope["found"] is getattr(import_module(module), name)


def test_new_names_give_no_warning_and_load_nothing_else():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pumps = import_module("works.parts.pumps")

        class Screw(pumps.Centrifugal):
            def start(self):
                return [*super().start(), "screw"]

        assert Screw().start() == ["centrifugal", "screw"]
    assert "works.parts.errors" not in sys.modules
    assert not hasattr(pumps, "Blower")


def test_what_never_was_in_an_old_package_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"works\.bits\.fans"):
        import_module("works.bits.fans")


def test_a_patch_by_the_old_path_reaches_the_code_and_is_undone(pumps):
    with patch("works.parts.movers.worth", return_value=7):
        assert pumps.report() == 7
    assert pumps.report() == 5


def test_a_pickle_with_old_names_loads(pumps):
    assert pickle.loads(b"cworks.parts.movers\nMover\n.") is pumps.Pump


def test_an_old_attribute_is_read_and_set(pumps):
    pump = pumps.Centrifugal()
    pump.pace += 1
    assert pump.speed == 2


def test_an_abstract_method_may_be_implemented_by_its_old_name(pumps):
    with pytest.warns(DeprecationWarning, match="Piston overrides go, which has been renamed: override start"):

        class Piston(pumps.Pump):
            def go(self):
                return ["piston"]

    class Unfinished(pumps.Pump):
        pass

    assert Piston().start() == Piston().go() == ["piston"]
    with pytest.raises(TypeError, match="abstract"):
        Unfinished()


def test_overrides_by_either_name_each_run_once_whichever_name_is_called(pumps):
    class Old(pumps.Centrifugal):
        def go(self):
            return [*super().go(), "old"]

    class New(Old):
        def start(self):
            return [*super().start(), "new"]

    class Plain(New):
        pass

    class Explicit(Plain):
        def go(self):
            return [*Plain.go(self), "explicit"]

    class Mixin:
        def go(self):
            return [*super().go(), "mixin"]

    class Mixed(Mixin, Explicit):
        pass

    assert Mixed().start() == Mixed().go() == ["centrifugal", "old", "new", "explicit", "mixin"]


def test_a_method_replaced_on_an_instance_by_its_old_name_is_called_by_the_new(pumps):
    pump = pumps.Centrifugal()
    original = pump.go
    with patch.object(pump, "go", lambda: [*original(), "patched"]):
        assert pump.start() == pump.go() == ["centrifugal", "patched"]
    assert pump.start() == pump.go() == ["centrifugal"]


def test_importing_protocols_loads_only_the_table_and_its_finder():
    program = "import sys, protocols; print(*sorted(m for m in sys.modules if m.startswith(('proto', 'scada', 'dj'))))"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert loaded.split() == ["protocols", "protocols.aliases", "protocols.old_names"]
