"""Two spellings of one endpoint are one wire."""

import pytest

from scada.plant.wires import wire_of


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("socket://plc.example:502", "RFC2217://PLC.Example.:0502/?timeout=1"),
        ("socket://plc.example:502", "socket://someone@\N{FULLWIDTH LATIN SMALL LETTER P}lc.example:502"),
        ("socket://192.0.2.7:502", "socket://0xc0.0.2.07:502"),
        ("socket://192.0.2.7:502", "socket://[::ffff:192.0.2.7]:502"),
        ("socket://[2001:db8::1]:502", "socket://[2001:DB8:0::0001]:502"),
        *[
            ("listen://0.0.0.0:502", f"socket://{host}:502")
            for host in ("localhost", "a.localhost", "127.0.0.1", "127.1", "127.0.0.9", "2130706433", "[::1]", "0")
        ],
    ],
)
def test_spellings_of_one_endpoint_are_one_wire(one, other):
    assert wire_of(one) == wire_of(other)


def test_other_hosts_and_numbers_are_other_wires():
    urls = ["socket://192.0.2.7:502", "socket://192.0.2.7:503", "socket://192.0.2.8:502", "socket://localhost:502"]
    assert len({wire_of(url) for url in urls}) == len(urls)


def test_a_link_to_a_serial_port_is_that_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    assert wire_of(f"{tmp_path}//./by-id") == wire_of(f"{tmp_path}/tty")


@pytest.mark.parametrize("url", ["", "COM3", "socket://host", "socket://host:port", "socket://[::1:502", "/dev/\0"])
def test_what_is_no_url_stays_as_it_is(url):
    assert wire_of(url) == url
