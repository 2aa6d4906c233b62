"""For questions that are asked each second, and nearly always answered no.

Building a query with the ORM costs ten times as much as running it, and would be most of what a service costs at rest.
"""

from django.db import connection
from django.db.models import Model


def any_row(model: type[Model], condition: str = "TRUE") -> bool:
    """`condition` is SQL, and must hold nothing that a user gave."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT 1 FROM {model._meta.db_table} WHERE {condition} LIMIT 1")
        return cursor.fetchone() is not None
