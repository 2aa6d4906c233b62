import io
from pathlib import Path

import pytest
from django.core.management import call_command

from scada.plant.catalog import Catalog

LISTINGS = {path.stem: path.read_text("utf-8") for path in Path(__file__).with_name("listings").glob("*.txt")}


def spec_of(name):
    return Catalog().ports_by_ref[f"plant.{name}"].spec


@pytest.fixture
def run(app, tmp_path):
    """Runs import_legacy on a complete listing or on this content, and gives what it prints."""

    def run(protocol, *arguments, content=None, urls=1):
        path, output = tmp_path / "listing.txt", io.StringIO()
        content = LISTINGS[protocol] if content is None else content
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        given = [f"--url=/dev/no-such-{protocol}{number}" for number in range(urls)]
        call_command("import_legacy", str(path), "--protocol", protocol, *given, *arguments, stdout=output)
        return output.getvalue()

    return run
