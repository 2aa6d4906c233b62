import io

import pytest
from django.core.management import call_command

PLANT = """
site: plant
time_zone: America/Chicago
ports:
  - {name: bus, protocol: modbus, url: /dev/ttyUSB0, devices: [{name: meter, address: 1}, {name: twin, address: 2}]}
memory:
  - {name: temp, unit: °F}
  - {name: fan, type: bool, states: {0: Idle, 1: Turning}}
  - {name: count, type: uint64}
"""


@pytest.fixture
def run(app, tmp_path):
    """Runs an import command on a file of this content, and gives what it prints."""

    def run(command, content, *arguments):
        path, output = tmp_path / "file", io.StringIO()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        call_command(command, str(path), *arguments, stdout=output)
        return output.getvalue()

    return run


@pytest.fixture
def export(app, tmp_path):
    def export(command, *arguments):
        call_command(command, *arguments, output=str(tmp_path / "export"))
        return (tmp_path / "export").read_bytes()

    return export


@pytest.fixture
def plant(run):
    run("import_site", PLANT)
