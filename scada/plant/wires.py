"""Whether two URLs lead to the same serial port or network endpoint, however each is spelled."""

import os
import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

THIS_MACHINE = "localhost"
LOOPBACK_NAMES = ("localhost", "localhost.localdomain", "ip6-localhost", "ip6-loopback")


def wire_of(url: str) -> str:
    """One spelling for all that reach the same place: "/dev/ttyUSB0", or "tcp://host:port" whatever the scheme.

    Every loopback or wildcard address counts as this machine, since one listener may answer them all. No name is
    looked up, so a host's name and its address stay apart. What is no port's URL comes back as it is.
    """
    if url.startswith("/"):
        return os.path.realpath(url) if url.isprintable() else url
    try:
        parts = urlsplit(url)
        number = parts.port
    except ValueError:
        return url
    if not parts.hostname or not number:
        return url
    return f"tcp://{_plain_host(parts.hostname)}:{number}"


def _plain_host(host: str) -> str:
    with suppress(UnicodeError):
        host = host.encode("idna").decode()  # As the socket module does before it dials.
    host = host.lower().rstrip(".")
    address = _address(host)
    if address is None:
        if host in LOOPBACK_NAMES or host.endswith(".localhost"):
            return THIS_MACHINE
        return host
    if address.is_loopback or address.is_unspecified:
        return THIS_MACHINE
    if isinstance(address, IPv6Address):
        return f"[{address}]"
    return str(address)


def _address(host: str) -> IPv4Address | IPv6Address | None:
    """The system also reads 127.1, 0x7f000001 and 2130706433 as addresses."""
    with suppress(OSError, ValueError):
        return IPv4Address(socket.inet_aton(host))
    try:
        address = ip_address(host.partition("%")[0])
    except ValueError:
        return None
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped
    return address


def addresses_of(host: str) -> frozenset[str]:
    """Every spelling that `wire_of` may give to a host: its own, and those of its addresses. It may wait for DNS."""
    found = {host}
    if host == THIS_MACHINE:
        return frozenset(found)
    name = host.strip("[]")
    addresses = [name]
    if _address(name) is None:
        try:
            addresses = [str(entry[4][0]) for entry in socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)]
        except (OSError, UnicodeError):
            addresses = []
    for address in addresses:
        found.add(_plain_host(address))
        if _is_local(address):
            found.add(THIS_MACHINE)
    return frozenset(found)


def _is_local(address: str) -> bool:
    """Only a machine's own addresses can be bound. Nothing is sent."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as trial:
            trial.bind((address, 0))
    except OSError:
        return False
    return True
