"""One row as a model's instance, for the queries on a control's way to the wire.

`Model.objects.raw` works out how to convert each column at every call, which takes several times as long as the query.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model

M = TypeVar("M", bound=Model)


@cache
def columns_of(model: type[Model]) -> str:
    """For a SELECT, in the order that `instance_of` takes."""
    table = model._meta.db_table
    return ", ".join(f'"{table}"."{field.column}"' for field in model._meta.concrete_fields)


def instance_of(model: type[M], row: Sequence[Any]) -> M:
    values = []
    for (column, converters), value in zip(_converters(model), row, strict=True):
        for convert in converters:
            value = convert(value, column, connection)
        values.append(value)
    names = [field.attname for field in model._meta.concrete_fields]
    return model.from_db(connection.alias, names, values)


@cache
def _converters(model: type[Model]) -> list[tuple[Any, list[Any]]]:
    columns = [field.get_col(model._meta.db_table) for field in model._meta.concrete_fields]
    return [(each, connection.ops.get_db_converters(each) + each.get_db_converters(connection)) for each in columns]
