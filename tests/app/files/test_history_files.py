import os
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from django.core.management import CommandError

from scada.events.models import Event
from scada.history import write_buffer
from scada.history.samples import Samples
from scada.plant.models import Point

NOON = 1_705_341_600_000  # 2024-01-15 in Chicago


@pytest.fixture
def load(plant, run):
    def load(content, *arguments, point="temp"):
        return run("import_history", content, "--point", f"plant.memory.{point}", *arguments)

    return load


@pytest.fixture
def history(client_for):
    def history(point="temp"):
        query = {"start": "2020-01-01T00:00:00Z", "end": "2025-01-01T00:00:00Z"}
        found = client_for("viewer").get(f"/api/v1/history/plant.memory.{point}", query).json()
        return list(zip(found["times"], found["values"], strict=True))

    return history


@pytest.mark.parametrize(
    "text",
    [
        "time,value\n2024-01-15 12:00,1.5\n2024-01-15 12:01,\n2024-01-15 12:02,1200",
        "15.01.2024 12:02;1.200,0\n15.01.2024 12:01;n/a\n15.01.2024 12:00;1,5",
        "Exported,2024-02-01\n\nNo,Date,Time,Supply\n,,,°F\n1,1/15/24,12:00 PM,1.5 °F\n2,1/15/24,12:01 PM,NaN\n"
        '3,1/15/24,12:02 PM,"1,200"\nTotal,,,1201.5',
        "tag,ts,val,quality\ntemp,1705341600,1.5,Good\nx,1705341600,7,Good\ntemp,1705341660,9,Bad\n"
        "temp,1705341720,1200,192",
    ],
)
def test_layouts_give_the_same_history(load, history, text):
    load(text)
    assert history() == [(NOON, 1.5), (NOON + 60_000, None), (NOON + 120_000, 1200)]


def test_a_repeat_changes_nothing_and_states_at_one_time_keep_their_order(load, history):
    text = "time,state\n" + "".join(f"2024-01-15 12:00,{state}\n" for state in ("idle", "idle", "On", "FALSE"))
    load(text, "--dry-run", point="fan")
    assert history("fan") == []
    assert "3 new" in load(text, point="fan")
    assert "0 new" in load(text, point="fan")
    assert history("fan") == [(NOON, 0), (NOON + 1, 1), (NOON + 2, 0)]
    assert Event.objects.filter(kind="configuration", ref="plant.memory.fan").count() == 1


def test_a_file_that_differs_from_the_history_needs_a_choice(load, history):
    load("time,value\n2024-01-15 12:00,10\n2024-01-15 12:00,11\n2024-01-15 12:01,20\n2024-01-15 12:02,30")
    point = Point.objects.get(name="temp").pk
    recorded = Samples(np.array([NOON + 180_000]), np.array([40.0]))
    write_buffer.append(write_buffer.buffer_rows(np.array([point]), recorded))
    before = history()
    rows = zip(range(5), (11, 21.5, "", 41, 50), strict=True)
    text = "time,value\n" + "".join(f"2024-01-15 12:0{minute},{value}\n" for minute, value in rows)
    with pytest.raises(CommandError, match=r"(?s)at 2 times.*12:01:00 CST: 20 °F is stored.* 21.5 °F.*--differing"):
        load(text)
    load(text, "--differing", "replace", "--dry-run")
    assert history() == before
    assert "2 left out in favour of what is stored, 1 new" in load(text, "--differing", "keep")
    assert history() == [*before, (NOON + 240_000, 50)]
    assert "2 replacing what is stored, 0 new" in load(text, "--differing", "replace")
    assert [value for _, value in history()] == [10, 11, 21.5, 30, 41, 50]
    assert Event.objects.filter(kind="configuration")[0].data == {
        "replaced": [[NOON + 60_000, 20, 21.5], [NOON + 180_000, 40, 41]]
    }
    assert "0 new" in load(text)


def test_a_long_counter_keeps_every_digit(load, history):
    load(f"time,value\n2024-01-15 12:00,{2**64 - 3}", point="count")
    assert history("count") == [(NOON, 2**64 - 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,value\nsoon,1\n2024-01-15 12:00,2\n2024-01-16,warm", r"(?s)row 2, column A.*row 4, column B"),
        ("time,value\n2024-01-15 12:00,72,4", "row 2: It has 3 cells"),
        ("time,a,b\n2024-01-15 12:00,1,2", "which column holds the value"),
        ("time,value\n1/2/2024 12:00,1", "--date-order"),
        ("time,value\n2924-01-15 12:00,1", "in the future"),
        ("tag,time,value\na,2024-01-15,1\nb,2024-01-15,2", "--tag"),
    ],
)
def test_a_file_with_a_mistake_stores_nothing(load, history, text, cause):
    with pytest.raises(CommandError, match=cause):
        load(text)
    assert history() == []


@pytest.mark.field_data
def test_real_trends_read_back_right(load, history):
    folder = Path(os.environ["LONGLINE_FIELD_DATA"], "trends")
    temperatures, states = ((folder / f"openfdd-S-7_{name}.csv").read_bytes() for name in ("DA-T", "SF-S"))
    load(temperatures)
    values = [float(line.split(b",")[1]) for line in temperatures.splitlines()[1:]]
    assert len(values) == 8640
    assert history() == [(1_651_942_800_000 + 300_000 * step, value) for step, value in enumerate(values)]
    load(states, point="fan")
    wanted = []
    for line in dict.fromkeys(states.decode().splitlines()[1:]):
        stamp, state = line.replace("CST", "-0600").replace("CDT", "-0500").split(",")
        wanted.append((int(datetime.strptime(stamp, "%d-%b-%y %I:%M:%S %p %z").timestamp()), state == "On"))
    assert [(time // 1000, value) for time, value in history("fan")] == wanted
