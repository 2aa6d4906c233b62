"""`serve` with several engines processes."""

import psutil

from tests.plc import Plc
from tests.running.equipment import modbus_port
from tests.stack import Stack
from tests.waiting import eventually

JOG = {"name": "jog", "address": "coil:0", "writable": True}


def test_each_process_runs_its_own_ports_and_ends_their_pulses(tmp_path, rig):
    plcs = {"belt": Plc(rig), "hoist": Plc(rig)}
    ports = [modbus_port(name, plc.url, JOG) for name, plc in plcs.items()]
    with Stack(tmp_path, LONGLINE_ENGINE_PROCESSES="2") as stack:
        stack.import_site({"site": "plant", "ports": ports[:1]})
        stack.start()
        stack.await_point("plant.belt.jog")
        stack.import_site({"site": "plant", "ports": ports})
        stack.await_point("plant.hoist.jog")

        def engines():
            return [each for each in stack.processes() if "longline engines" in " ".join(each.cmdline())]

        first, second = sorted(engines(), key=psutil.Process.create_time)
        second.kill()
        eventually(lambda: stack.get("points/plant.hoist.jog")["quality"] == "stale")
        stack.await_point("plant.hoist.jog")
        assert first in engines()
        assert len(engines()) == 2
        for name in plcs:
            assert stack.control(f"plant.{name}.jog", action="raise", duration_ms=60_000)["state"] == "done"
    assert stack.launcher.returncode == 0
    for plc in plcs.values():
        assert plc.writes == [("coil", 0, True), ("coil", 0, False)]
