"""A site with more history than can be exported in a moment."""

SITE = """
site: plant
memory: [{name: flow, type: float32, value: 1}]
ports:
  - name: gas
    protocol: roc
    url: /dev/null
    enabled: false
    devices: [{name: meter, address: 1/2, profile: floboss}]
"""
FILL = """
import numpy as np
from scada.history.samples import Samples
from scada.history.store import merge_samples
from scada.plant.catalog import catalog
seconds = np.arange(3_000_000)
merge_samples(catalog().points_by_ref["plant.memory.flow"].id, Samples(1_704_067_200_000 + seconds * 1000, seconds / 4))
"""
PEN = "pen=plant.memory.flow&start=2024-01-01T00:00:00Z"
A_DAY = f"{PEN}&end=2024-01-02T00:00:00Z"
ALL_OF_IT = f"{PEN}&end=2024-02-05T00:00:00Z"


def fill(stack):
    stack.import_site(SITE)
    stack.shell(FILL)
    stack.import_site("site: far")
    return stack
