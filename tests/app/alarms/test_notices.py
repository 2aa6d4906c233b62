"""Notices, to a real mail server and a real webhook. Jobs run at once, in place of a worker."""

from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from scada.alarms import builtin
from scada.alarms.models import Alarm, Notice, NoticeRule, Recipient
from scada.alarms.notifier import Notifier
from scada.alarms.tasks import RETRIES, send_notice
from scada.events.models import Event
from scada.plant.models import Site
from tests.app.alarms.conftest import site_with
from tests.receivers import SECRET, Mailbox, Webhook

HIGH = {"kind": "high", "limit": 60, "priority": "high"}


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture
def run(bench, monkeypatch):
    """Lets that many seconds pass for a newly started service."""
    monkeypatch.setattr(send_notice, "apply_async", lambda arguments, **_: send_notice(*arguments))
    monkeypatch.setattr("scada.alarms.notifier.now_ms", lambda: bench.now)

    def run(seconds=3):
        service = Notifier(lambda: bench.now / 1000)
        for _ in range(seconds):
            bench.now += 1000
            service.step()

    return run


def tell(url, **rule):
    return NoticeRule.objects.create(recipient=Recipient.objects.create(name="Duty", url=url), **rule)


def test_mail_after_a_delay_and_then_a_second_recipient(bench, run, webhook):
    bench.rule(**HIGH, message="Tank <b>full</b> at 5 °C\nBcc: x@example.com", guidance="Open the drain.")
    with Mailbox() as mailbox:
        second = Recipient.objects.create(name="Manager", url=webhook.url)
        tell(mailbox.url, delay=10, second_recipient=second, second_delay=20)
        bench.read(x=70)
        run(9)
        assert mailbox.messages == []
        run(6)
        assert (len(mailbox.messages), webhook.posts) == (1, [])
        run(20)
        run(5)
    (mail,), (post,) = mailbox.messages, webhook.posts
    subject = "High alarm at plant: Tank <b>full</b> at 5 °C Bcc: x@example.com: 70 V (limit 60)"
    assert mail["Subject"] == post["title"] == subject
    assert (mail["To"], mail["Bcc"]) == ("duty@example.com", None)
    assert mail.get_content_type() == "text/plain"
    assert "Open the drain." in post["message"]


def test_nothing_is_sent_for_what_is_acknowledged_in_time_too_low_or_elsewhere(bench, run, webhook):
    bench.load_site(site_with("other", x={"alarms": [HIGH]}))
    bench.configure(x={"alarms": [HIGH]}, y={"alarms": [{**HIGH, "priority": "medium"}]})
    tell(webhook.url, delay=5, site=Site.objects.get(name="plant"))
    bench.read(x=70)
    run(4)
    bench.acknowledge()
    bench.read(y=70)
    bench.read(x=70, site="other")
    run(10)
    assert webhook.posts == []
    bench.read(x=50)
    bench.read(x=70)
    run(10)
    assert len(webhook.posts) == 1


def test_a_flood_is_one_digest_and_its_stragglers_wait_for_the_next(bench, run, webhook):
    names = [f"p{number}" for number in range(52)]
    bench.configure(**{name: {"alarms": [HIGH]} for name in names})
    tell(webhook.url)
    bench.read(**dict.fromkeys(names[:50], 70))
    run()
    for name in names[50:]:
        bench.read(**{name: 70})
        run()
    (digest,) = webhook.posts
    assert digest["title"] == "50 alarms at plant: 50 high"
    assert digest["message"].endswith("... and 30 more.")
    Notice.objects.update(created=F("created") - timedelta(minutes=5))
    run()
    assert webhook.posts[1]["title"] == "2 alarms at plant: 2 high"


def failing():
    return [each.message for each in builtin.own_sightings() if each.holds and each.subject.kind == "notice"]


def test_a_refused_notice_is_tried_again_and_sent_once(bench, run, webhook, caplog):
    caplog.set_level("DEBUG", "scada")
    bench.rule(**HIGH)
    tell(webhook.url)
    webhook.status = 503
    bench.read(x=70)
    run(5)
    assert Notice.objects.values_list("attempts", "problem").get() == (1, "The service refused it with status 503.")
    for _ in range(2):
        Notice.objects.update(next_attempt=timezone.now())
        run(1)
    assert failing() == ["Notices do not reach Duty"]
    webhook.status = 200
    for _ in range(2):
        send_notice(Notice.objects.get().pk, 3)
    assert (len(webhook.posts), Notice.objects.get().outcome, failing()) == (1, "sent", [])
    assert SECRET not in caplog.text


def test_it_gives_up_in_the_end_and_says_so(bench, run, webhook):
    bench.rule(**HIGH)
    tell(webhook.url)
    webhook.status = 500
    bench.read(x=70)
    run()
    send_notice(Notice.objects.get().pk, 1)
    Notice.objects.update(attempts=len(RETRIES), next_attempt=timezone.now())
    run(1)
    assert Notice.objects.values_list("outcome", "next_attempt").get() == ("failed", None)
    assert "to Duty failed" in Event.objects.get(kind="notice").text
    assert Alarm.objects.get().state == "unacknowledged"


def test_admin_sends_a_test_and_never_shows_the_url(load_site, client_for, webhook):
    load_site(site_with(x={}))
    admin, base = client_for("engineer"), "/admin/alarms/recipient/"
    refused = admin.post(f"{base}add/", {"name": "Duty", "url": f"nosuch://{SECRET}"})
    assert "does not understand" in refused.text
    admin.post(f"{base}add/", {"name": "Duty", "url": webhook.url})
    pk = Recipient.objects.get().pk
    admin.post(f"{base}{pk}/change/", {"name": "On call", "url": ""})
    tested = admin.post(base, {"action": "send_test", "_selected_action": pk}, follow=True)
    assert "to On call was sent" in tested.text
    assert webhook.posts[0]["title"] == "Test notice from Longline"
    webhook.status = 403
    failed = admin.post(base, {"action": "send_test", "_selected_action": pk}, follow=True)
    assert "status 403" in failed.text
    paths = [f"{base}{pk}/{page}/" for page in ("change", "history", "delete")]
    pages = [admin.get(path) for path in (*paths, "/admin/alarms/notice/")]
    assert [page.status_code for page in pages] == [200] * 4
    admin.post(paths[2], {"post": "yes"})
    assert not Recipient.objects.exists()
    assert SECRET not in str([page.text for page in (refused, tested, failed, *pages)] + list(Event.objects.values()))


def test_a_sites_engineer_sets_rules_for_that_site_and_no_urls(load_site, client_for, webhook):
    load_site(site_with(x={}))
    everywhere, engineer = tell(webhook.url), client_for("engineer", "plant")
    for path in ("recipient/", "recipient/add/", f"recipient/{everywhere.recipient_id}/change/", "notice/"):
        assert engineer.get(f"/admin/alarms/{path}").status_code == 403
    assert engineer.get(f"/admin/alarms/noticerule/{everywhere.pk}/change/").status_code == 302
    rule = {"priority": "high", "recipient": everywhere.recipient_id, "delay": 0, "second_delay": 0}
    assert "required" in engineer.post("/admin/alarms/noticerule/add/", rule).text
    assert engineer.post("/admin/alarms/noticerule/add/", {**rule, "site": Site.objects.get().pk}).status_code == 302
    assert NoticeRule.objects.filter(site=None).count() == 1
