"""Two web hosts and two hosts with every other role, on one Redis and one PostgreSQL."""

import signal
import time
from collections import Counter
from threading import Event

import httpx2
import psutil
import pytest
from playwright.sync_api import expect

from tests.protocols.rig import Rig
from tests.relay import Relay
from tests.running.counters import NetworkCounter
from tests.running.equipment import modbus_port
from tests.running.installation import Installation
from tests.running.witness import RECOVERY, Witness
from tests.stack import free_port
from tests.waiting import eventually

BEHIND_THE_WEB = "engines,recorder,alarms,jobs"
ROLES = {"web1": "web", "web2": "web", "north": BEHIND_THE_WEB, "south": BEHIND_THE_WEB}


def start(installation, *names):
    greetings = installation.log.count("Longline is running") + len(names)
    for name in names:
        installation.hosts[name].start("serve", "--roles", ROLES[name], wait=False)
    eventually(lambda: installation.log.count("Longline is running") == greetings, 120, lambda: installation.log)


def await_spread(installation):
    def spread():
        return Counter(installation.owners("port").values()) == {"north": 1, "south": 1}

    eventually(spread, 40, lambda: (installation.owners("port"), installation.log))


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("hosts")) as installation:
        yield installation


@pytest.fixture(scope="module")
def witness(installation):
    web, *_ = [installation.host(name) for name in ROLES]
    with Rig() as rig:
        devices = [NetworkCounter(rig, "one"), NetworkCounter(rig, "two")]
        web.import_site({"site": "plant", "ports": [devices[0].port(), devices[1].port(hosts="north, south")]})
        start(installation, *ROLES)
        await_spread(installation)
        yield Witness(rig, web, devices, lambda: installation.log)


def test_a_login_holds_on_every_web_host_and_another_key_is_refused(installation, witness):
    cookies = {"sessionid": witness.stack.session()}
    assert httpx2.get(f"{installation.hosts['web2'].url}/", cookies=cookies, trust_env=False).status_code == 200
    odd = installation.host("odd", LONGLINE_SECRET_KEY="another key")
    refused = odd.manage("serve", "--roles", "web", "--bind", free_port(), check=False)
    assert refused.returncode == 1
    assert "The web role on web1, web2 has another secret key" in refused.stderr


def test_a_serial_port_that_no_host_has_is_taken_by_none(installation, witness):
    port = modbus_port("tty", "/dev/ttyNowhere", {"name": "n", "address": "holding:0"})
    witness.stack.import_site({"site": "shed", "ports": [port]})
    cause = "/dev/ttyNowhere is on none of north, south."
    eventually(lambda: witness.stack.get("ports/shed.tty")["cause"] == cause)
    witness.await_ill_health("ports")
    assert len(installation.owners("port")) == 2
    witness.stack.import_site({"site": "shed", "ports": [{**port, "enabled": False}]})
    witness.await_recovery()


def test_standbys_take_over_from_a_frozen_host_which_does_no_harm_when_it_thaws(installation, witness):
    name = installation.owners("service")["recorder"]
    mine = int(next(port for port, owner in installation.owners("port").items() if owner == name))
    device, frozen, processes = witness.devices[mine - 1], Event(), installation.hosts[name].processes()

    def freeze():
        """The worst moment: the reply will be waiting for it."""
        device.before_reply = lambda: None
        for process in processes:
            process.send_signal(signal.SIGSTOP)
        threads = [psutil.Process(thread.id) for process in processes for thread in process.threads()]
        eventually(lambda: all(thread.status() == psutil.STATUS_STOPPED for thread in threads))
        frozen.set()

    device.before_reply = freeze
    assert frozen.wait(10)
    began, waiting = time.monotonic(), len(device.served)
    witness.await_shown(device, "stale")
    witness.await_ill_health("ports", "recorder service")
    witness.await_recovery(RECOVERY - (time.monotonic() - began))
    assert name not in {*installation.owners("port").values(), *installation.owners("service").values()}
    witness.trip(device)
    for process in processes:
        process.send_signal(signal.SIGCONT)
    await_spread(installation)
    witness.await_recovery()
    witness.check(losing=2)
    assert waiting not in witness.stack.get(f"history/plant.{device.name}.count")["values"]


@pytest.mark.timeout(300)
def test_a_browser_keeps_updating_while_each_host_and_server_is_killed_in_turn(installation, witness, visit):
    with Relay(installation.hosts["web1"], installation.hosts["web2"]) as balancer:
        pages = [visit(balancer, path=f"/devices/plant.{device.name}/") for device in witness.devices]
        for page in pages:
            page.evaluate("window.neverReloaded = true")

        def await_updates():
            deadline = time.monotonic() + RECOVERY
            for page, device, old in [(p, d, len(d.served)) for p, d in zip(pages, witness.devices, strict=True)]:
                page.wait_for_function(
                    """([ref, old]) => {
                        const shown = document.querySelector(`ll-value[data-ref="${ref}"][data-quality=good]`);
                        return shown && Number(shown.textContent.replace(/\\D/g, "")) > old;
                    }""",
                    arg=[f"plant.{device.name}.count", old],
                    timeout=max(deadline - time.monotonic(), 0.1) * 1000,
                    polling=100,
                )

        await_updates()
        for name in ROLES:
            installation.hosts[name].pull_the_plug()
            await_updates()
            start(installation, name)
        installation.redis.kill()
        expect(pages[0].locator('ll-value[data-ref="plant.one.count"]').first).to_have_attribute(
            "data-quality", "stale"
        )
        installation.redis.start()
        await_updates()
        await_spread(installation)  # A port that is between two hosts when the database goes must wait for it.
        await_updates()
        installation.postgres.kill()
        await_updates()
        installation.postgres.start()
        witness.await_recovery()
        assert all(page.evaluate("window.neverReloaded") for page in pages)
        for page in pages:
            page.close()
    witness.check(losing=6)
    visit.expect_errors("WebSocket", "Failed to load resource")
