"""The list of points, which is written in pieces."""

import pytest

from scada.api import points
from scada.bus.readings import Batch
from scada.bus.stream import publish

SITE = """
site: plant
memory:
  - {name: level, type: float32}
  - {name: run, type: bool, states: {0: Stop, 1: Start}}
  - {name: note, type: string}
  - {name: wide, type: int64}
  - {name: old, type: int16}
  - {name: rewired, type: int16}
"""


@pytest.mark.parametrize("per_piece", [1, 4, 6])
def test_the_list_says_of_each_point_what_its_own_route_says(load_site, client_for, monkeypatch, per_piece):
    monkeypatch.setattr(points, "POINTS_PER_PIECE", per_piece)
    named = {point.name: point for point in load_site(SITE).points.values()}
    fresh = {"level": 1.5, "run": True, "note": 'a "b"]', "wide": 2**60 + 1}
    publish(Batch.of({named[name].id: value for name, value in fresh.items()}))
    publish(Batch.of({named["old"].id: 7}, lifetime=1, at=1000))
    rewired = Batch.of({named["rewired"].id: 8})
    rewired.meanings[:] = named["level"].meaning
    publish(rewired)
    viewer = client_for("viewer")

    items = viewer.get("/api/v1/points").json()["items"]
    assert items == [viewer.get(f"/api/v1/points/{item['ref']}").json() for item in items]
    assert {item["ref"].rpartition(".")[2]: (item["value"], item["quality"]) for item in items} == {
        **{name: (value, "good") for name, value in fresh.items()},
        "old": (7, "stale"),
        "rewired": (None, "unknown"),
    }
    assert viewer.get("/api/v1/points?offset=6").json() == {"items": [], "count": 6}
