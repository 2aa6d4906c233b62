"""Exports, made by the jobs process of a real `serve`."""

import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx2
import pytest

from tests.running.long_history import A_DAY, ALL_OF_IT, fill
from tests.waiting import eventually

LONG = f"/api/v1/trend-table.csv?{ALL_OF_IT}"
SHORT = f"/api/v1/trend-table.csv?{A_DAY}"


@pytest.fixture(scope="module")
def plant(stack):
    return fill(stack)


@contextmanager
def begun(plant, name):
    with plant.http().stream("GET", f"{LONG}&progress={name}") as response:
        chunks = response.iter_bytes()
        next(chunks)
        yield chunks


def cpu(process):
    return sum(process.cpu_times()[:2])


def test_a_trend_arrives_whole_and_the_work_is_not_the_web_processs(plant):
    plant.http().get(SHORT)
    web, jobs = plant.process("web"), plant.process("jobs")
    web_before, jobs_before = cpu(web), cpu(jobs)
    response = plant.http().get(f"{SHORT}&progress=day")
    assert cpu(web) - web_before < cpu(jobs) - jobs_before
    lines = response.content.decode("utf-8-sig").splitlines()
    assert [line.split(",")[1] for line in lines[1:]] == [f"{second / 4:.10g}" for second in range(86_400)]
    assert plant.get("exports/day") == {
        "state": "done",
        "filename": "plant.memory.flow-raw-20240101-0000.csv",
        "detail": "",
        "fraction": 1,
        "size": len(response.content),
    }
    assert plant.http("viewer").get("/api/v1/exports/day").json()["state"] == "unknown"


@pytest.mark.parametrize(
    ("path", "filename", "content"),
    [
        (f"/api/v1/trend-table.xlsx?{A_DAY}&by=hour", "plant.memory.flow-hour-20240101-0000.xlsx", b"Pens"),
        ("/api/v1/gas-day/plant.meter/report.xlsx?first=2024-01-01&last=2024-01-02", "to-2024-01-02.xlsx", b"Hours"),
        ("/api/v1/events.csv?site=plant&start=2024-01-01T00:00:00%2B05:30", "events.csv", b",plant,"),
        ("/api/v1/alarm-history.csv?priority=high", "alarm-history.csv", b"time,action,priority"),
        ("/export/site/plant/", "plant.yaml", b"site: plant"),
        ("/export/points/plant.meter/", "plant.meter.csv", b"hourly_volume"),
        ("/export/points/plant.meter/?format=xlsx", "plant.meter.xlsx", b"meter"),
    ],
)
def test_each_kind_of_file_is_made_for_an_engineer_of_the_site(plant, path, filename, content):
    response = get_as(plant, "plant", path)
    assert response.headers["content-disposition"].endswith(f'{filename}"')
    if filename.endswith("xlsx"):
        assert content in zipfile.ZipFile(io.BytesIO(response.content)).read("xl/workbook.xml")
    else:
        assert content in response.content


def get_as(plant, site, path):
    return plant.http(None).get(path, headers={"Cookie": f"sessionid={plant.session('engineer', site)}"})


def test_refusals_keep_their_status_and_their_cause(plant):
    assert [get_as(plant, "far", path).status_code for path in (SHORT, "/export/site/plant/")] == [404, 404]
    assert b",plant," not in get_as(plant, "far", "/api/v1/events.csv").content
    too_large = plant.http().get(f"/api/v1/trend-table.xlsx?{ALL_OF_IT}&progress=large")
    assert too_large.status_code == 422
    assert "at most 2,000,000 samples" in too_large.json()["detail"]
    assert plant.get("exports/large")["detail"] == too_large.json()["detail"]
    assert plant.http().get(f"{SHORT}&progress=a:b").status_code == 422


def test_a_fourth_export_waits_until_one_is_abandoned_and_another_users_does_not(plant):
    with ThreadPoolExecutor() as pool, ExitStack() as running:
        for number in range(3):
            running.enter_context(begun(plant, f"long{number}"))
        fourth = pool.submit(plant.http().get, f"{SHORT}&by=day&progress=fourth")
        eventually(lambda: "Waiting" in plant.get("exports/fourth")["detail"])
        assert plant.http("viewer").get(f"{SHORT}&by=day").status_code == 200
        eventually(lambda: 0 < (plant.get("exports/long0")["fraction"] or 0) < 1)
        assert not fourth.done()
        running.close()
        assert fourth.result().status_code == 200
    eventually(lambda: [plant.get(f"exports/long{number}")["state"] for number in range(3)] == ["cancelled"] * 3)


def test_a_cancelled_download_does_not_look_complete(plant):
    with begun(plant, "unwanted") as chunks:
        plant.http().delete("/api/v1/exports/unwanted")
        with pytest.raises(httpx2.TransportError):
            list(chunks)
    assert plant.get("exports/unwanted")["state"] == "cancelled"


def test_a_download_whose_maker_dies_does_not_look_complete(plant):
    with begun(plant, "doomed") as chunks:
        plant.kill("jobs")
        with pytest.raises((httpx2.ReadError, httpx2.RemoteProtocolError)):
            list(chunks)
    assert "cut off" in plant.get("exports/doomed")["detail"]
    assert plant.http().get(f"{SHORT}&by=day").status_code == 200
