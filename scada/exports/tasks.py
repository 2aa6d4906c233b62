from typing import Any

from scada.celery import app
from scada.exports.relay import MAKE_EXPORT, answer


@app.task(name=MAKE_EXPORT)
def make_export(pipe_name: str, kind_of_export: str, fields: dict[str, Any], user: dict[str, Any]) -> None:
    answer(pipe_name, kind_of_export, fields, user)
