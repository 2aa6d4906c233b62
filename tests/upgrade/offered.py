"""What a version of Longline offers to other programs. Django must be set up."""

import dataclasses
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

from django.apps import apps
from django.core.management import get_commands, load_command_class
from django.urls import URLResolver, get_resolver

OUR_OWN = ("protocols", "scada")


def python_names():
    """Each public name, as "module:Class.member", with its arguments if it is a function or a dataclass."""
    found = {}
    for root in OUR_OWN:
        for info in pkgutil.walk_packages(import_module(root).__path__, f"{root}."):
            if ".migrations" not in info.name:
                found |= _names_in(import_module(info.name))
    return found


def _names_in(module):
    found = {module.__name__: None}
    source = Path(module.__file__).read_text()
    for name, thing in vars(module).items():
        if name[0] == "_" or not re.search(rf"^((async )?def {name}\b|class {name}\b|{name}(:| =))", source, re.M):
            continue
        key = f"{module.__name__}:{name}"
        found[key] = arguments(thing)
        if inspect.isclass(thing) and thing.__module__ == module.__name__:
            for member, value in vars(thing).items():
                if member == "__init__" or (member[0] != "_" and hasattr(thing, member)):
                    found[f"{key}.{member}"] = arguments(value)
    return found


def arguments(thing):
    """As in a signature: "a", "b=" if optional, and "*" before those that must be named."""
    if not (inspect.isfunction(thing) or (inspect.isclass(thing) and dataclasses.is_dataclass(thing))):
        return None
    listed = []
    for parameter in inspect.signature(thing).parameters.values():
        variable = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if (variable or parameter.kind is parameter.KEYWORD_ONLY) and "*" not in listed:
            listed.append("*")
        optional = variable or parameter.default is not parameter.empty
        listed.append(f"{parameter.name}=" if optional else parameter.name)
    return listed


def command_flags():
    flags = []
    for name, app in get_commands().items():
        if app.startswith(OUR_OWN):
            parser = load_command_class(app, name).create_parser("longline", name)
            flags += [f"{name} {flag}" for action in parser._actions for flag in action.option_strings]
    return sorted(flags)


def routes(resolver=None, prefix=""):
    found = set()
    for entry in (resolver or get_resolver()).url_patterns:
        if isinstance(entry, URLResolver):
            found.update(routes(entry, f"{prefix}{entry.pattern}"))
        elif entry.name != "app_list":  # The admin's pattern for it lists the apps.
            found.add(f"{prefix}{entry.pattern}")
    return sorted(found)


def operation_ids():
    from scada.api.root import api

    return sorted(
        f"{method.upper()} {path} {operation['operationId']}"
        for path, operations in api.get_openapi_schema()["paths"].items()
        for method, operation in operations.items()
    )


def schema_names():
    """A generated client names its types after them."""
    from scada.api.root import api

    return sorted(api.get_openapi_schema()["components"]["schemas"])


def task_names():
    from scada.celery import app

    app.loader.import_default_modules()
    return sorted(name for name in app.tasks if not name.startswith("celery."))


def service_names():
    from scada.services import services

    return sorted(service.name for service in services())


def table_names():
    return sorted(model._meta.db_table for model in apps.get_models(include_auto_created=True))


LISTS = (command_flags, routes, operation_ids, schema_names, task_names, service_names, table_names)
"""Each may grow in a later version, and may never lose a line."""
