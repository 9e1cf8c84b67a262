"""Reads and sets a vehicle's parameters, as a ground station does."""

import hashlib
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import serial
from pymavlink.dialects.v20 import common as mavlink

from firmware.link.settings import ARDUPLANE_STAND_INS, PX4_STAND_INS
from host_sim.errors import CheckFailed, InputError
from host_sim.flight.link.address import parse_udp

_GROUND_STATION = (255, mavlink.MAV_COMP_ID_MISSIONPLANNER + 1)  # beside one that is running
_READ_S = 0.05
_REPLY_S = 1.0
_SIGNING_EPOCH_S = 1_420_070_400  # 2015
_ASKED_AT_ONCE = 4
_STAND_INS = {pair.split("=")[0] for pair in f"{PX4_STAND_INS} {ARDUPLANE_STAND_INS}".split()}


class _Udp:
    """Listens, and answers whoever spoke last."""

    def __init__(self, port: socket.socket) -> None:
        self._socket = port
        self._peer: Any = None

    def read(self, size: int) -> bytes:
        try:
            data, self._peer = self._socket.recvfrom(size)
        except TimeoutError, ConnectionResetError:
            return b""
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendto(data, self._peer)


class Vehicle:
    """It sends no heartbeat, so that its leaving is not taken for a lost link."""

    def __init__(self, name: str, port: Any, timeout_s: float, passphrase: str | None) -> None:
        self._name = name
        self._port = port
        self._timeout_s = timeout_s
        self._mavlink = mavlink.MAVLink(port, *_GROUND_STATION)
        self._mavlink.robust_parsing = True
        self._inbox: list[Any] = []
        self._said = ""
        signing = self._mavlink.signing
        if passphrase:
            signing.secret_key = hashlib.sha256(passphrase.encode()).digest()
            signing.sign_outgoing = True
        for beat in self._hear("HEARTBEAT", timeout_s):
            if beat.autopilot != mavlink.MAV_AUTOPILOT_INVALID:
                self.system = beat.get_srcSystem()
                self._target = (self.system, beat.get_srcComponent())
                # Only now, or a vehicle that has had no way to tell the time would seem a replay.
                now = int((time.time() - _SIGNING_EPOCH_S) * 1e5)
                signing.timestamp = max(signing.timestamp, now)
                return
        hint = ", or not with that passphrase" if passphrase else ""
        raise CheckFailed(f"{name}: no vehicle was heard in {timeout_s:g} s{hint}")

    def read_parameters(self) -> dict[str, float]:
        found: dict[int, tuple[str, float]] = {}
        missing: list[int] | None = None
        deadline_s = time.monotonic() + self._timeout_s
        while missing != []:
            if time.monotonic() > deadline_s:
                raise self._silence("the list of parameters")
            if missing is None:
                self._mavlink.param_request_list_send(*self._target)
            asked = set((missing or [])[:_ASKED_AT_ONCE])
            for index in asked:
                self._mavlink.param_request_read_send(*self._target, b"", index)
            for reply in self._values():
                if reply.param_index < reply.param_count and reply.param_index not in found:
                    found[reply.param_index] = (reply.param_id, reply.param_value)
                    missing = [index for index in range(reply.param_count) if index not in found]
                    deadline_s = time.monotonic() + self._timeout_s
                if missing == [] or (asked and asked <= found.keys()):
                    break
        listed = (found[index] for index in sorted(found))
        return {name: value for name, value in listed if name not in _STAND_INS}

    def set_parameter(self, name: str, value: float) -> str | None:
        """Returns why the vehicle refused, if it did."""
        self._said = ""
        deadline_s = time.monotonic() + self._timeout_s
        kept = None
        while time.monotonic() < deadline_s:
            self._mavlink.param_set_send(
                *self._target, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32
            )
            for reply in self._values():
                if reply.param_id == name:
                    if np.float32(value) == reply.param_value:
                        return None
                    kept = reply.param_value  # or a late answer to something else
            if kept is not None and name in self._said:
                return self._said
        if kept is None:
            raise self._silence(f"setting {name}")
        return f"{name} stays at {kept:g}"

    def _values(self) -> Iterator[Any]:
        """Until they stop coming."""
        while reply := next(self._hear("PARAM_VALUE", _REPLY_S), None):
            if (reply.get_srcSystem(), reply.get_srcComponent()) == self._target:
                if reply.param_type != mavlink.MAV_PARAM_TYPE_REAL32:
                    raise CheckFailed(f"{self._name}: has integer parameters, so is not Tiltbody")
                yield reply

    def _hear(self, kind: str, seconds: float) -> Iterator[Any]:
        end_s = time.monotonic() + seconds
        while self._inbox or time.monotonic() < end_s:
            if not self._inbox:
                self._inbox = self._mavlink.parse_buffer(self._port.read(4096)) or []
                continue
            message = self._inbox.pop(0)
            if message.get_type() == "STATUSTEXT":
                self._said = (self._said if message.chunk_seq else "") + message.text
            elif message.get_type() == kind:
                yield message

    def _silence(self, what: str) -> CheckFailed:
        said = f" (it last said {self._said!r})" if self._said else ""
        return CheckFailed(f"{self._name}: no answer to {what} in {self._timeout_s:g} s{said}")


@contextmanager
def connect_vehicle(
    address: str, baud: int, timeout_s: float, passphrase: str | None = None
) -> Iterator[Vehicle]:
    """`address` is a serial port, or the udp:HOST:PORT that the vehicle sends to."""
    with ExitStack() as stack:
        try:
            if address.lower().startswith("udp"):
                listener = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                listener.bind(parse_udp(address, "--port"))
                listener.settimeout(_READ_S)
                port: Any = _Udp(listener)
            else:
                port = stack.enter_context(serial.Serial(address, baud, timeout=_READ_S))
        except (OSError, ValueError) as error:
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else error
            raise InputError(f"--port {address}: cannot be opened: {cause}") from None
        yield Vehicle(address, port, timeout_s, passphrase)
