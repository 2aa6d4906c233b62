import io
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from asgiref.sync import async_to_sync

from scada.history.samples import Samples, gap
from scada.history.store import merge_samples
from scada.plant.catalog import catalog

HOUR = 3_600_000
SITE = """
site: plant
time_zone: America/Chicago
ports:
  - name: radio
    protocol: roc
    url: socket://127.0.0.1:1
    devices:
      - name: sales
        label: "=Sales <b>"
        address: 1/2
        options: {OPTIONS}
        points:
          - {name: volume, label: "=1+1", address: "hourly:6", unit: MCF}
          - {name: pressure, address: "hourly:2", unit: psi}
          - {name: daily, address: "daily:6", unit: MCF}
          - {name: contract_hour, address: "15,0,10"}
memory:
  - {name: temp, type: float64, unit: °F}
  - {name: pump, type: bool, states: {0: "=Stopped", 1: Running}}
"""


def ms(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


def store(ref, samples):
    """Pairs of a time, as text or in ms, and a value. None starts a gap."""
    times = [ms(time) if isinstance(time, str) else time for time, _ in samples]
    values = [gap(3) if value is None else value for _, value in samples]
    merge_samples(catalog().points_by_ref[f"plant.{ref}"].id, Samples(np.array(times), np.array(values, float)))


def content(response):
    async def read():
        return b"".join([chunk async for chunk in response.streaming_content])

    assert response.status_code == 200, response.content
    return async_to_sync(read)()


def workbook(response):
    return openpyxl.load_workbook(io.BytesIO(content(response)))


@pytest.fixture
def plant(load_site, client_for):
    """Loads the site with the meter's options, and gives a viewer's client."""

    def load(options="contract_hour: 9"):
        load_site(SITE.replace("OPTIONS", options))
        return client_for("viewer")

    return load
