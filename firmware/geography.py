"""Between latitude and longitude, as integers of 1e-7 degrees, and metres from an origin."""

import math

_UNIT_RAD = math.pi / 180 * 1e-7
_HALF_TURN = 1_800_000_000
_EQUATOR_RADIUS_M = 6378137.0  # WGS 84
_ECCENTRICITY_SQUARED = 0.00669438


def _wrap(longitude: int) -> int:
    if longitude > _HALF_TURN:
        return longitude - 2 * _HALF_TURN
    return longitude + 2 * _HALF_TURN if longitude < -_HALF_TURN else longitude


class Origin:
    """A flat map. The same map places the aircraft and its waypoints, so its stretch (0.1% at
    6 km north or south, at mid latitudes) does not move the one relative to the other.
    """

    def __init__(self, latitude: int, longitude: int) -> None:
        self.latitude = latitude
        self.longitude = longitude
        angle = latitude * _UNIT_RAD
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(angle) ** 2
        radius_m = _EQUATOR_RADIUS_M / math.sqrt(flattening)
        self._north_m = _UNIT_RAD * radius_m * (1 - _ECCENTRICITY_SQUARED) / flattening
        self._east_m = _UNIT_RAD * radius_m * max(math.cos(angle), 1e-6)

    def to_local(self, latitude: int, longitude: int) -> tuple[float, float]:
        """Metres north and east."""
        east = _wrap(longitude - self.longitude)
        return (latitude - self.latitude) * self._north_m, east * self._east_m

    def to_global(self, north_m: float, east_m: float) -> tuple[int, int]:
        longitude = _wrap(self.longitude + round(east_m / self._east_m))
        return self.latitude + round(north_m / self._north_m), longitude
