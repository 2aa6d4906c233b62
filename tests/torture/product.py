"""The product under test: any checkout's `serve`, with its accounts and its database."""

import json
import sqlite3
import time
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

import httpx2

from tests.stack import Stack

PASSWORD = "a-phrase-for-the-torture-test"
CSRF_SECRET = "t" * 32
PATIENCE = 120

# Each command would take seconds to start, so one process runs them all.
_SET_UP = """
import io, json
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client
from scada.plant.models import Device, Point, Port

def token(*arguments):
    printed = io.StringIO()
    call_command("create_token", *arguments, stdout=printed)
    return printed.getvalue().strip()

call_command("import_site", *files, stdout=io.StringIO())
call_command("createsuperuser", "--noinput", "--username", "chief", "--email", "", stdout=io.StringIO())
client = Client()
client.force_login(User.objects.get(username="chief"), "django.contrib.auth.backends.ModelBackend")
ids = {model.__name__.lower(): {row.ref: row.pk for row in model.objects.all()} for model in (Port, Device, Point)}
tokens = {
    "engineer": token("engineer", "--role", "engineer"),
    "viewer": token("viewer", "--role", "viewer"),
    "annex engineer": token("neighbour", "--role", "engineer", "--site", "annex"),
    "annex contractor": token("contractor", "--role", "operator", "--site", "annex"),
    "plant contractor": token("contractor", "--role", "operator", "--site", "plant"),
}
print(json.dumps([tokens, client.cookies["sessionid"].value, ids]))
"""


class Unavailable(Exception):
    """The product did not come back."""


@dataclass
class Answer:
    status: int = 0
    """0 if none came."""
    text: str = ""

    @property
    def ok(self):
        return self.status == 200

    @property
    def definite(self):
        return 0 < self.status < 500

    @property
    def body(self):
        return json.loads(self.text)


class Product(Stack):
    def __init__(self, folder, checkout, postgres=None):
        environment = {"PYTHONPATH": str(checkout), "DJANGO_SUPERUSER_PASSWORD": PASSWORD}
        if postgres:
            environment["DATABASE_URL"] = postgres.database(str(folder))
        super().__init__(folder, **environment)
        if not postgres:
            self.environment.pop("DATABASE_URL", None)
        self.manage_py = checkout / "manage.py"
        self.tokens = {}
        self.ids = {}
        """By model and first reference."""
        self._session = ""
        self._postgres = postgres

    def set_up(self, *site_files):
        files = []
        for number, text in enumerate(site_files):
            path = self.folder / f"site{number}.yaml"
            path.write_text(text)
            files.append(str(path))
        printed = self.shell(f"files = {files!r}{_SET_UP}")
        self.tokens, self._session, self.ids = json.loads(printed.splitlines()[-1])

    def call(self, method, path, who="engineer", **content):
        """A path without a leading slash is the API's."""
        if not path.startswith("/"):
            path = f"/api/v1/{path}"
        headers = {"Connection": "close"}
        if path.startswith("/admin/"):
            headers["Cookie"] = f"sessionid={self._session}; csrftoken={CSRF_SECRET}"
        else:
            headers["Authorization"] = f"Bearer {self.tokens[who]}"
        with suppress(httpx2.TransportError):
            response = self.http(None).request(method, path, headers=headers, **content)
            return Answer(response.status_code, response.text)
        return Answer()

    def insist(self, method, path, who="engineer", **content):
        """Repeat a request until it gets a definite answer."""
        give_up = time.monotonic() + PATIENCE
        while time.monotonic() < give_up:
            answer = self.call(method, path, who, **content)
            if answer.definite:
                return answer
            time.sleep(0.5)
        raise Unavailable(f"{method} {path} still gave {answer.status} after {PATIENCE} s.")

    @contextmanager
    def database_held(self):
        """PostgreSQL is frozen, or SQLite's write lock is taken."""
        if self._postgres:
            with self._postgres.frozen():
                yield
            return
        with closing(sqlite3.connect(self.folder / "data" / "longline.sqlite3", timeout=60)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield
