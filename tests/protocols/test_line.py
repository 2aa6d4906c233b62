"""The line over real ptys and sockets, with frames that end in a newline."""

import socket
import sys
import termios
import time
from threading import Event, Thread

import pytest
import serial
from serial import rfc2217

from protocols.errors import BadFrame, LineError, NoReply, Refused, SettingError
from protocols.line import Line, LineSettings
from protocols.line.pty import Pty
from tests.stack import free_port
from tests.waiting import eventually


def find(received):
    start, end = received.find(b"<"), received.rfind(b"\n")
    return (start, end + 1) if 0 <= start < end else None


def opened(rig, url, **settings):
    line = Line(LineSettings(url=url, **{"baud": 115200, "timeout_ms": 10_000, **settings}))
    line.open()
    rig.callback(line.close)
    return line


@pytest.fixture
def pty(rig, tmp_path):
    pty = Pty(tmp_path / "tty")
    rig.callback(pty.close)
    return pty


def test_a_frame_is_found_among_noise_and_the_tap_sees_every_byte(rig, pty):
    line, traces = opened(rig, pty.path, data_bits=7, parity="odd"), []
    line.tap = traces.append
    line.send(b"<ask\n")
    assert pty.read(10) == b"<ask\n"
    Thread(target=lambda: [pty.write(piece) for piece in (b"\0\xff<an", b"sw", b"er\n")]).start()
    assert line.receive(find) == b"<answer\n"
    assert [(each.sent, each.data, bool(each.problem)) for each in traces] == [
        (True, b"<ask\n", False),
        (False, b"\0\xff", True),
        (False, b"<answer\n", False),
    ]


def test_parity_is_checked_and_every_byte_still_arrives_as_it_was_sent(rig, pty):
    line = opened(rig, pty.path, parity="even", baud=14400)
    checking = termios.INPCK | termios.PARMRK
    assert termios.tcgetattr(line._transport._descriptor)[0] & (checking | termios.IGNPAR) == checking
    frame = b"<\xff\xff\xff\x00\xff" + bytes(range(11, 256)) + b"\n"
    line.send(b"<ask\n")
    pty.write(frame)
    assert line.receive(find) == frame


def test_an_echo_is_never_the_reply_and_a_missing_one_is_named(rig, pty):
    line = opened(rig, pty.path, echo=True, quiet_ms=0)
    line.send(b"<ask\n")
    pty.write(b"<as")
    pty.write(b"k\n")
    with pytest.raises(NoReply):
        line.receive(find, timeout=0.3)
    with pytest.raises(BadFrame, match="echo did not come back"):
        line.exchange(b"<ask\n", find, timeout=0.05)


def test_a_late_reply_is_thrown_away_in_the_quiet_time(rig, pty):
    def answer_late_and_then_in_time():
        assert pty.read(10) == b"<first\n"
        gave_up.wait(20)
        time.sleep(0.1)
        pty.write(b"<late\n")
        assert pty.read(10) == b"<second\n"
        time.sleep(0.05)
        pty.write(b"<fresh\n")

    line = opened(rig, pty.path, quiet_ms=1000)
    gave_up = Event()
    device = Thread(target=answer_late_and_then_in_time)
    device.start()
    rig.callback(device.join)
    with pytest.raises(NoReply):
        line.exchange(b"<first\n", find, timeout=0.02)
    gave_up.set()
    assert line.exchange(b"<second\n", find) == b"<fresh\n"


def test_the_guard_stops_a_frame_before_its_first_byte(rig, pty):
    def guard(acts):
        if acts:
            raise Refused("too late")

    line = opened(rig, pty.path)
    line.guard = guard
    with pytest.raises(Refused):
        line.send(b"<start\n", acts=True)
    line.send(b"<read\n")
    assert pty.read(10) == b"<read\n"


def test_an_adapter_that_is_unplugged_mid_reply_can_be_opened_again(rig, pty, tmp_path):
    line = opened(rig, pty.path)
    line.send(b"<ask\n")
    pty.write(b"<hal")
    pty.close()
    with pytest.raises(LineError, match="was lost"):
        line.receive(find)
    again = Pty(tmp_path / "tty")
    rig.callback(again.close)
    line.open()
    line.send(b"<ask\n")
    again.write(b"<whole\n")
    assert line.receive(find) == b"<whole\n"


def test_a_port_that_cannot_be_opened_says_why(rig, pty, tmp_path):
    (tmp_path / "file").touch()
    opened(rig, pty.path)
    taken = rig.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    causes = {
        str(tmp_path / "absent"): "does not exist",
        str(tmp_path / "file"): "is not a serial port",
        pty.path: "is held by another program",
        f"socket://127.0.0.1:{free_port()}": "refused the connection",
        f"rfc2217://127.0.0.1:{free_port()}": "refused the connection",
        f"listen://127.0.0.1:{taken}": "is already listened on",
    }
    for url, cause in causes.items():
        with pytest.raises(LineError, match=cause) as raised:
            opened(rig, url)
        assert raised.value.cure


@pytest.mark.parametrize("url", ["COM3", "tcp://host:1", "socket://host", "socket://host:99999", ""])
def test_a_url_that_is_no_port_is_refused(url):
    with pytest.raises(SettingError, match="url"):
        LineSettings.read({"url": url})


def test_a_listening_port_answers_each_client_and_turns_others_away(rig):
    number = free_port()
    line = opened(rig, f"listen://127.0.0.1:{number}", allow=("127.0.0.1/32",))
    with pytest.raises(NoReply, match="Nothing has connected"):
        line.send(b"<ask\n")
    stranger, first, second = (
        rig.enter_context(socket.create_connection(("127.0.0.1", number), 10, (source, 0)))
        for source in ("127.0.0.2", "127.0.0.1", "127.0.0.1")
    )
    for client, word in ((second, b"two"), (first, b"one")):
        client.sendall(word)
        line.transmit(eventually(lambda: line.listen(0.05)).upper())
        assert client.recv(10) == word.upper()
    assert stranger.recv(10) == b""


class Modem:
    """The serial side of pyserial's own RFC 2217 server, which notes what is done to it. CTS follows RTS."""

    baudrate, bytesize, parity, stopbits = 9600, 8, "N", 1
    xonxoff = rtscts = break_condition = dsr = ri = cd = rts = dtr = False
    powered = True

    def __init__(self):
        vars(self)["log"] = []

    def __setattr__(self, name, value):
        self.log.append((name, value))
        vars(self)[name] = value

    @property
    def cts(self):
        return self.rts and self.powered

    def reset_input_buffer(self):
        pass

    reset_output_buffer = reset_input_buffer


def terminal_server(rig, modem):
    server = rig.enter_context(socket.create_server(("127.0.0.1", 0)))

    def run(stop):
        with server.accept()[0] as client, client.makefile("wb", buffering=0) as out:
            client.settimeout(0.01)
            manager = rfc2217.PortManager(modem, out)
            while not stop.is_set():
                manager.check_modem_lines()
                try:
                    if not (received := client.recv(1024)):
                        return
                except TimeoutError:
                    continue
                if data := b"".join(manager.filter(received)):
                    modem.log.append(("data", data))
                    out.write(b"".join(manager.escape(b"<\xffreply\n")))

    rig.background(run)
    return f"rfc2217://127.0.0.1:{server.getsockname()[1]}"


def test_a_modem_is_reset_keyed_and_waited_for_through_rfc2217(rig):
    modem = Modem()
    keying = {"rts_keying": True, "rts_on_ms": 40, "rts_off_ms": 10, "cts_wait": True, "dtr_reset": True}
    line = opened(rig, terminal_server(rig, modem), baud=1200, data_bits=7, parity="odd", stop_bits=2, **keying)
    assert (modem.baudrate, modem.bytesize, modem.parity, modem.stopbits) == (1200, 7, serial.PARITY_ODD, 2)
    assert [value for name, value in modem.log if name == "dtr"] == [True, False, True]

    modem.log.clear()
    began = time.monotonic()
    assert line.exchange(b"<ask\n", find) == b"<\xffreply\n"
    assert time.monotonic() - began > 0.05 + 5 * line.settings.char_time
    assert modem.log == [("rts", True), ("data", b"<ask\n"), ("rts", False)]

    modem.powered, line.settings = False, line.settings.model_copy(update={"timeout_ms": 50})
    modem.log.clear()
    with pytest.raises(NoReply, match="CTS"):
        line.send(b"<ask\n")
    assert modem.log == [("rts", True), ("rts", False)]


def test_a_terminal_server_that_will_not_key_is_a_fault_of_the_line(rig, monkeypatch):
    line = opened(rig, terminal_server(rig, Modem()), rts_keying=True)
    answer = rfc2217.PortManager.rfc2217_send_subnegotiation
    monkeypatch.setattr(
        rfc2217.PortManager,
        "rfc2217_send_subnegotiation",
        lambda manager, option, _: answer(manager, option, rfc2217.SET_CONTROL_RTS_OFF),
    )
    if sys.platform == "linux":  # Without this, TCP would deliver a control whenever a broken network healed.
        assert line._transport._port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 5000
    with pytest.raises(LineError, match="would not switch RTS"):
        line.send(b"<start\n", acts=True)
    assert line.counters.frames_sent == 0
