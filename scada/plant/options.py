"""A driver's options as they are stored, and as they are shown with secrets left out."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import SecretStr
from pydantic_core import to_jsonable_python

from protocols.options import Options


def secret_names(model: type[Options]) -> set[str]:
    return {
        name
        for name, field in model.model_fields.items()
        if field.annotation is SecretStr or SecretStr in get_args(field.annotation)
    }


def storable(model: type[Options], given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, checked and in their standard spelling. Raises `SettingError`."""
    read = model.read(given).model_dump(exclude_unset=True)
    plain = {name: value.get_secret_value() if isinstance(value, SecretStr) else value for name, value in read.items()}
    return dict(to_jsonable_python(plain))


def without_secrets(model: type[Options], stored: Mapping[str, Any]) -> dict[str, Any]:
    secrets = secret_names(model)
    return {name: value for name, value in stored.items() if name not in secrets}
