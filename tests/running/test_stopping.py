"""What an orderly stop does about an output that is on for a pulse."""

from tests.plc import Plc
from tests.running.equipment import modbus_port
from tests.waiting import eventually


def test_a_stop_turns_outputs_off_or_names_them_and_exits_with_3(own_stack, rig):
    obedient, deaf = Plc(rig), Plc(rig)
    jog = {"name": "jog", "address": "coil:0", "writable": True}
    ports = [modbus_port("belt", obedient.url, jog), modbus_port("hoist", deaf.url, jog)]
    own_stack.import_site({"site": "plant", "ports": ports})
    own_stack.start()
    for ref in ("plant.belt.jog", "plant.hoist.jog"):
        own_stack.await_point(ref)
        assert own_stack.control(ref, action="raise", duration_ms=60_000)["state"] == "done"
    deaf.silent = True
    own_stack.stop()
    assert not obedient.coils[0]
    assert own_stack.launcher.returncode == 3
    assert "these may still be on: plant.hoist.jog (coil:0 of device 1" in own_stack.log
    assert "plant.belt.jog" not in own_stack.log

    deaf.silent = False
    own_stack.start()
    eventually(lambda: not deaf.coils[0])
    own_stack.stop()
    assert own_stack.launcher.returncode == 0
