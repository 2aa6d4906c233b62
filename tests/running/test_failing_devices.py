"""Devices that answer, but not as they should, raise alarms in the running product."""

from protocols.line import LineSettings, Responder
from protocols.modbus.framing import Rtu
from tests.protocols import rig as specs
from tests.waiting import eventually


class Refusing(Responder):
    """Unit 1 has failed, unit 2 has no registers, and unit 3 has only register 0."""

    def find(self, received):
        return Rtu().find_request(received)

    def answer(self, request, peer):
        if request[:6] == bytes.fromhex("030300000001"):
            return with_crc(bytes.fromhex("0303020007"))
        return with_crc(bytes([request[0], request[1] | 0x80, 4 if request[0] == 1 else 2]))


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + crc.to_bytes(2, "little")


def test_a_device_that_answers_only_with_errors_is_failing_and_alarmed(own_stack, rig):
    def device(name, address, *points, **more):
        listed = [{"name": f"p{number}", "address": each} for number, each in enumerate(points)]
        return {"name": name, "address": address, "points": listed, **more}

    def simulated(protocol, address, lacking, **more):
        simulation, url = rig.simulate(specs.port(protocol, specs.device(protocol, address, **more)))
        if protocol == "harris":
            simulation.simulator.trigger(address, "port_offline")
        devices = [device(protocol, address, lacking, **more)]
        return {"name": protocol, "protocol": protocol, "url": url, "poll": 0.2, "devices": devices}

    names = ("failed", "empty", "partial")
    units = [device(name, unit, "holding:0", "holding:1") for unit, name in enumerate(names, 1)]
    url = rig.respond(Refusing(), LineSettings(url="/dev/null"))
    york = {**simulated("york", "1", "30"), "options": {"dialogue_confirmed": True}}
    york["devices"][0]["points"][0]["type"] = "int8"  # Too small for its running hours.
    ports = [
        {"name": "modbus", "protocol": "modbus", "url": url, "poll": 0.2, "devices": units},
        simulated("roc", "25/2", "3,90,14"),
        simulated("optrol", "12", "14/9"),
        york,
        simulated("harris", "5", "0/0", options={"ports": ["analog"]}),
    ]
    own_stack.import_site({"site": "s", "ports": ports})
    stack = own_stack.start()

    def states():
        reports = stack.get("ports")["items"]
        return {name: each["state"] for report in reports for name, each in report["devices"].items()}

    def alarmed():
        return {alarm["device"] for alarm in stack.get("alarms")["items"] if alarm["kind"] == "device"}

    failing = dict.fromkeys(["failed", "empty", "roc", "optrol", "york", "harris"], "failing")
    eventually(lambda: states() == {**failing, "partial": "answering"}, what=states)
    eventually(lambda: alarmed() == {f"s.{name}" for name in failing}, what=alarmed)
    report = stack.get("ports/s.modbus")
    assert (report["state"], report["advice"], "code 4" in report["cause"]) == ("degraded", "", True)


class Stubborn(Refusing):
    """It accepts every write, and goes on reading as 0."""

    def answer(self, request, peer):
        reads = {1: "01010100", 3: "0103020000"}
        return with_crc(bytes.fromhex(reads[request[1]]) if request[1] in reads else request[:6])


def test_a_follower_that_is_undone_and_one_whose_value_does_not_fit_are_alarms(own_stack, rig):
    points = [
        {"name": "run", "address": "coil:0", "source": "s.memory.run", "writable": True},
        {"name": "speed", "address": "holding:0", "source": "s.memory.speed", "writable": True},
    ]
    url = rig.respond(Stubborn(), LineSettings(url="/dev/null"))
    devices = [{"name": "m", "address": 1, "points": points}]
    port = {"name": "bus", "protocol": "modbus", "url": url, "poll": 0.2, "devices": devices}
    memory = [{"name": "run", "type": "bool", "value": "true"}, {"name": "speed", "value": 99999}]
    own_stack.import_site({"site": "s", "ports": [port], "memory": memory})
    stack = own_stack.start()

    def alarmed():
        return {alarm["kind"]: alarm["point"] for alarm in stack.get("alarms")["items"] if alarm["point"]}

    eventually(lambda: alarmed() == {"fight": "s.m.run", "unfit": "s.m.speed"}, timeout=40, what=alarmed)
    (unfit,) = stack.get("ports/s.bus")["unfit"]
    assert (unfit["point"], "does not fit uint16" in unfit["cause"]) == ("s.m.speed", True)
