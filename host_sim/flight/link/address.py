"""Addresses of the form udp:HOST:PORT."""

import ipaddress
import re
import socket

from host_sim.errors import InputError

LOOPBACK = "127.0.0.1"

_FORM = re.compile(r"udp:(?:([^:\s]*):)?([0-9]{1,5})", re.IGNORECASE)


def parse_udp(address: str, option: str) -> tuple[str, int]:
    """An IPv4 address and a port. Without a host, it is this machine's loopback."""
    match = _FORM.fullmatch(address.strip())
    if not match:
        raise InputError(
            f"{option} {address!r}: write it as udp:HOST:PORT, like udp:127.0.0.1:14550"
        )
    host, port = match[1] or LOOPBACK, int(match[2])
    if not 1 <= port <= 65535:
        raise InputError(f"{option} {address!r}: the port must be from 1 to 65535")
    try:
        if re.fullmatch(r"[0-9.]+", host):  # the resolver would read "127.1" or "300" as addresses
            return str(ipaddress.IPv4Address(host)), port
        return socket.gethostbyname(host), port
    except OSError, ValueError:
        raise InputError(
            f"{option} {address!r}: {host} is not an IPv4 address or a known host"
        ) from None
