"""Logins, tokens and roles."""

from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.test import Client

from scada.accounts.models import Token
from scada.events.models import Event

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
