from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada.bus.readings import FOREVER
from scada.history import series
from scada.history.downsampling import buckets_for, thin
from scada.history.samples import Samples, join
from tests.app.history.conftest import DAY, HOUR, T0


@pytest.fixture
def ask(historian, client_for):
    client = client_for("viewer")

    def get(name, start=0, end=DAY, status=200, **query):
        span = {
            key: time if isinstance(time, str) else datetime.fromtimestamp((T0 + time) / 1000, UTC).isoformat()
            for key, time in (("start", start), ("end", end))
        }
        response = client.get(f"/api/v1/history/{historian.points[name].ref}", span | query)
        assert response.status_code == status, response.content
        return response.json()

    return get


def test_the_start_is_inside_the_end_outside_and_the_value_in_force_comes_apart(historian, ask):
    historian.merge("volts", [0, 1000, 2000, 3000, 4000], [1.5, 2.5, None, 4.5, 5.5])
    assert ask("volts", 1000, 4000) == {
        "times": [T0 + 1000, T0 + 2000, T0 + 3000],
        "values": [2.5, None, 4.5],
        "gaps": ["bad"],
        "before": {"time": T0, "value": 1.5},
        "until": T0 + 4000,
        "thinned": False,
        "simulated_until": None,
        "summarised_until": None,
        "unit": "V",
    }
    assert ask("volts", 1000.5, 3000.5)["times"] == [T0 + 2000, T0 + 3000]
    assert ask("volts", 2500)["before"] is ask("volts", 5000)["before"] is None
    assert ask("volts", 1000, 1000)["values"] == ask("count")["values"] == ask("count", max_points=5)["values"] == []


def test_values_come_in_their_points_own_type(historian, ask):
    historian.record("count", (0, 7), (1, None), (2, 2**32 - 1))
    historian.record("wide", (0, 2**64 - 1))
    historian.record("breaker", (0, True))
    historian.record("note", (0, "=1+1"), lifetime=FOREVER)
    historian.merge("secret", [0, 1], [1.5, 2])
    answers = [ask(name, 0, 10)["values"] for name in ("count", "wide", "breaker", "note", "secret")]
    assert str(answers) == str([[7, None, 2**32 - 1], [2**64 - 1], [1], ["=1+1"], [1.5, 2.0]])
    assert ask("note", 5)["before"]["value"] == "=1+1"


def test_the_same_instant_is_found_in_any_zone(historian, ask):
    """01:30 comes twice in Chicago on 1 November 2026."""
    first = round(datetime(2026, 11, 1, 6, 30, tzinfo=UTC).timestamp() * 1000) - T0
    historian.merge("volts", [first, first + HOUR], [1, 2])
    by_offset = {"-05:00": [1], "-06:00": [2], "+05:30": []}
    for offset, values in by_offset.items():
        span = {"start": f"2026-11-01T01:00:00{offset}", "end": f"2026-11-01T02:00:00{offset}"}
        assert ask("volts", **span)["values"] == values


def test_bad_requests_are_refused_with_the_cause(historian, ask, client_for, load_site, monkeypatch):
    assert "later than end" in ask("volts", 5, 0, 422)["detail"]
    assert "max_points" in ask("volts", status=422, max_points=0)["detail"]
    assert "timezone" in ask("volts", start="2026-01-01T00:00:00", status=422)["detail"]
    load_site("site: other")
    assert client_for("viewer", "other").get("/api/v1/history/plant.meter.volts").status_code == 404
    assert client_for("viewer", "other").get("/api/v1/history/plant.meter.volts/summaries").status_code == 404
    historian.merge("volts", range(5000), range(5000))
    monkeypatch.setattr(series, "MAX_SAMPLES", 3000)
    for end in (DAY, 3001):
        assert "Give max_points" in ask("volts", 0, end, 422)["detail"]
    assert len(ask("volts", 0, 3000)["times"]) == 3000


@pytest.mark.parametrize("max_points", [200, 2000])
def test_a_long_range_keeps_every_spike_and_gap(historian, max_points):
    chance = np.random.default_rng(2)
    times, values = np.arange(400_000) * 1000, chance.integers(0, 100, 400_000).astype(float)
    spikes = np.arange(5000, 400_000, 9973)
    values[spikes] = chance.choice([-1, 1], len(spikes)) * chance.integers(1000, 2000, len(spikes))
    values[[123_456, 300_001]] = np.nan
    historian.merge("volts", times, values)
    found = historian.stored("volts", 1500, max_points=max_points)
    assert max_points * 0.8 < len(found) <= max_points
    assert {(at * 1000, values[at]) for at in spikes} | {(123_456_000, None), (300_001_000, None)} <= set(found)
    assert all(value is None or value == values[time // 1000] for time, value in found)
    assert (found[0][0], found[-1][0]) == (2000, times[-1])
    whole = join(list(series.pieces(historian.points["volts"], T0, T0 + 400 * DAY)))
    assert np.array_equal(whole.values, values, equal_nan=True)


def test_a_state_that_chatters_and_then_rests_is_drawn_at_rest(historian):
    times = [*range(1001), 10 * DAY]
    historian.merge("breaker", times, [*(time % 2 for time in range(1001)), 1])
    assert historian.stored("breaker", max_points=20)[-2:] == [(1000, 0), (10 * DAY, 1)]


@given(
    st.lists(st.tuples(st.integers(1, 10**6), st.floats(-9, 9) | st.just(np.nan)), min_size=1, max_size=200),
    st.integers(1, 40),
)
def test_thinning_never_gives_too_many_and_keeps_the_extremes(pairs, max_points):
    samples = Samples(np.cumsum([step for step, _ in pairs]), np.array([value for _, value in pairs]))
    thinned = thin(samples, buckets_for(samples.times[0], samples.times[-1], max_points), max_points)
    assert 0 < len(thinned) <= max_points
    assert (np.diff(thinned.times) > 0).all()
    for extreme in [np.fmax, np.fmin, np.maximum][:max_points]:
        assert np.array_equal(extreme.reduce(thinned.values), extreme.reduce(samples.values), equal_nan=True)
