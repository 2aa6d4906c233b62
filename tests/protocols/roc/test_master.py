import pytest

from protocols.errors import BadFrame, DeviceError, NoReply, Refused
from protocols.line import Responder
from protocols.roc.codec import Address, Frame, decode_forward, encode_frame, find_frame
from protocols.roc.driver import DRIVER
from protocols.values import DataType
from tests.protocols.rig import point, port
from tests.protocols.roc.plant import Plant, roc

LOGIN = {"operator": "LOI", "password": 1000}


class Canned(Responder):
    def __init__(self, reply):
        self.reply = reply

    def find(self, received):
        return find_frame(received)

    def answer(self, request, peer):
        return self.reply


def from_roc(opcode, data, source=(1, 2)):
    return encode_frame(Frame(Address(1, 0), Address(*source), opcode, bytes.fromhex(data)))


def ask_canned(rig, reply, **options):
    spec = port("roc", roc(point("ai", "3,0,14"), **options), line={"timeout_ms": 300, "tries": 1})
    polling = rig.poll(spec, rig.respond(Canned(reply), spec.line))
    polling.scanner.run_now(polling.scanner.entries[0])
    return polling.host.values


def soft_points(count):
    return [point(f"p{at}", f"17,{at // 20},{2 + at % 20}") for at in range(count)]


def test_the_master_sends_the_published_frames(rig):
    soft = point("soft", "17,0,2", period=60)
    plant = Plant(rig, roc(point("ai", "3,0,14"), point("flow", "10,0,3"), soft), options={"host_address": "1/3"})
    plant.run("Read 1")
    plant.master.write(plant.device, soft, 1.5)
    assert [frame.hex(" ") for frame in plant.polling.sent] == [
        "01 02 01 03 b4 07 02 03 00 0e 0a 00 03 08 4c",
        "01 02 01 03 b5 08 01 11 00 02 00 00 c0 3f 2c de",
    ]
    assert plant.master.read_back(plant.device, soft) == plant.host.values["soft"] == 1.5


def test_text_bits_and_other_types(rig):
    tag, mode = point("tag", "3,0,0"), point("mode", "3,0,15")
    others = (
        point("bit", "3,0,15.2"),
        point("time", "12,0,8"),
        point("slot", "0,0,1"),
        point("on", "3,0,15", type=DataType.BOOL),
    )
    plant = Plant(rig, roc(tag, mode, *others))
    plant.master.write(plant.device, tag, "Line 4")
    plant.master.write(plant.device, mode, 4)
    with pytest.raises(Refused, match="10 plain"):
        plant.master.write(plant.device, tag, "Far too long")
    plant.run("Read")
    assert plant.sent(181)[0].data[4:] == b"Line 4    "
    assert plant.host.values == {
        "tag": "Line 4",
        "mode": 4,
        "bit": True,
        "time": "2026-12-21 10:15:30",
        "slot": "10,0,3",
        "on": True,
    }


@pytest.mark.parametrize(("relays", "counts"), [([], [34, 34]), (["25/2", "24/2", "23/2"], [32, 32, 4])])
def test_reads_are_packed_to_the_reply_limit_and_less_through_relays(rig, relays, counts):
    plant = Plant(rig, roc(*soft_points(68), relays=relays))
    plant.until(lambda: len(plant.host.values) == 68)
    sent = plant.sent()[: len(counts)]
    assert [(decode_forward(frame.data) if relays else frame).data[0] for frame in sent] == counts
    if relays:
        assert plant.polling.sent[0][:17].hex() == "19020100186d" + "0100190218021702" + "0102b4"


def test_plain_relay_replies_and_the_universal_address(rig):
    for plant in (
        Plant(rig, roc(point("ai", "3,0,14"), relays="25/2"), options={"relay_reply": "plain"}),
        Plant(rig, roc(point("ai", "3,0,14"), address="240/240"), simulated=[roc()]),
    ):
        plant.run("Read")
        assert plant.host.values["ai"] > 0


def test_a_missing_or_mistyped_parameter_is_bad_alone(rig):
    wrong = point("absent", "3,99,14"), point("narrow", "3,0,14", type=DataType.UINT16)
    plant = Plant(rig, roc(*soft_points(10), *wrong))
    status = plant.entry("Read").status
    plant.until(lambda: status.runs)
    assert (len(plant.host.values), set(plant.host.bad), status.fault.code) == (10, {"absent", "narrow"}, 23)
    assert "4 bytes for 3,0,14" in plant.host.bad["narrow"]
    for minutes, counts in ((0, [10]), (2, [10, 1, 1])):
        plant.clock.advance(minutes=minutes)
        plant.polling.traces.clear()
        with pytest.raises(DeviceError):
            plant.run("Read")
        assert [frame.data[0] for frame in plant.sent()] == counts
    assert plant.host.contacts == {"meter": None}


def test_a_device_that_refused_everything_for_a_while_is_read_whole_again(rig, monkeypatch):
    plant = Plant(rig, roc(point("absent", "3,99,14"), *soft_points(3)))
    with monkeypatch.context() as patch:
        patch.setattr(plant.unit, "answer", lambda opcode, *_: (255, bytes([1, opcode, 4])))
        with pytest.raises(DeviceError):
            plant.run("Read")
    assert not plant.host.values
    for _ in range(3):
        with pytest.raises(DeviceError):
            plant.run("Read")
    assert len(plant.host.values) == 3


def test_silence_is_code_8_after_three_tries(rig):
    plant = Plant(rig, roc(point("ai", "3,0,14")), line={"timeout_ms": 30})
    plant.simulation.faults().silent = True
    plant.until(lambda: plant.host.bad)
    assert plant.host.bad["ai"].startswith("No reply after 3 tries (code 8)")
    assert len(plant.sent()) == 3


GOOD = from_roc(180, "01 03000e 0000c03f")


def test_noise_and_replies_to_other_requests_are_passed_over(rig):
    others = from_roc(180, "01 03010e 00002040") + from_roc(180, "01 03000e 00002040", (2, 2)) + from_roc(255, "0e8200")
    assert ask_canned(rig, b"\x01\x00\xff" + others + GOOD + b"\x13") == {"ai": 1.5}


@pytest.mark.parametrize(("reply", "code"), [(GOOD[:-1] + b"?", 254), (GOOD[:-3], 4), (b"\x55" * 1100, 10)])
def test_damaged_replies_have_the_cards_codes(rig, reply, code):
    with pytest.raises(BadFrame) as raised:
        ask_canned(rig, reply)
    assert raised.value.code == code


def test_a_relays_refusal_is_not_the_device_answering(rig):
    with pytest.raises(NoReply, match="relay 25/2") as raised:
        ask_canned(rig, from_roc(255, "161800", (25, 2)), relays=["25/2"])
    assert raised.value.code == 42


def test_a_write_is_sent_once(rig):
    soft, flow = point("soft", "17,0,2"), point("flow", "47,0,0")
    plant = Plant(rig, roc(soft, **LOGIN))
    acts = []
    plant.polling.line.guard = acts.append
    with pytest.raises(DeviceError, match="read-only"):
        plant.master.write(plant.device, flow, 1.0)
    assert acts == [False, True]
    quiet = Plant(rig, roc(soft), line={"timeout_ms": 30})
    quiet.simulation.faults().silent = True
    with pytest.raises(NoReply):
        quiet.master.write(quiet.device, soft, 1.0)
    assert len(quiet.sent()) == 1


def test_a_lapsed_login_is_renewed(rig):
    plant = Plant(rig, roc(point("ai", "3,0,14"), **LOGIN))
    plant.run("Read")
    plant.run("Read")
    plant.clock.advance(hours=2)
    plant.run("Read")
    assert [frame.opcode for frame in plant.sent()] == [17, 180, 180, 180, 17, 180]
    assert plant.sent(17)[0].data == b"LOI\xe8\x03"


def test_a_refused_login_is_explained_and_not_hammered(rig):
    plant = Plant(rig, roc(*soft_points(3), **LOGIN), simulator={**LOGIN, "password_order": "high_first"})
    plant.until(lambda: plant.entry("Read").status.runs == 5)
    assert len(plant.sent(17)) == 1
    assert "(code 41)" in plant.host.bad["p0"]
    assert "password_order" in plant.host.bad["p2"]


@pytest.mark.parametrize("relays", [[], ["25/2"]])
def test_the_password_and_its_checksum_never_show(rig, relays):
    plant = Plant(rig, roc(point("ai", "3,0,14"), relays=relays, **LOGIN))
    plant.run("Read")
    login, _, read, reply = plant.polling.traces
    assert DRIVER.mask(plant.spec, login.data) == login.data[:-4] + b"****"
    assert DRIVER.mask(plant.spec, b"\0" + login.data + b"\0") == b"\0" + login.data[:-4] + b"****\0"
    for cut in range(len(login.data) - 3):
        assert DRIVER.mask(plant.spec, login.data[cut:]).endswith(b"****")
    assert DRIVER.mask(plant.spec, read.data) == read.data
    assert DRIVER.explain(plant.spec, login, None).endswith("log in (17): operator LOI")
    assert "reply to read parameters (180): 3,0,14 = " in DRIVER.explain(plant.spec, reply, read.data)


def test_drift_is_shown_and_an_operator_can_set_the_clock(rig):
    plant = Plant(rig, roc(clock_period=600), simulator={"drift": -42})
    plant.run("Measure")
    assert plant.host.facts["meter"]["Clock drift"] == "42 s slow"
    assert plant.master.act(plant.device, "set_clock", None).endswith("within 1 s")
    assert bytes.fromhex("01 02 01 00 08 06 1e 0f 0a 15 0c 1a 01 70") in plant.polling.sent
    assert [event.kind for event in plant.host.events] == ["time_sync"]


def test_a_scheduled_correction_needs_drift_and_leave(rig):
    plant = Plant(rig, roc(set_clock_hours=24))
    plant.run("Correct")
    plant.trigger("clock_drift")
    plant.host.blocked["meter"] = "Tagged out"
    with pytest.raises(Refused):
        plant.run("Correct")
    assert not plant.sent(8)
    plant.host.blocked.clear()
    plant.run("Correct")
    assert (len(plant.sent(8)), plant.unit.meter.clock_error.total_seconds()) == (1, 0)


def test_by_default_nothing_is_written(rig):
    spec = port("roc", roc(point("ai", "3,0,14"), point("volume", "hourly:6")))
    assert not any(entry.poll.writes for entry in Plant(rig, *spec.devices).polling.scanner.entries)
