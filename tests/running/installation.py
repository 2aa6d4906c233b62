"""Several hosts on one Redis and one PostgreSQL, all on loopback."""

import shutil
import subprocess
from contextlib import ExitStack, suppress

import redis

from tests.postgres import Postgres
from tests.stack import Stack
from tests.waiting import eventually, free_port


def find_redis():
    """The system's, as a plant with several hosts would use."""
    return shutil.which("redis-server") or shutil.which("valkey-server")


class Redis:
    def __init__(self, folder):
        self._folder, self._port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self._port}/0"
        self.client = redis.Redis.from_url(self.url, protocol=2, decode_responses=True, retry=None)

    def start(self, *, empty=False):
        if empty:
            shutil.rmtree(self._folder)
        self._folder.mkdir(exist_ok=True)
        command = [find_redis(), "--port", str(self._port), "--bind", "127.0.0.1", "--appendonly", "yes", "--save", ""]
        self._server = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.DEVNULL)
        eventually(self._answers)

    def kill(self):
        self._server.kill()
        self._server.wait()

    def _answers(self):
        with suppress(redis.RedisError):
            return self.client.ping()


class Installation(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self.hosts = {}
        self.postgres = self.enter_context(Postgres())
        self.redis = Redis(folder / "redis")
        self.redis.start()
        self.callback(self.redis.kill)

    def host(self, name, **environment):
        """Not started yet. It has a data directory of its own, as another machine would."""
        shared = {"DATABASE_URL": self.postgres.database("plant"), "REDIS_URL": self.redis.url}
        self.hosts[name] = self.enter_context(Stack(self._folder / name, LONGLINE_HOST=name, **shared | environment))
        return self.hosts[name]

    def owners(self, kind):
        """The host that holds each lease of a kind, port or service, by the port's id or the service's name."""
        keys = [key for key in self.redis.client.keys(f"lease:{kind}:*") if key.count(":") == 2]
        tokens = zip(keys, self.redis.client.mget(keys) if keys else (), strict=True)
        return {key.split(":")[2]: token.split()[0] for key, token in tokens if token}

    @property
    def log(self):
        return "\n".join(f"== {name}\n{host.log}" for name, host in self.hosts.items() if host.launcher)
