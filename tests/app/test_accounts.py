"""Logins, tokens and roles."""

from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.test import Client

from scada.accounts.access import access_for
from scada.accounts.models import Role, Token
from scada.accounts.tokens import create_token
from scada.events.models import Event
from scada.hmi.live.credentials import Credentials
from scada.plant.models import Site

SELECT = ("/api/v1/controls", {"point": "plant.memory.level", "value": 1}, "application/json")


@pytest.fixture(autouse=True)
def sites(load_site):
    for name in ("plant", "other"):
        load_site(f"site: {name}\nmemory: [{{name: level, writable: true}}]")


def token_client(*arguments):
    call_command("create_token", *arguments, stdout=(out := StringIO()))
    return Client(
        headers={"Authorization": f"Bearer {out.getvalue().strip()}"}, enforce_csrf_checks=True
    ), out.getvalue()


def test_only_login_and_health_answer_without_credentials(client):
    assert client.get("/login").status_code == 200
    assert client.get("/healthz").json()["parts"]["engines"] == "is not running"
    assert client.get("/healthz").status_code == 503
    assert client.get("/api/v1/points").status_code == 401
    assert client.get("/api/v1/points", headers={"Authorization": "Bearer ll_guess"}).status_code == 401
    assert client.get("/admin/").url == "/login?next=/admin/"


def test_a_token_is_stored_hashed_and_never_exceeds_its_own_role():
    viewer, text = token_client("sam", "--role", "viewer")
    operator, _ = token_client("sam", "--role", "operator")
    assert text.strip() not in str(list(Token.objects.values())) + str(list(Event.objects.values()))
    assert (viewer.post(*SELECT).status_code, operator.post(*SELECT).status_code) == (403, 200)
    User.objects.update(is_active=False)
    assert operator.get("/api/v1/points").status_code == 401


def test_a_role_at_one_site_shows_nothing_of_another():
    client, _ = token_client("sam", "--role", "operator", "--site", "other")
    assert [point["ref"] for point in client.get("/api/v1/points").json()["items"]] == ["other.memory.level"]
    for path in (
        "/api/v1/points/plant.memory.level",
        "/sites/plant/",
        "/devices/plant.memory/",
        "/api/v1/events?site=plant",
    ):
        assert client.get(path).status_code == 404
    assert client.post(*SELECT).status_code == 404
    assert client.get("/api/v1/events").json()["count"] == 0
    assert client.get("/admin/", follow=True).status_code == 403


def test_a_token_for_a_site_that_does_not_exist_is_refused():
    with pytest.raises(CommandError, match="no site named plnat"):
        token_client("sam", "--role", "viewer", "--site", "plnat")
    assert not User.objects.exists()


def test_a_cookie_alone_cannot_operate(client_for):
    client = client_for("operator")
    client.handler.enforce_csrf_checks = True
    assert "X-CSRFToken" in client.post(*SELECT).json()["detail"]
    client.get("/")
    assert client.post(*SELECT, headers={"X-CSRFToken": client.cookies["csrftoken"].value}).status_code == 200


def test_logins_are_throttled_and_journalled(client):
    User.objects.create_user("sam", password="right horse")

    def log_in(password):
        return client.post("/login", {"username": "sam", "password": password}).status_code

    assert log_in("right horse") == 302
    client.post("/logout/")
    assert [log_in("wrong") for _ in range(5)] == [200, 200, 200, 200, 429]
    assert log_in("right horse") == 429
    texts = list(Event.objects.filter(kind="login").order_by("id").values_list("text", flat=True))
    assert texts[:3] == ["sam logged in", "sam logged out", "Failed login as sam"]


def sites_seen(client):
    return sorted(point["ref"].split(".")[0] for point in client.get("/api/v1/points").json()["items"])


def test_each_token_keeps_its_own_sites_and_role():
    plant, text = token_client("sam", "--role", "viewer", "--site", "plant")
    other, _ = token_client("sam", "--role", "operator", "--site", "other")
    everywhere, _ = token_client("sam", "--role", "engineer")
    assert [sites_seen(each) for each in (plant, other, everywhere)] == [["plant"], ["other"], ["other", "plant"]]
    assert [each.post(*SELECT).status_code for each in (plant, other, everywhere)] == [403, 404, 200]
    on_socket = Credentials(f"Bearer {text}", "").access()
    assert (on_socket.everywhere, list(on_socket.by_site.values())) == (0, [Role.VIEWER])


def test_making_a_token_widens_neither_its_users_login_nor_an_older_token(client_for):
    login = client_for("viewer", "other")
    older = Client(headers={"Authorization": f"Bearer {create_token(User.objects.get(), Role.ENGINEER)}"})
    new, _ = token_client("viewer-other", "--role", "operator")
    assert new.post(*SELECT).status_code == 200
    assert sites_seen(login) == sites_seen(older) == ["other"]


def test_taking_a_user_out_of_their_groups_ends_all_their_tokens():
    tokens = [token_client("sam", "--role", "operator", "--site", site)[0] for site in ("plant", "other")]
    User.objects.get().groups.set([])
    assert [sites_seen(token) for token in tokens] == [[], []]


def test_a_token_whose_site_is_deleted_reaches_no_other():
    User.objects.create(username="root", is_superuser=True)
    client, _ = token_client("root", "--role", "engineer", "--site", "other")
    assert sites_seen(client) == ["other"]
    Site.objects.get(name="other").delete()
    assert sites_seen(client) == []


def test_a_new_user_gets_no_role_at_a_site_that_once_had_the_name(load_site):
    token_client("sam", "--role", "operator", "--site", "other")
    Site.objects.filter(name="other").update(name="renamed")
    plant = load_site("site: other\nmemory: [{name: level}]")
    client, _ = token_client("kim", "--role", "operator", "--site", "other")
    assert sites_seen(client) == ["other"]
    assert list(access_for(User.objects.get(username="kim")).by_site) == [plant.sites_by_name["other"].id]


def test_a_token_from_before_tokens_had_sites_does_what_it_did():
    client, _ = token_client("sam", "--role", "operator", "--site", "plant")
    call_command("migrate", "accounts", "0001", verbosity=0)
    call_command("migrate", "accounts", verbosity=0)
    assert Token.objects.get().all_sites
    token_client("sam", "--role", "operator", "--site", "other")
    assert (sites_seen(client), client.post(*SELECT).status_code) == (["plant"], 200)
