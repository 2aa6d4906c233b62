"""Each folder here is a feature. Its `urls.py` has its pages, and its `messages.py` its websocket messages."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType


def feature_modules(name: str) -> list[ModuleType]:
    features = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if found.ispkg]
    names = [f"scada.hmi.{feature}.{name}" for feature in features]
    return [import_module(module) for module in names if find_spec(module)]
