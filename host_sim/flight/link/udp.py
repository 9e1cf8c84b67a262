"""Puts a simulated flight's link on UDP, and holds the flight to the wall clock."""

import ipaddress
import math
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from host_sim.errors import InputError
from host_sim.flight.link.address import LOOPBACK, parse_udp
from host_sim.flight.scenario import require
from host_sim.flight.simulation import Flight
from host_sim.world.sensors.suite import Readings

SPEED_RANGE = (0.1, 1000)

_POLL_S = 0.01  # of the flight's time
_DATAGRAMS_PER_POLL = 16
_LARGEST_DATAGRAM = 65535
_SHORTEST_SLEEP_S = 0.002
_LONGEST_CATCH_UP_S = 0.1
_STATION_GONE_S = 3.0  # of the wall's time, in which it sends a heartbeat each second


class UdpBridge:
    """`speed` is the multiple of real time, and may be changed during the flight."""

    def __init__(
        self, flight: Flight, port: socket.socket, peer: tuple[str, int], speed: float
    ) -> None:
        self.speed = speed
        self._flight = flight
        self._socket = port
        self._peer = peer
        self._polled_s = flight.aircraft.time_s
        self._wall_s = time.monotonic()  # when the flight should have got to `_polled_s`
        self._heard_s = -math.inf

    @property
    def has_station(self) -> bool:
        return time.monotonic() - self._heard_s < _STATION_GONE_S

    def receive(self, readings: Readings) -> None:
        elapsed_s = self._flight.aircraft.time_s - self._polled_s
        if elapsed_s < _POLL_S - 1e-9:
            return
        self._polled_s += elapsed_s
        self._pace(elapsed_s)
        # Windows reports an earlier send to a closed port here, as an error like any other.
        with suppress(OSError):
            for _ in range(_DATAGRAMS_PER_POLL):
                data, (host, _) = self._socket.recvfrom(_LARGEST_DATAGRAM)
                if host == self._peer[0] or ipaddress.ip_address(host).is_loopback:
                    readings.link += data
                    self._heard_s = time.monotonic()

    def send(self) -> None:
        if data := self._flight.runtime.link_sent():
            with suppress(OSError):  # a radio does not mind that nobody listens
                self._socket.sendto(data, self._peer)

    def _pace(self, elapsed_s: float) -> None:
        now_s = time.monotonic()
        self._wall_s = max(self._wall_s + elapsed_s / self.speed, now_s - _LONGEST_CATCH_UP_S)
        if self._wall_s - now_s > _SHORTEST_SLEEP_S:
            time.sleep(self._wall_s - now_s)


@contextmanager
def connect_udp(flight: Flight, address: str, speed: float = 1.0) -> Iterator[UdpBridge]:
    """Send the flight's MAVLink to a ground station at udp:HOST:PORT, and hear that host."""
    require("--speed", speed, *SPEED_RANGE)
    peer = parse_udp(address, "--mavlink")
    if ipaddress.ip_address(peer[0]).is_unspecified:
        raise InputError(f"--mavlink {address!r}: give the ground station's own address")
    if "link" not in flight.scenario.parts:
        raise ValueError('the scenario needs "link" among its parts')
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.bind((LOOPBACK if ipaddress.ip_address(peer[0]).is_loopback else "", 0))
        port.setblocking(False)
        bridge = UdpBridge(flight, port, peer, speed)
        flight.before_tick.append(bridge.receive)
        flight.after_tick.append(bridge.send)
        try:
            yield bridge
        finally:
            flight.before_tick.remove(bridge.receive)
            flight.after_tick.remove(bridge.send)
