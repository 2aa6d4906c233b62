"""Stops, kills and a database that does not answer. Each lasts until the product works again."""

import time
from contextlib import contextmanager

from tests.torture.actions.registry import outage
from tests.torture.facts import Outage, Stopped
from tests.torture.product import PATIENCE, Unavailable

PORTS_RETURN = 25


def await_recovery(world):
    """Until it is healthy and polls every line. A line that stays quiet is left for the checks to judge."""
    since = time.time() + 1
    while time.time() < since + PATIENCE:
        time.sleep(0.5)
        polling = all(line.last_heard > since for line in world.field.lines.values())
        if (polling or time.time() > since + PORTS_RETURN) and world.product.healthy():
            return
    raise Unavailable(f"It was not healthy {PATIENCE} s after an outage.")


@contextmanager
def _without(world, part):
    away = world.trace.add(Outage, part)
    yield
    await_recovery(world)
    away.until = time.time()


def _kill(world, part):
    with _without(world, part):
        world.product.kill(part)


@outage(weight=2)
def stop(world, key, random):
    product = world.product
    with _without(world, "stop"):
        logged = len(product.log)
        product.launcher.terminate()
        status = product.launcher.wait(PATIENCE)
        world.trace.add(Stopped, status, product.log[logged:])
        product.start(wait=False)


@outage(weight=0.5)
def cut_power(world, key, random):
    with _without(world, "power"):
        world.product.pull_the_plug()
        time.sleep(1)
        world.product.start(wait=False)


@outage()
def kill_engines(world, key, random):
    _kill(world, "engines")


@outage()
def kill_web(world, key, random):
    _kill(world, "web")


@outage()
def kill_alarms(world, key, random):
    _kill(world, "alarms")


@outage()
def kill_recorder_or_jobs(world, key, random):
    _kill(world, random.choice(["recorder", "jobs"]))


@outage()
def restart_redis(world, key, random):
    _kill(world, "valkey-server")


@outage(weight=2)
def hold_database(world, key, random):
    with _without(world, "database"), world.product.database_held():
        time.sleep(random.uniform(8, 12))
