"""The service for calculated points, through edits, restarts and crashes."""

import time
from unittest.mock import Mock

import pytest
from redis import RedisError
from redis.client import Pipeline

from scada.bus import groups
from scada.bus.client import bus
from scada.bus.readings import FOREVER, Batch, Quality
from scada.bus.stream import STREAM, decode_entries, publish
from scada.calculated.calculator import Calculator
from scada.plant.catalog import catalog
from scada.plant.current_values import present
from scada.plant.models import Point
from tests.app.test_calculated import site

DELTA = site(delta="ch1.back - ch1.supply")
RESCALED = DELTA.replace('"holding:1"', '"holding:1", scale: 0.1')


def read(under=None, lifetime=FOREVER, **values):
    points = {(under or catalog()).points_by_ref[f"plant.ch1.{name}"]: value for name, value in values.items()}
    batch = Batch.of({point.id: value for point, value in points.items()}, lifetime=lifetime)
    batch.meanings[:] = [point.meaning for point in points]
    publish(batch)


def delta():
    return catalog().points_by_ref["plant.memory.delta"]


def published():
    rows = decode_entries(bus().xrange(STREAM)).rows
    return rows[(rows["id"] == delta().id) & (rows["quality"] == Quality.GOOD)]


@pytest.fixture
def calculator(load_site):
    load_site(DELTA)
    read(supply=10, back=20)
    calculator = Calculator()
    calculator.step()
    return calculator


def test_an_excursion_while_it_was_down_is_worked_out_once_as_of_its_time(calculator, monkeypatch):
    monkeypatch.setattr("scada.calculated.calculator.SLICE_MS", 0)
    monkeypatch.setattr(groups, "KEPT_MS", -10_000)
    read(back=99, lifetime=300)
    time.sleep(0.4)
    read(back=20)
    read(supply=15)
    for group in groups.GROUPS:
        bus().xgroup_create(STREAM, group, id="$")
    groups.trim()
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "execute", Mock(side_effect=RedisError))
        with pytest.raises(RedisError):
            Calculator().step()
    Calculator().step()
    rows = published()
    assert rows["value"].tolist()[-3:] == [89, 10, 5]
    assert rows["value"].tolist().count(89) == 1
    assert rows["time"][-2] - rows["time"][-3] >= 390
    Calculator().step()
    assert published()["value"].tolist().count(89) == 1


def test_an_excursion_while_it_waits_for_the_database_is_not_taken_for_stale(calculator, monkeypatch):
    def answer_late():
        monkeypatch.undo()
        read(back=99, lifetime=300)
        time.sleep(0.4)
        return catalog()

    calculator.step()
    monkeypatch.setattr(catalog, "at_hand", answer_late)
    calculator.step()
    calculator.step()
    assert 89 in published()["value"].tolist()


def test_a_change_that_an_overflow_dropped_is_not_missed_for_good(calculator):
    read(supply=15)
    bus().xtrim(STREAM, maxlen=0, approximate=False)
    successor = Calculator()
    successor.step()
    successor.step()
    assert present([delta()])[0].value == 5


def test_an_input_of_another_meaning_is_not_good_and_the_first_of_the_new_one_is(calculator, load_site):
    earlier = catalog()
    load_site(RESCALED)
    read(under=earlier, back=20)
    calculator.step()
    assert present([delta()])[0].quality is Quality.UNKNOWN
    load_site(RESCALED.replace("0.1", "2"))
    read(back=70)
    read(back=40)
    calculator.step()
    assert published()["value"].tolist() == [10, 60, 30]


def test_a_result_is_not_good_under_a_new_expression_until_it_is_worked_out_again(calculator, load_site):
    load_site(site(delta="ch1.back + ch1.supply"))
    assert not present([delta()])[0].good
    calculator.step()
    assert present([delta()])[0].value == 30


def test_an_edit_elsewhere_works_nothing_out_again(calculator, load_site):
    load_site("site: other")
    calculator.step()
    assert len(published()) == 1


def test_readings_wait_for_it_only_while_something_is_calculated(calculator):
    assert groups.CALCULATIONS in groups.backlogs()
    Point.objects.get(name="delta").delete()
    calculator.step()
    assert groups.CALCULATIONS not in groups.backlogs()


@pytest.mark.parametrize(("edit", "shown"), [("scale: 0.1", 2), ("unit: bar", None)])
def test_a_point_from_before_an_edit_gets_the_new_reading_only_in_its_own_unit(load_site, edit, shown):
    earlier = load_site(DELTA).points_by_ref["plant.ch1.back"]
    load_site(DELTA.replace('"holding:1"', f'"holding:1", {edit}'))
    read(back=2)
    assert present([earlier])[0].value == shown
