"""u-blox's binary protocol: the NAV-PVT solution, and the messages that configure a receiver."""

import struct

from hal.kernel import Bytes, Ints, ints, kernel, to_int
from hal.sensors import (
    GPS_ACCURACY_MM,
    GPS_ALTITUDE_MM,
    GPS_HAS_CLIMB,
    GPS_LATITUDE,
    GPS_LONGITUDE,
    GPS_SATELLITES,
    GPS_VELOCITY_MM_S,
)

SYNC = b"\xb5\x62"
_CHECKED_BYTES = 96  # NAV-PVT's class, identifier, length and payload
_AIRBORNE_4G = 8


@kernel
def fletcher_sums(body: Bytes, sums: Ints) -> None:
    first = second = 0.0
    for at in range(_CHECKED_BYTES):
        first += body[at]
        second += first
    sums[0] = to_int(first)
    sums[1] = to_int(second)


class Solution:
    """One NAV-PVT message, from its class byte on."""

    def __init__(self) -> None:
        self.body = bytearray(_CHECKED_BYTES + 2)
        self._sums = ints(2)

    def is_sound(self) -> bool:
        body, sums = self.body, self._sums
        end = body[2] + 4
        checksum = body[end] << 8 | body[end + 1]
        if end < _CHECKED_BYTES:  # the u-blox 7's message is shorter
            struct.pack_into("8s", body, end, b"")
        fletcher_sums(body, sums)
        sums[1] -= (_CHECKED_BYTES - end) * sums[0]
        return (sums[0] & 0xFF) << 8 | sums[1] & 0xFF == checksum

    def store(self, reading: Ints) -> bool:
        """Store it if it is a valid fix in three dimensions."""
        body = self.body
        if not (3 <= body[24] <= 4 and body[25] & 1):
            return False
        # Longitude, latitude, two heights, two accuracies, and velocity north, east and down.
        fields = struct.unpack_from("<4i2I3i", body, 28)
        if abs(fields[1]) > 900_000_000 or abs(fields[0]) > 1_800_000_000:
            return False
        reading[GPS_LATITUDE] = fields[1]
        reading[GPS_LONGITUDE] = fields[0]
        reading[GPS_ALTITUDE_MM] = fields[3]
        reading[GPS_VELOCITY_MM_S] = fields[6]
        reading[GPS_VELOCITY_MM_S + 1] = fields[7]
        reading[GPS_VELOCITY_MM_S + 2] = fields[8]
        reading[GPS_HAS_CLIMB] = 1
        reading[GPS_ACCURACY_MM] = min(fields[4], 10_000_000)
        reading[GPS_SATELLITES] = body[27]
        return True


def frame(message_class: int, identifier: int, payload: bytes = b"") -> bytes:
    body = struct.pack("<BBH", message_class, identifier, len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return SYNC + body + bytes((first & 0xFF, second & 0xFF))


def _set_values(layout: str, *keys_and_values: int) -> bytes:
    return frame(6, 0x8A, struct.pack("<4B" + layout, 0, 1, 0, 0, *keys_and_values))  # in RAM


def set_baud(baud: int) -> bytes:
    """For the M9 and M10, then for earlier receivers: 8N1, UBX and NMEA both ways."""
    port = struct.pack("<BBHIIHHI", 1, 0, 0, 0x08D0, baud, 3, 3, 0)
    return _set_values("II", 0x40520001, baud) + frame(6, 0x00, port)


def set_up_m10(period_ms: int) -> bytes:
    """The period, the airborne model, NAV-PVT on, UBX on and NMEA off."""
    values = (0x30210001, period_ms, 0x20110021, _AIRBORNE_4G, 0x20910007, 1)
    return _set_values("IHIBIBIBIB", *(values + (0x10740001, 1, 0x10740002, 0)))


def set_message_rate(message_class: int, identifier: int, rate: int) -> bytes:
    return frame(6, 0x01, bytes((message_class, identifier, rate)))


def set_period(period_ms: int) -> bytes:
    return frame(6, 0x08, struct.pack("<3H", period_ms, 1, 1))


def set_airborne() -> bytes:
    return frame(6, 0x24, bytes((1, 0, _AIRBORNE_4G)) + bytes(33))
