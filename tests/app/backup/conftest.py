import io
from contextlib import contextmanager

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import connections
from django.db.utils import ConnectionHandler

from scada.plant.revisions import forget_watched

PLANT = """
site: plant
label: Usine d'été ☃
ports:
  - name: bus
    protocol: modbus
    url: /dev/null
    devices:
      - name: unit
        address: 1
        points:
          - {name: volts, address: "holding:0", scale: 0.1, alarms: [{kind: high, limit: 60}]}
          - {name: jog, address: "coil:0", writable: true}
memory:
  - {name: target, type: float32, value: 44, writable: true}
"""


def manage(*arguments):
    call_command(*map(str, arguments), stdout=(said := io.StringIO()))
    return said.getvalue()


def everything():
    """Every row, but for what a restore is meant to add."""
    rows = {}
    for model in apps.get_models(include_auto_created=True):
        found = model._base_manager.order_by("pk")
        if model._meta.label == "events.Event":
            found = found.exclude(kind="backup")
        if model._meta.label != "plant.Revision":
            rows[model._meta.label] = list(found.values())
    return rows


@pytest.fixture(autouse=True)
def own_folder(app, settings, tmp_path):
    settings.DATA_DIR, settings.BACKUP_DIR = tmp_path, tmp_path / "backups"


@pytest.fixture
def elsewhere(tmp_path):
    """`with elsewhere():` puts another database, at first empty, in the place of the test's own."""

    @contextmanager
    def switch(**database):
        usual = {"ENGINE": "django.db.backends.sqlite3", "NAME": tmp_path / "other.sqlite3"}
        usual["OPTIONS"] = {"init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"}
        own, other = connections["default"], ConnectionHandler({"default": database or usual})["default"]
        connections["default"] = other
        forget_watched()
        try:
            yield
        finally:
            other.close()
            connections["default"] = own
            forget_watched()

    return switch
