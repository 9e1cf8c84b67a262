"""Fixes from NMEA 0183: a GGA and an RMC sentence of the same instant, from any talker."""

import math

from hal.kernel import Ints
from hal.sensors import (
    GPS_ACCURACY_MM,
    GPS_ALTITUDE_MM,
    GPS_HAS_CLIMB,
    GPS_LATITUDE,
    GPS_LONGITUDE,
    GPS_SATELLITES,
    GPS_VELOCITY_MM_S,
)

_RANGE_ERROR_MM = 2500  # an estimate; times the dilution of precision, it gives the accuracy
_ASSUMED_HEIGHT_MM = 50_000  # the accuracy given to three satellites, which cannot find height
_MEASURED = (b"1", b"2", b"3", b"4", b"5")  # the others: none, dead reckoning, manual, simulated


def _scaled(text: bytes, places: int, limit: int) -> int:
    """A decimal number times 10**places, without floats."""
    whole, _, fraction = text.partition(b".")
    value = int(whole + (fraction + b"000000")[:places])
    if not text or abs(value) > limit:
        raise ValueError
    return value


def _angle(text: bytes, side: bytes, sides: "tuple[bytes, bytes]", limit: int) -> int:
    """Degrees and minutes to 1e-7 degrees."""
    point = len(text.partition(b".")[0])
    minutes = _scaled(text[point - 2 :], 6, 59_999_999)
    angle = int(text[: point - 2]) * 10_000_000 + (minutes + 3) // 6
    if point < 3 or not 0 <= angle <= limit * 10_000_000:
        raise ValueError
    return -angle if sides.index(side) else angle


class Nmea:
    def __init__(self) -> None:
        self._position_time = self._velocity_time = b""
        self._position = (0, 0, 0, 0, 0)
        self._velocity = (0, 0)

    def take(self, sentence: bytes) -> bool:
        """Read from after `$` to the checksum's end. True completes a fix; damage raises."""
        checksum = 0
        for byte in sentence[:-3]:
            checksum ^= byte
        fields = sentence[:-3].split(b",")
        if checksum != int(sentence[-2:], 16) or len(fields) < 10:
            raise ValueError
        if fields[0].endswith(b"GGA"):
            self._take_position(fields)
        else:
            self._take_velocity(fields)
        if not self._position_time or self._position_time != self._velocity_time:
            return False
        self._position_time = self._velocity_time = b""
        return True

    def _take_position(self, fields: "list[bytes]") -> None:
        self._position_time = b""
        if fields[6] not in _MEASURED or not fields[9]:
            return
        satellites = _scaled(fields[7], 0, 255)
        accuracy = _scaled(fields[8], 2, 99_999) * _RANGE_ERROR_MM // 100
        self._position = (
            _angle(fields[2], fields[3], (b"N", b"S"), 90),
            _angle(fields[4], fields[5], (b"E", b"W"), 180),
            _scaled(fields[9], 3, 100_000_000),
            accuracy if satellites > 3 else max(accuracy, _ASSUMED_HEIGHT_MM),
            satellites,
        )
        if satellites >= 3 and accuracy > 0:
            self._position_time = fields[1]

    def _take_velocity(self, fields: "list[bytes]") -> None:
        self._velocity_time = b""
        if fields[2] != b"A" or not fields[7]:
            return
        # Receivers leave the course empty when they are nearly still.
        speed = _scaled(fields[7], 3, 2_000_000) * 463 // 900 if fields[8] else 0
        course = math.radians(_scaled(fields[8] or b"0", 2, 36_000) / 100)
        self._velocity = (round(speed * math.cos(course)), round(speed * math.sin(course)))
        self._velocity_time = fields[1]

    def store(self, reading: Ints) -> None:
        (
            reading[GPS_LATITUDE],
            reading[GPS_LONGITUDE],
            reading[GPS_ALTITUDE_MM],
            reading[GPS_ACCURACY_MM],
            reading[GPS_SATELLITES],
        ) = self._position
        reading[GPS_VELOCITY_MM_S], reading[GPS_VELOCITY_MM_S + 1] = self._velocity
        reading[GPS_VELOCITY_MM_S + 2] = reading[GPS_HAS_CLIMB] = 0
