"""Lines, figures, tables and exports, through the API."""

import csv
import io
from functools import partial
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from scada.api import trends
from scada.history.expiry import expire_samples
from scada.history.models import PARTITION_POINTS
from scada.history.partitions import edit_partition
from scada.plant.catalog import catalog
from scada.trends.aggregates import figures
from scada.trends.periods import edges
from tests.app.trends.conftest import HOUR, content, ms, store, workbook

TEMP, PUMP, VOLUME = "plant.memory.temp", "plant.memory.pump", "plant.sales.volume"
DAY = {"start": "2025-06-02T00:00-05:00", "end": "2025-06-03T00:00-05:00"}
T0 = ms(DAY["start"])


def get(client, route, **query):
    response = client.get(f"/api/v1/{route}", {"pen": TEMP, **DAY, **query})
    assert response.status_code == 200, response.content
    return response.json()


def exported(client, **query):
    text = content(client.get("/api/v1/trend-table.csv", {"pen": TEMP, **DAY, **query})).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text)))


@pytest.mark.parametrize(
    ("zone", "start", "period", "hours"),
    [
        ("America/Chicago", "2026-03-07T12:00Z", "day", [24, 23, 24]),
        ("America/Chicago", "2026-10-31T12:00Z", "day", [24, 25, 24]),
        ("America/Chicago", "2026-11-15T12:00Z", "month", [721, 744, 744]),
        ("America/Santiago", "2026-09-05T12:00Z", "day", [24, 23, 24]),
        ("Pacific/Apia", "2011-12-29T22:00Z", "day", [24, 24, 24]),
        ("Australia/Lord_Howe", "2026-04-04T13:30Z", "hour", [1, 1.5, 1]),
    ],
)
def test_periods_follow_the_zones_clock(zone, start, period, hours):
    found = list(islice(edges(ms(start), period, ZoneInfo(zone)), 4))
    assert found[0] <= ms(start) < found[1]
    assert [(end - begin) / HOUR for begin, end in pairwise(found)] == hours


def test_hours_begin_on_the_half_hour_in_india():
    assert next(edges(ms("2026-01-01T00:10Z"), "hour", ZoneInfo("Asia/Kolkata"))) == ms("2025-12-31T23:30Z")


def test_the_mean_is_weighted_by_time_and_leaves_gaps_out(plant):
    client = plant()
    store("memory.temp", [(T0 - HOUR, 10), (T0 + 6 * HOUR, 40), (T0 + 8 * HOUR, None), (T0 + 24 * HOUR, 99)])
    figures = {"ref": TEMP, "mean": 17.5, "min": 10, "max": 40, "sum": 40, "last": 40, "coverage": 33.33}
    assert get(client, "trend-summary")["items"] == [figures]


def test_figures_agree_with_counting_second_by_second(plant):
    plant()
    chance = np.random.default_rng(5)
    seconds = np.sort(chance.choice(400_000, 150_000, replace=False))
    values = np.where(chance.random(len(seconds)) < 0.1, np.nan, chance.normal(50, 10, len(seconds)))
    store("memory.temp", list(zip((T0 + seconds * 1000).tolist(), values.tolist(), strict=True)))
    cuts = np.unique([*chance.choice(np.arange(100, 399_000), 300), *seconds[500:510], *range(9000, 9020)])
    found = figures(catalog().points_by_ref[TEMP], T0 + cuts * 1000, T0 + 1000 * HOUR)
    held = values[seconds.searchsorted(np.arange(400_000), "right") - 1]
    for at, (start, end) in enumerate(pairwise(cuts)):
        good = held[start:end][~np.isnan(held[start:end])]
        total = np.nansum(values[(seconds >= start) & (seconds < end)])
        wanted = [good.mean(), good.min(), good.max(), total, good[-1]] if len(good) else [np.nan] * 5
        got = [column[at] for column in found.values()]
        assert got == pytest.approx([*wanted, 100 * len(good) / (end - start)], nan_ok=True)


def test_figures_outlive_the_samples(plant):
    client = plant()
    minutes = {0: 10, 45: 30, 200: 5, 260: None, 270: 8, 400: 2, 1500: 1}
    store("memory.temp", [(T0 + minute * 60_000, value) for minute, value in minutes.items()])
    before = get(client, "trend-table", by="day"), get(client, "trend-summary")
    point = catalog().points_by_ref[TEMP].id
    assert edit_partition(point // PARTITION_POINTS, partial(expire_samples, point, T0 + 6 * HOUR, summarise=True)) == 5
    assert (get(client, "trend-table", by="day"), get(client, "trend-summary")) == before
    hours = get(client, "trend-table", by="hour", statistic="mean")["items"][:7]
    assert [hour["values"][0] for hour in hours] == pytest.approx([15, 30, 30, 40 / 3, 6.8, 8, 6])


def test_a_line_begins_with_the_value_in_force_and_keeps_its_spike_and_its_gap(plant):
    client = plant()
    samples = {T0 - 5 + number * 10_000: number % 7 for number in range(8000)}
    store("memory.temp", [*{**samples, T0 + 1234: 500, T0 + HOUR + 1: None}.items()])
    (line,) = get(client, "trend", max_points=100)["items"]
    drawn = list(zip(line["times"], line["values"], strict=True))
    assert len(drawn) <= 102
    assert drawn[0] == (T0, 0)
    assert {(T0 + 1234, 500), (T0 + HOUR + 1, None)} <= set(drawn)
    assert drawn[-1] == (max(samples) + 1, None)


@pytest.mark.parametrize(("stamp", "first"), [("end", 0), ("start", 1)])
def test_a_record_is_drawn_over_its_own_hour_and_a_missing_one_is_a_gap(plant, stamp, first):
    client = plant(f"stamp: {stamp}")
    store("sales.volume", [(T0 + HOUR, 5), (T0 + 2 * HOUR, 6), (T0 + 2 * HOUR + 1, 1), (T0 + 5 * HOUR, 8)])
    (line,) = get(client, "trend", pen=VOLUME)["items"]
    assert [(time - T0) / HOUR - first for time in line["times"]] == [0, 1, 2, 4, 5]
    assert line["values"] == [5, 7, None, 8, None]


def test_midnights_record_counts_for_the_day_that_it_ends(plant):
    client = plant()
    store("sales.volume", [(T0, 1000), *((T0 + hour * HOUR, 2.1) for hour in range(1, 25) if hour > 6)])
    store("sales.daily", [(T0 + 9 * HOUR, 1), (T0 + 33 * HOUR, 2)])
    table = get(client, "trend-table", pen=[VOLUME, "plant.sales.daily"], by="day", statistic=["sum", "coverage"])
    assert [row["values"] for row in table["items"]] == [[37.8, 75, 2, 100]]


def test_the_repeated_hour_has_two_rows_and_its_day_25_hours(plant):
    client = plant()
    store("memory.temp", [("2025-11-02T00:00-05:00", 1), ("2025-11-02T01:00-06:00", 26), ("2025-11-02T02:00-06:00", 1)])
    store("memory.temp", [("2025-11-04T00:00-06:00", 1)])
    night = {"start": "2025-11-02T06:20Z", "end": "2025-11-02T07:20Z", "statistic": "mean"}
    assert exported(client, by="hour", **night) == [
        ["start", "end", "plant.memory.temp mean (°F)"],
        ["2025-11-02T01:00:00-05:00", "2025-11-02T01:00:00-06:00", "1"],
        ["2025-11-02T01:00:00-06:00", "2025-11-02T02:00:00-06:00", "26"],
    ]
    (day,) = get(client, "trend-table", by="day", **night)["items"]
    assert (day["hours"], day["values"]) == (25, [2])


def test_an_outage_is_a_gap_in_tables_and_exports(plant):
    client = plant()
    store("memory.temp", [(T0, 1.5), (T0 + HOUR // 2, None), (T0 + 2 * HOUR, -2), (T0 + 30 * HOUR, 0)])
    store("memory.pump", [(T0, 0), (T0 + 7, 1)])
    assert [row[2:] for row in exported(client, by="hour", statistic=["mean", "sum", "coverage"])[1:4]] == [
        ["1.5", "1.5", "50"],
        ["", "", "0"],
        ["-2", "-2", "100"],
    ]
    assert exported(client, pen=[TEMP, PUMP]) == [
        ["time", "plant.memory.temp (°F)", "plant.memory.pump", "plant.memory.pump state"],
        ["2025-06-02T00:00:00.000-05:00", "1.5", "0", "'=Stopped"],
        ["2025-06-02T00:00:00.007-05:00", "", "1", "Running"],
        ["2025-06-02T00:30:00.000-05:00", "gap", "", ""],
        ["2025-06-02T02:00:00.000-05:00", "-2", "", ""],
    ]


def test_a_workbook_has_numbers_local_times_and_no_formula(plant):
    client = plant()
    store("sales.volume", [(T0 + HOUR, 90.5882)])
    book = workbook(client.get("/api/v1/trend-table.xlsx", {"pen": VOLUME, **DAY}))
    time, local, value = list(book["Trend"].values)[1]
    assert (time, str(local), value) == ("2025-06-02T01:00:00.000-05:00", "2025-06-02 01:00:00", 90.5882)
    assert (book["Pens"]["D2"].value, book["Pens"]["D2"].data_type) == ("=1+1", "s")


def test_a_table_is_read_page_by_page(plant):
    client = plant()
    store("memory.temp", [(T0 + number, number) for number in range(3)])
    first = get(client, "trend-table", limit=2)
    rest = get(client, "trend-table", limit=2, start="2025-06-02T05:00:00.002Z")
    assert (first["next"], rest["next"]) == (T0 + 2, None)
    assert [row["values"] for row in first["items"] + rest["items"]] == [[0], [1], [2]]


@pytest.mark.parametrize("route", ["trend", "trend-summary", "trend-table", "trend-table.csv", "trend-table.xlsx"])
def test_bad_requests_name_their_cause(plant, load_site, client_for, route):
    client = plant()
    load_site("site: other")
    for who, query, status, words in [
        (client, {"pen": [TEMP] * 13}, 422, "at most 12"),
        (client, {"end": DAY["start"]}, 422, "start must be before end"),
        (client, {"start": "1950-01-01T00:00Z"}, 422, "at most 25 years"),
        (client, {"start": "2025-06-02T00:00"}, 422, "timezone"),
        (client, {"pen": "plant.memory.nope"}, 404, "no point 'plant.memory.nope'"),
        (client_for("engineer", "other"), {}, 404, "no point"),
    ]:
        response = who.get(f"/api/v1/{route}", {"pen": TEMP, **DAY, **query})
        assert (response.status_code, words in response.json()["detail"]) == (status, True), response.content


def test_too_much_for_a_workbook_is_refused_with_advice(plant, monkeypatch):
    client = plant()
    store("memory.temp", [(T0 + number, number) for number in range(3)])
    monkeypatch.setattr(trends, "MAX_XLSX_SAMPLES", 2)
    assert "Choose CSV" in client.get("/api/v1/trend-table.xlsx", {"pen": TEMP, **DAY}).json()["detail"]
    assert len(exported(client)) == 4


def test_a_point_named_exactly_is_found_first(plant, load_site, client_for):
    client = plant()
    load_site("{site: other, memory: [{name: attempts, key: true}]}")
    assert [each["ref"] for each in get(client, "trend-points", search="TEMP")["items"]][:2] == [
        TEMP,
        "other.memory.attempts",
    ]
    assert get(client_for("viewer", "other"), "trend-points", search="temp")["count"] == 1
