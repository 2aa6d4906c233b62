"""Calculated points: saving them, and keeping them up to date."""

import pytest
from django.db.models import RestrictedError
from django.http import HttpResponse
from django.test import RequestFactory

from scada.accounts.access import Access, Role
from scada.bus.readings import Batch, Note, Quality, now_ms, qualities_at
from scada.bus.stream import Follower, publish
from scada.calculated.author import note_author
from scada.calculated.calculator import Calculator
from scada.calculated.graph import LIFETIME_MS, REFRESH_MS, CalculationGraph
from scada.calculated.plan import plan
from scada.configure.sitefile.importer import import_site
from scada.configure.sitefile.parser import read_site_file
from scada.configure.sitefile.problems import ImportFailed
from scada.plant.catalog import catalog
from scada.plant.checks import check_site
from scada.plant.current_values import present
from scada.plant.models import Device, Point, Site
from tests.app.admin_forms import errors, save, submit, url
from tests.app.admin_forms import words as page_words
from tests.waiting import eventually

PLANT = """
site: plant
ports:
  - name: bus
    protocol: modbus
    url: /dev/ttyS90
    devices:
      - name: ch1
        address: 1
        points:
          - {name: supply, address: "holding:0"}
          - {name: back, address: "holding:1"}
          - {name: kw-a, address: "holding:2"}
          - {name: model, address: "holding:10", type: string, options: {length: 4}}
memory:
"""
OTHER = "site: other\nmemory: [{name: secret, value: 7}]"
T = 1_800_000_000_000


def site(**expressions):
    return PLANT + "".join(f'  - {{name: {name}, expression: "{text}"}}\n' for name, text in expressions.items())


def expression(name):
    return Point.objects.get(name=name).expression


class Bench:
    """A sheet on a test clock, with each result as (value, quality, time, lifetime, reason)."""

    def __init__(self, plant):
        self.ids = {point.name: point.id for point in plant.points.values()}
        self.names = {number: name for name, number in self.ids.items()}
        self.sheet = CalculationGraph(plan(plant))

    def reading(self, at, lifetime=3000, **values):
        return Batch.of({self.ids[name]: value for name, value in values.items()}, at=at, lifetime=lifetime)

    def results(self, batches):
        found = {}
        for batch in batches:
            for number, (point_id, quality, _, value, time, lifetime) in enumerate(batch.rows.tolist()):
                reason = batch.notes.get(number, Note()).reason
                found.setdefault(self.names[point_id], []).append(
                    (value, Quality(quality).word, time, lifetime, reason)
                )
        return found

    def take(self, now, *batches):
        return self.results(self.sheet.take(Batch.join(batches), now))


def test_a_chain_is_worked_out_once_in_order_with_its_inputs_time_and_lifetime(load_site):
    bench = Bench(load_site(site(tons="delta * 25 + delta * 0", delta="ch1.back - plant.ch1.supply")))
    bench.take(T, bench.reading(T, supply=44.1, back=50))
    assert bench.take(T + 1200, bench.reading(T + 1000, back=44.3)) == {
        "delta": [(0.2, "good", T + 1000, 2000, "")],
        "tons": [(5.0, "good", T + 1000, 2000, "")],
    }
    assert bench.take(T + 1300, bench.reading(T + 1300, **{"kw-a": 1})) == {}


def test_a_brief_change_is_not_lost(load_site):
    bench = Bench(load_site(site(high="ch1.supply > 50")))
    bench.take(T, bench.reading(T, supply=40))
    found = bench.take(T + 250, bench.reading(T + 100, supply=60), bench.reading(T + 150, supply=40))
    assert [result[:3] for result in found["high"]] == [(1, "good", T + 100), (0, "good", T + 150)]


def test_a_bad_input_is_named_down_the_chain_and_the_last_value_stays(load_site):
    bench = Bench(load_site(site(double="ch1.supply * 2", more="double + 1")))
    bad = bench.reading(T, supply=40)
    bad.rows["quality"] = Quality.BAD
    [(value, quality, *_, reason)] = bench.take(T, Batch(bad.rows, {0: Note(None, "No reply.")}))["more"]
    assert (value, quality, reason) == (81, "bad", "plant.ch1.supply is bad. No reply.")


def test_a_fresh_input_does_not_freshen_a_stale_one(load_site):
    bench = Bench(load_site(site(delta="ch1.back - ch1.supply")))
    bench.take(T, bench.reading(T, supply=44, back=50))
    assert bench.take(T + 4000, bench.reading(T + 4000, back=51))["delta"][0][:2] == (7, "stale")


def test_first_good_changes_over_before_its_result_can_turn_stale(load_site):
    bench = Bench(load_site(site(either="first_good(ch1.supply, ch1.back)")))
    bench.take(T, bench.reading(T, supply=1), bench.reading(T, 60_000, back=2))
    assert bench.sheet.review(T + 2000) == []
    assert bench.results(bench.sheet.review(T + 2500))["either"][0][:2] == (2, "good")


def test_a_result_from_lasting_inputs_is_refreshed_and_turns_stale_if_calculating_stops(load_site):
    sheet = CalculationGraph(plan(load_site(site(two="1 + 1"))))
    [first] = sheet.review(T)
    assert qualities_at(first.rows, T + LIFETIME_MS + 1).tolist() == [Quality.STALE]
    assert sheet.review(T + REFRESH_MS - 1) == []
    assert sheet.review(T + REFRESH_MS)[0].rows["time"].tolist() == [T + REFRESH_MS]
    assert sheet.review(T - 3_600_000)[0].rows["time"].tolist() == [T - 3_600_000]


def test_a_result_takes_its_points_type(load_site):
    typed = {"state": ("bool", 5), "whole": ("int16", -2.5), "small": ("uint16", 70000)}
    entries = [f"  - {{name: {name}, type: {kind}, expression: '{text}'}}\n" for name, (kind, text) in typed.items()]
    bench = Bench(load_site(PLANT + "".join(entries)))
    found = bench.results(bench.sheet.review(T))
    assert (found["state"][0][0], found["whole"][0][0]) == (1, -3)
    assert found["small"][0][4] == "The result, 70000, does not fit uint16."


def test_the_service_follows_readings_and_edits_and_the_api_lists_them(load_site, client_for):
    plant, calculator = load_site(site(ratio="ch1.back / ch1.supply")), Calculator()
    supply, back, ratio = (plant.points_by_ref[f"plant.{ref}"] for ref in ("ch1.supply", "ch1.back", "memory.ratio"))

    def shown(**wanted):
        def reached():
            calculator.step()
            return all(getattr(present([ratio])[0], name) == value for name, value in wanted.items())

        eventually(reached, what=lambda: present([ratio]))

    shown(quality=Quality.UNKNOWN, reason="plant.ch1.back is unknown.")
    publish(Batch.of({supply.id: 0, back.id: 50}, lifetime=60_000))
    shown(quality=Quality.BAD, value=None, reason="Division by zero.")
    follower = Follower()
    publish(Batch.of({supply.id: 20}, lifetime=60_000, at=now_ms()))
    shown(quality=Quality.GOOD, value=2.5)
    assert ratio.id in follower.read().rows["id"]
    load_site(site(ratio="ch1.back + ch1.supply"))
    shown(value=70)
    [item] = client_for("viewer").get("/api/v1/calculated").json()["items"]
    assert (item["value"], item["inputs"], item["controls"]) == (70, ["plant.ch1.back", "plant.ch1.supply"], [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (site(x="ch1.suply"), "There is no point 'plant.ch1.suply'. Did you mean 'plant.ch1.supply'"),
        (site(x="ch1.kw-a"), r"goes in braces: \{plant.ch1.kw-a\}"),
        (site(x="ch1.model + 1"), "no number or state"),
        (site(x="1 +"), "plant.memory.x: It ends too soon"),
        (site(x="x + 1"), "calculated from itself"),
        (site(x="y", y="z", z="x + 1"), "plant.memory.x: It is calculated from itself, through plant.memory.y"),
        (PLANT + "  - {name: x, expression: '1', scale: 2}", "not scaled"),
        (PLANT + "  - {name: x, expression: '1', writable: true}", "cannot be written"),
        (PLANT.replace('"holding:1"', '"holding:1", expression: "1"'), "Only a point in a site's memory"),
        (site(x="ch1.back").replace('"holding:1"', '"holding:1", source: plant.memory.x'), "from itself"),
    ],
    ids=lambda text: text[-24:],
)
def test_saving_refuses(load_site, text, words):
    with pytest.raises(ImportFailed, match=words):
        load_site(text)
    assert not Site.objects.exists()


def test_an_engineer_cannot_read_another_site_through_an_expression_but_may_keep_what_an_admin_allowed(load_site):
    load_site(OTHER)
    plant_id = load_site(PLANT).sites_by_name["plant"].id

    def save_as_engineer(text):
        request = RequestFactory().post("/")
        request.access = Access(1, "eng", 0, {plant_id: Role.ENGINEER})
        note_author(lambda _: HttpResponse(str(load_site(text))))(request)

    refusals = []
    for name in ("secret", "secrex"):
        with pytest.raises(ImportFailed, match=f"There is no point 'other.memory.{name}'") as refusal:
            save_as_engineer(site(x=f"other.memory.{name}"))
        refusals.append(str(refusal.value).replace(name, ""))
    assert refusals[0] == refusals[1]
    load_site(site(x="other.memory.secret"))
    save_as_engineer(site(x="other.memory.secret * 2"))
    with pytest.raises(ImportFailed, match="no point"):
        save_as_engineer(site(y="other.memory.secret"))


def test_expressions_follow_renamed_points_devices_and_sites(load_site):
    load_site(site(delta="ch1.back  -  plant.ch1.supply", twice="2*delta"))
    load_site("site: other\nmemory: [{name: copy, expression: plant.memory.delta}]")
    load_site("site: plant\nmemory: [{name: rise, renamed_from: delta, expression: ch1.back  -  plant.ch1.supply}]")
    assert (expression("twice"), expression("copy")) == ("2*rise", "plant.memory.rise")
    Device.objects.filter(name="ch1").update(name="ch-1")
    Site.objects.filter(name="plant").update(name="works")
    assert check_site(Site.objects.get(name="works").pk) == []
    assert (expression("rise"), expression("copy")) == ("{ch-1.back}  -  {works.ch-1.supply}", "works.memory.rise")
    assert [each.problem for each in plan(catalog())] == [""] * 3


def test_admin_checks_the_engineers_sites_follows_a_rename_and_holds_back_a_deletion(load_site, client_for):
    load_site(OTHER)
    load_site(site(delta="ch1.back - ch1.supply"))
    engineer = client_for("engineer", "plant")
    refused = submit(engineer, url("plant.memory.delta"), expression="other.memory.secret")
    assert "There is no point" in errors(refused)["expression"]
    save(engineer, url("plant.ch1.back"), name="entering")
    assert expression("delta") == "ch1.entering - ch1.supply"
    assert "plant.memory.delta" in page_words(engineer.post(url("plant.ch1.entering", "delete"), {"post": "yes"}))
    assert Point.objects.filter(name="entering").exists()


def test_an_input_cannot_be_deleted_until_nothing_names_it(load_site):
    load_site(site(delta="ch1.back - ch1.supply"))
    with pytest.raises(RestrictedError):
        Device.objects.get(name="ch1").delete()

    def without_back(text):
        kept = "\n".join(line for line in text.splitlines() if "name: back" not in line)
        import_site(read_site_file(kept.encode()), delete_missing=True)

    with pytest.raises(ImportFailed, match=r"still used by calculation plant\.memory\.delta"):
        without_back(site(delta="ch1.back - ch1.supply"))
    without_back(site(delta="ch1.supply"))
    assert not Point.objects.filter(name="back").exists()
    Site.objects.get().delete()
    assert not Point.objects.exists()
