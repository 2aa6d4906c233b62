"""Searching the journal and the alarm history, by each way that a search can take."""

import itertools
import random
from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import call_command
from django.db import connection

from scada.alarms.history import ALARM_TEXT
from scada.alarms.models import AlarmEvent
from scada.events import searching
from scada.events.models import EVENT_TEXT, Event
from scada.events.searching import Search
from tests import postgres

NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)
REFS = ["gas", "Gas.m1", "gas.m1", "gas.m1.flow", "gas.m10", "gas.m1-b", "gas.m_.flow", "gas2.m1", ""]
TEXTS = ["Set 100% fan", 'Said "stop" OR', "NEAR(a b)", "44.5 °F: done.", "back\\slash a_b", "Überlauf"]
only_sqlite = pytest.mark.skipif(postgres.WANTED, reason="It looks inside SQLite")


def texts_found(text):
    return [event.text for event in Search(Event.objects.all(), EVENT_TEXT, text=text).page(0, 10).rows]


@pytest.mark.parametrize("few", [1, 12, 1000])
def test_every_way_of_searching_finds_the_same(db, monkeypatch, few):
    monkeypatch.setattr(searching, "FEW", few)
    chance = random.Random(1)
    events = Event.objects.bulk_create(
        Event(
            time=NOON + timedelta(seconds=chance.randrange(20)),
            kind=chance.choice("ab"),
            text=chance.choice(TEXTS),
            ref=chance.choice(REFS),
            user=chance.choice(["sam", ""]),
        )
        for _ in range(80)
    )
    events.sort(key=lambda event: (event.time, event.pk), reverse=True)
    refs = ["", "gas", "gas.m1", "gas.m_", "nowhere"]
    words = ["", "FAN sam", "00%", '"stop" or', "near(a", "°F:", "k\\s", "a_b", "S_t", "Überl", "m1.f", "fansam", "*"]
    for kinds, ref, text in itertools.product(["", "a"], refs, words):
        wanted = [
            event.pk
            for event in events
            if kinds in event.kind
            and (not ref or f"{event.ref}.".startswith(f"{ref}."))
            and all(word in f"{event.text} {event.user} {event.ref}".lower() for word in text.lower().split())
        ]
        rows = Event.objects.filter(kind=kinds) if kinds else Event.objects.all()
        page = Search(rows, EVENT_TEXT, ref, text).page(2, 3)
        assert ([row.pk for row in page.rows], page.count, page.exact) == (wanted[2:5], len(wanted), True), (ref, text)


@pytest.mark.parametrize("route", ["events", "alarm-history"])
def test_a_count_that_stopped_early_says_so(client_for, route):
    viewer = client_for("viewer")
    Event.objects.all().delete()
    Event.objects.bulk_create(Event(text="pump") for _ in range(9))
    AlarmEvent.objects.bulk_create(AlarmEvent(time=1, priority="low", message="pump") for _ in range(9))

    def counted(**query):
        found = viewer.get(f"/api/v1/{route}", {"search": "pump", "limit": 2, **query}).json()
        return found["count"], found["count_exact"]

    assert counted() == counted(count_to=9) == counted(offset=50) == (9, True)
    assert counted(count_to=8) == (8, False)
    assert counted(count_to=0, offset=3) == (5, False)


def test_the_index_follows_changed_and_removed_rows(db):
    Event.objects.bulk_create([Event(text="alpha one"), Event(text="alpha two"), Event(text="alpha three")])
    Event.objects.filter(text="alpha one").delete()
    Event.objects.filter(text="alpha two").update(text="beta two")
    assert (texts_found("alpha"), texts_found("beta")) == (["alpha three"], ["beta two"])
    assert Search(Event.objects.all(), EVENT_TEXT, text="alpha").page(0, 1).count == 1


@only_sqlite
def test_an_index_that_lost_a_trigger_is_not_trusted_and_is_built_again(transactional_db):
    with connection.cursor() as cursor:
        cursor.execute("DROP TRIGGER events_event_text_insert")
    Event.objects.create(text="unindexed")
    assert texts_found("index") == ["unindexed"]
    call_command("migrate", verbosity=0)
    assert EVENT_TEXT.exists()
    assert ALARM_TEXT.exists()
    assert texts_found("index") == ["unindexed"]


@only_sqlite
@pytest.mark.parametrize("route", ["events", "alarm-history"])
def test_a_quiet_subject_costs_no_more_beside_many_other_rows(load_site, client_for, route):
    site_id = load_site("site: plant").sites_by_name["plant"].id
    everywhere, at_one_site = client_for("viewer"), client_for("viewer", "plant")

    def add(count, site_id, ref, text):
        same = {"site_id": site_id, "ref": ref, "kind": "control"}
        Event.objects.bulk_create(Event(text=text, **same) for _ in range(count))
        AlarmEvent.objects.bulk_create(AlarmEvent(time=1, priority="low", message=text, **same) for _ in range(count))

    def hundreds_of_steps():
        steps = []
        connection.connection.set_progress_handler(lambda: steps.append(1), 100)
        for query in ("ref=plant.quiet", "ref=plant.quiet&kind=control", "search=rare", "search=rare&kind=control"):
            assert everywhere.get(f"/api/v1/{route}?{query}").json()["count"] == 1
        assert at_one_site.get(f"/api/v1/{route}?limit=1").json()["count"]
        connection.connection.set_progress_handler(None, 0)
        return len(steps)

    add(1, site_id, "plant.quiet.x", "Something rare")
    alone = hundreds_of_steps()
    add(3000, site_id + 1, "other.busy.x", "The usual")
    assert hundreds_of_steps() < alone + 30
