"""Makes the names in `protocols.old_names` work, each with a `DeprecationWarning`.

Theory of operation
-------------------

One finder stands first in `sys.meta_path`. For nearly every import it looks in two dictionaries and steps aside, so
nothing is loaded early, and `protocols` needs no Django although the table names modules of `scada`.

- Asked for an old module, it gives the new module itself, not a copy. So state is shared, `isinstance` holds, and a
  patch by either path reaches both.
- Asked for a module that has old names, it lets the usual loader run, and then adds them: to the module, as
  descriptors of a class made for it, and to its classes. Reading, setting or deleting an old name acts on the new.

A renamed method must work both ways, since a subclass may override the old name while Longline calls the new one. So
every class in the hierarchy that defines either name is given both, for the same function. `super()` then finds the
next implementation under either name, and an abstract method counts as implemented under either.

What does not work is to replace a method on its class by the old name after the class is made. Calls by the new name
do not see that. To replace it on an instance, or in a subclass, works.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import FunctionType, ModuleType
from typing import Any

_PROBERS = (
    "django.utils.module_loading",
    "django.core.management.commands.migrate",
    "django.core.management.commands.flush",
)


def _warn(old: str, new: str) -> None:
    """Blames the nearest caller that is no part of importing."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
        frame = frame.f_back
    # Django tries each app's `admin` and `management`, which nobody can tell it to stop.
    caller = frame.f_globals.get("__name__", "<string>")
    if caller in _PROBERS:
        return
    warnings.warn_explicit(
        f"{old} has been renamed: use {new}",
        DeprecationWarning,
        frame.f_code.co_filename,
        frame.f_lineno,
        module=caller,
        registry=frame.f_globals.setdefault("__warningregistry__", {}),
    )


class _OldGlobal:
    """An old name in a module."""

    def __init__(self, old: str, home: str, new: str) -> None:
        self._old = old
        self._home = home
        self._new = new

    def __get__(self, module: ModuleType | None, kind: type) -> Any:
        if module is None:
            return self
        _warn(self._old, f"{self._home}.{self._new}")
        return getattr(import_module(self._home), self._new)

    def __set__(self, module: ModuleType, value: Any) -> None:
        setattr(import_module(self._home), self._new, value)

    def __delete__(self, module: ModuleType) -> None:
        delattr(import_module(self._home), self._new)


class _OldSubmodule:
    """An old module, as an attribute of its package. Once it has been imported, the real attribute hides this."""

    def __init__(self, old: str, new: str) -> None:
        self._old = old
        self._new = new

    def __get__(self, package: ModuleType | None, kind: type) -> Any:
        if package is None:
            return self
        _warn(self._old, self._new)
        return import_module(self._new)


class _OldAttribute:
    """An old name in a class."""

    def __init__(self, owner: type, old: str, new: str) -> None:
        self._owner = owner
        self._old = old
        self._new = new

    def __get__(self, instance: object, kind: type) -> Any:
        _warn(f"{self._owner.__name__}.{self._old}", self._new)
        if _first_to_define(kind, self._old) is not self._owner:
            # We were reached through super(), and must not go back down to the override.
            return vars(self._owner)[self._new].__get__(instance, kind)
        if instance is None:
            return getattr(kind, self._new)
        return getattr(instance, self._new)

    def __set__(self, instance: object, value: Any) -> None:
        setattr(instance, self._new, value)

    def __delete__(self, instance: object) -> None:
        delattr(instance, self._new)


def _first_to_define(kind: type, *names: str) -> type | None:
    for base in kind.__mro__:
        if any(name in vars(base) for name in names):
            return base
    return None


def _alias_in_class(kind: type, old: str, new: str) -> None:
    setattr(kind, old, _OldAttribute(kind, old, new))
    if not isinstance(vars(kind).get(new), FunctionType | property):
        return
    earlier_hook = vars(kind).get("__init_subclass__")

    def init_subclass(subclass: type, /, **arguments: Any) -> None:
        if earlier_hook:
            earlier_hook.__func__(subclass, **arguments)
        else:
            super(kind, subclass).__init_subclass__(**arguments)  # type: ignore[arg-type]
        _give_both_names(subclass, old, new)

    kind.__init_subclass__ = classmethod(init_subclass)  # type: ignore[assignment]
    for subclass in _descendants(kind):
        _give_both_names(subclass, old, new)


def _descendants(kind: type) -> list[type]:
    found: list[type] = []
    subclass: type
    for subclass in kind.__subclasses__():
        found += [subclass, *_descendants(subclass)]
    return found


def _give_both_names(subclass: type, old: str, new: str) -> None:
    """The nearest definition may be the class's own, or that of a mixin which knows nothing of us."""
    definer = _first_to_define(subclass, old, new)
    defined = vars(definer)
    if old in defined and new in defined:
        return
    if old in defined:
        warnings.warn_explicit(
            f"{subclass.__name__} overrides {old}, which has been renamed: override {new}",
            DeprecationWarning,
            getattr(sys.modules.get(subclass.__module__), "__file__", None) or subclass.__module__,
            lineno=0,
            module=subclass.__module__,
        )
        setattr(subclass, new, defined[old])
    else:
        setattr(subclass, new, defined[new])
    setattr(subclass, old, _OldAttribute(subclass, old, new))


def _add_old_names(module: ModuleType, names: Mapping[str, str], submodules: Mapping[str, str]) -> None:
    here = module.__name__
    descriptors: dict[str, Any] = {old: _OldSubmodule(f"{here}.{old}", new) for old, new in submodules.items()}
    old_globals = []
    for old, target in names.items():
        class_name, _, attribute = old.rpartition(".")
        if class_name:
            _alias_in_class(getattr(module, class_name), attribute, target)
        elif old not in vars(module):  # A name that has moved may still be imported here.
            home, _, new = target.rpartition(":")
            descriptors[old] = _OldGlobal(f"{here}.{old}", home or here, new)
            old_globals.append(old)
    if old_globals and "__all__" not in vars(module):  # for `from module import *`
        descriptors["__all__"] = property(lambda _: [name for name in (*vars(module), *old_globals) if name[0] != "_"])
    if descriptors:
        module.__class__ = type("module", (ModuleType,), descriptors)


class _OldModuleLoader:
    def __init__(self, new: str) -> None:
        self._new = new

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        """An import gives whatever is in `sys.modules` when its loader returns."""
        _warn(placeholder.__name__, self._new)
        sys.modules[placeholder.__name__] = import_module(self._new)


class _AliasingLoader:
    """Stands in for a module's own loader until the module runs."""

    def __init__(self, spec: ModuleSpec, names: Mapping[str, str], submodules: Mapping[str, str]) -> None:
        self._spec = spec
        self._loader: Any = spec.loader
        self._names = names
        self._submodules = submodules

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = self._loader
        module.__loader__ = self._loader
        self._loader.exec_module(module)
        _add_old_names(module, self._names, self._submodules)


class OldNameFinder:
    """Put it first in `sys.meta_path`, before any module that the table names is imported."""

    def __init__(self, table: Mapping[str, str]) -> None:
        self._modules: dict[str, str] = {}
        self._names: dict[str, dict[str, str]] = defaultdict(dict)
        self._submodules: dict[str, dict[str, str]] = defaultdict(dict)
        for old, new in table.items():
            module, _, name = old.partition(":")
            if name:
                self._names[module][name] = new
            else:
                self._modules[module] = new
                package, _, submodule = module.rpartition(".")
                self._submodules[package][submodule] = new

    def _new_name(self, module: str) -> str | None:
        """Of a module that was renamed, or that lies in a package that was."""
        if module in self._modules:
            return self._modules[module]
        package, _, last = module.rpartition(".")
        new_package = package and self._new_name(package)
        if new_package:
            return f"{new_package}.{last}"
        return None

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        loader: Any
        new_name = self._new_name(name)
        if new_name:
            if not find_spec(new_name):
                return None
            loader = _OldModuleLoader(new_name)
            return ModuleSpec(name, loader)
        if name not in self._names and name not in self._submodules:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target)
            if spec:
                loader = _AliasingLoader(spec, self._names.get(name, {}), self._submodules.get(name, {}))
                spec.loader = loader
                return spec
        return None
