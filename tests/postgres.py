"""A real PostgreSQL on loopback. With LONGLINE_TEST_POSTGRES=1, every test uses one in place of SQLite."""

import atexit
import hashlib
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil
import psycopg

from tests.waiting import alive, eventually, free_port

WANTED = os.environ.get("LONGLINE_TEST_POSTGRES") == "1"


@cache
def find_postgres():
    """The folder of the server's programs. Debian keeps them off the path."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = shutil.which("initdb") or (debian and debian[-1])
    return Path(initdb).resolve().parent if initdb else None


class Postgres:
    def __init__(self):
        assert find_postgres(), "PostgreSQL is not installed."
        # It refuses to run as root, and another user may not enter pytest's folder.
        self._user = "nobody" if os.geteuid() == 0 else None
        self._folder = Path(tempfile.mkdtemp(prefix="longline-postgres-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        command = [find_postgres() / "initdb", *options, self._folder]
        subprocess.run(command, user=self._user, cwd="/", stdout=subprocess.DEVNULL, check=True)
        self._port = free_port()
        self._server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def start(self):
        options = {"listen_addresses": "127.0.0.1", "port": self._port, "unix_socket_directories": "", "fsync": "off"}
        command = [find_postgres() / "postgres", "-D", self._folder]
        command += [f"--{name}={value}" for name, value in options.items()]
        with (self._folder / "log").open("a") as log:
            self._server = subprocess.Popen(command, user=self._user, cwd="/", stderr=log)
        eventually(self._answers, 60, (self._folder / "log").read_text)

    def stop(self):
        self._server.send_signal(signal.SIGINT)
        self._server.wait(60)

    def kill(self):
        (server := psutil.Process(self._server.pid)).suspend()
        backends = server.children()
        for process in (*backends, server):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._server.wait()
        eventually(lambda: not alive(backends))

    @contextmanager
    def frozen(self):
        server = psutil.Process(self._server.pid)
        server.suspend()
        backends = server.children()
        try:
            for process in backends:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in (*backends, server):
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def database(self, purpose):
        """The URL of the database for that purpose, which is empty at first."""
        name = f"d{hashlib.sha256(purpose.encode()).hexdigest()[:16]}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            if not connection.execute("SELECT 1 FROM pg_database WHERE datname = %s", [name]).fetchone():
                connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgres://postgres@127.0.0.1:{self._port}/{name}"

    def _answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self._url("postgres")):
            return True
        return False


@cache
def shared():
    """One server for this process."""
    server = Postgres().__enter__()
    atexit.register(server.__exit__)
    return server
