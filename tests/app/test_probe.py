"""`probe` against the simulators that `simulate` builds, and the mistakes of a first day on site."""

import os
import subprocess
import sys
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from protocols.line import LineSettings, Responder
from protocols.line.pty import Pty
from scada.launcher.management.commands.simulate import Command as Simulate
from tests.stack import MANAGE, free_port

QUICK = "--option timeout_ms=200 --option quiet_ms=10 --option tries=1"
ADDRESSES = {"modbus": "1", "roc": "25/2", "york": "3", "harris": "5", "optrol": "12", "horner": "1"}
PATIENT = {
    "york": "--option dialogue_confirmed=true",
    "harris": "--option timeout_ms=5000",
    "horner": "--option turnaround_ms=1000",
}


@pytest.fixture
def simulate(rig):
    def start(line):
        url, command = f"127.0.0.1:{free_port()}", Simulate()
        arguments = command.create_parser("longline", "simulate").parse_args(
            [*line.split(), "--url", f"listen://{url}"]
        )
        simulation = command.build(vars(arguments))
        simulation.line.open()
        rig.background(simulation.run)
        return f"socket://{url}"

    return start


def probe(line):
    """Gives what it printed, and the cause with which it failed."""
    printed = StringIO()
    try:
        call_command("probe", *line.split(), stdout=printed)
    except CommandError as error:
        return printed.getvalue(), str(error)
    return printed.getvalue(), ""


class Parrot(Responder):
    def __init__(self, reply):
        self.reply = reply

    def find(self, received):
        return (0, len(received)) if len(received) >= 8 else None

    def answer(self, request, peer):
        return self.reply(request)


@pytest.mark.parametrize(
    ("protocol", "meaning"),
    [
        ("modbus", "Unit 1: read holding 0 (function 3)"),
        ("roc", "1/0 to 25/2: read parameters (180): 15,0,2"),
        ("york", "Select and read page 9"),
        ("harris", "To RTU 5: "),
        ("optrol", "Unit 12: read 1/0"),
        ("horner", "Station 1: poll"),
    ],
)
def test_each_protocol_is_read_with_only_an_address(simulate, protocol, meaning):
    device = f"{protocol} --address {ADDRESSES[protocol]}"
    printed, failure = probe(f"{device} --url {simulate(device)} {PATIENT.get(protocol, '--option timeout_ms=5000')}")
    assert failure == ""
    assert f"sent      {meaning}" in printed
    assert "received" in printed
    assert f" of {ADDRESSES[protocol]} = " in printed.splitlines()[-1]


@pytest.mark.parametrize("protocol", ADDRESSES)
def test_a_wrong_address_fails_with_the_cause(simulate, protocol):
    url, wrong = simulate(f"{protocol} --address {ADDRESSES[protocol]}"), "9/2" if protocol == "roc" else "9"
    printed, failure = probe(f"{protocol} --address {wrong} --url {url} {'' if protocol == 'york' else QUICK}")
    assert f"of {wrong} was not read. " in failure
    assert "(code 143)" in failure if protocol == "york" else "BAD: No reply" in printed


def test_literal_bytes_are_shown_and_decoded(rig):
    url = rig.respond(Parrot(lambda _: bytes.fromhex("01 03 04 2d 29 42 b5 d3 80")), LineSettings(url="/dev/null"))
    printed, failure = probe(f"modbus --url {url} --address 1 --point 40001 --type float32 --order cdab")
    assert "    01 03 00 00 00 02 c4 0b\n" in printed
    assert (failure, printed.splitlines()[-1].split("  ")[0]) == ("", "40001 of 1 = 90.5882")


@pytest.mark.parametrize(
    ("reply", "advice"),
    [
        (lambda _: b"\xf8\x80\x00\x78\x1b[2J", "cannot be understood. Compare 19200 8E1"),
        (lambda _: None, "just as silent at the wrong speed, so compare 19200 8E1"),
        (lambda request: request, "set echo=true"),
    ],
    ids=["garbage", "silence", "echo"],
)
def test_a_wrong_baud_rate_or_an_echo_gets_advice(rig, reply, advice):
    url = rig.respond(Parrot(reply), LineSettings(url="/dev/null"))
    printed, failure = probe(f"modbus --url {url} --address 1 --baud 19200 --option parity=even --option tries=1")
    assert advice in failure
    assert "BAD: " in printed
    assert "\x1b" not in printed


def test_an_unconfirmed_york_dialogue_stops_before_e1e(simulate):
    printed, failure = probe(f"york --address 3 --url {simulate('york --address 3')}")
    assert "The link to station 3 is open" in printed
    assert "e1e" not in printed
    assert "confirmed" in failure


def test_a_password_is_never_printed(simulate):
    device = "roc --address 25/2 --option operator=LOI --option password=4321"
    printed, failure = probe(f"{device} --url {simulate(device)} --option timeout_ms=5000")
    assert (failure, "operator LOI" in printed) == ("", True)
    assert "4c 4f 49 2a 2a 2a 2a" in printed


@pytest.mark.parametrize("command", ["probe", "simulate"])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--url {folder}/ttyUSB9 --address 1", "does not exist. Plug the adapter in"),
        ("--url {folder} --address 1", "is not a serial port"),
        ("--url COM3 --address 1", "'COM3' is not a port"),
        ("--url {folder}/tty --address 300", "300"),
        ("--url {folder}/tty --address 1 --address 01", "given twice"),
        ("--url {folder}/tty --address 1 --baud 0", "baud"),
        ("--url {folder}/tty --address 1 --option framng=tcp", "Did you mean 'framing'"),
        ("--url {folder}/tty --address 1 --option framing", "KEY=VALUE"),
        ("--url {folder}/tty --address 1 --time-zone Mars", "no time zone"),
    ],
)
def test_a_mistake_in_the_arguments_is_named(tmp_path, command, line, words):
    with pytest.raises(CommandError, match=words):
        call_command(command, "modbus", *line.format(folder=tmp_path).split(), stdout=StringIO())


def test_simulate_holds_a_tty_answers_on_it_and_ends_cleanly(tmp_path):
    pty = Pty()
    command = [sys.executable, MANAGE, "simulate", "modbus", "--url", pty.path, "--address", "1"]
    environment = {**os.environ, "LONGLINE_DATA_DIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == f"Simulating modbus 1 on {pty.path}\n"
            pty.write(bytes.fromhex("01 06 00 0a 00 01 68 08"))
            assert pty.read(20) == bytes.fromhex("01 06 00 0a 00 01 68 08")
            assert "held by another program" in probe(f"modbus --url {pty.path} --address 1")[1]
        finally:
            child.terminate()
        assert (child.wait(20), child.stderr.read()) == (0, "")
    pty.close()


def test_a_simulator_imitates_the_profile_that_it_is_given(simulate):
    url = simulate("modbus --address 1 --profile power_meter")
    printed, _ = probe(f"modbus --address 1 --url {url} --point input:12 --type float32 --option timeout_ms=5000")
    assert float(printed.splitlines()[-1].split()[4]) == pytest.approx(480, abs=20)
    with pytest.raises(CommandError, match=r"no york profile 'yx'\. Choose from: ycas, yk"):
        simulate("york --address 1 --profile yx")


def test_a_panel_whose_key_is_down_is_still_read(simulate, monkeypatch):
    def closing_with_a_key_down(master):
        for station in master._stations.values():
            master._release_keys(station, "The port was stopped.")

    monkeypatch.setattr("protocols.horner.master.HornerMaster.closing", closing_with_a_key_down)
    device = f"horner --address {ADDRESSES['horner']}"
    _, failure = probe(f"{device} --url {simulate(device)} {PATIENT.get('horner', '--option timeout_ms=5000')}")
    assert failure == ""
