"""Every setting, declared once. Each name below is an offset into `Parameters.values`."""

from hal.kernel import floats
from hal.outputs import SERVOS

# Rows of name, default, lowest, highest, unit and meaning.
TABLE: list[tuple[str, float, float, float, str, str]] = []


def _declare(name: str, default: float, low: float, high: float, unit: str, meaning: str) -> int:
    TABLE.append((name, default, low, high, unit, meaning))
    return len(TABLE) - 1


def _declare_servos(suffix: str, default: float, low: float, high: float, *text: str) -> int:
    for number in range(1, SERVOS + 1):
        _declare(f"SERVO{number}_{suffix}", default, low, high, *text)
    return len(TABLE) - SERVOS


NAV_TAKEOFF_ALT = _declare("NAV_TAKEOFF_ALT", 20, 1, 120, "m", "Take-off height if none is given")
NAV_WING_DIST = _declare("NAV_WING_DIST", 60, 0, 10000, "m", "Shorter legs are flown in hover")
NAV_LOITER_RAD = _declare("NAV_LOITER_RAD", 50, 10, 1000, "m", "Loiter radius if none is given")

HOVER_SPEED = _declare("HOVER_SPEED", 3, 0.5, 8, "m/s", "Ground speed in hover")
HOVER_CLIMB = _declare("HOVER_CLIMB", 2.5, 0.5, 5, "m/s", "Climb rate in hover")
HOVER_SINK = _declare("HOVER_SINK", 1.5, 0.3, 2.5, "m/s", "Sink rate; more starves the surfaces")
HOVER_TURN_RATE = _declare("HOVER_TURN_RATE", 60, 10, 120, "deg/s", "Fastest change of heading")

WING_SPEED = _declare("WING_SPEED", 0, 0, 60, "m/s", "Cruise airspeed; 0 takes the airframe's")
WING_BANK = _declare("WING_BANK", 35, 10, 50, "deg", "Steepest bank in a turn")
WING_CLIMB = _declare("WING_CLIMB", 2.5, 0.5, 8, "m/s", "Climb rate on the wing")
WING_SINK = _declare("WING_SINK", 2, 0.5, 6, "m/s", "Sink rate on the wing")

TRANS_ACCEL = _declare("TRANS_ACCEL", 3, 1, 5, "m/s^2", "Acceleration towards wing flight")
TRANS_DECEL = _declare("TRANS_DECEL", 2.5, 0.5, 5, "m/s^2", "Braking towards hover")
TRANS_MIN_ALT = _declare("TRANS_MIN_ALT", 10, 2, 100, "m", "Climb to this before leaving hover")
TRANS_TIMEOUT = _declare("TRANS_TIMEOUT", 15, 1, 60, "s", "A longer transition ends in hover")
TRANS_MAX_LOSS = _declare("TRANS_MAX_LOSS", 5, 0.5, 50, "m", "Height loss that aborts to hover")

LAND_SLOW_ALT = _declare("LAND_SLOW_ALT", 4, 1, 50, "m", "Height of the final descent")
LAND_SINK = _declare("LAND_SINK", 0.6, 0.3, 1, "m/s", "Sink rate in the final descent")
LAND_EDGE_WIND = _declare("LAND_EDGE_WIND", 8, 0, 15, "m/s", "Land edge-on to winds up to this")

GPS_DELAY = _declare("GPS_DELAY", 0.15, 0, 0.4, "s", "Age of a fix when it arrives")
MAG_DECLINATION = _declare("MAG_DECLINATION", 0, -180, 180, "deg", "Magnetic north, east of true")

SERVO_MIN = _declare_servos("MIN", 1000, 800, 1400, "us", "Shortest pulse")
SERVO_TRIM = _declare_servos("TRIM", 1500, 1200, 1800, "us", "Pulse that centres the surface")
SERVO_MAX = _declare_servos("MAX", 2000, 1600, 2200, "us", "Longest pulse")
SERVO_REVERSE = _declare_servos("REVERSE", 0, 0, 1, "flag", "1 reverses the servo")


class Parameters:
    def __init__(self, changes: dict[str, float] | None = None) -> None:
        self.values = floats(len(TABLE))
        for index, row in enumerate(TABLE):
            self.values[index] = row[1]
        for name, value in (changes or {}).items():
            self.set(name, value)

    def get(self, name: str) -> float:
        return self.values[_find(name)]

    def set(self, name: str, value: float) -> None:
        """Raises ValueError for an unknown name or a value out of range, and changes nothing."""
        index = _find(name)
        name, _, low, high, unit, _ = TABLE[index]
        if unit == "flag" and value not in (0, 1):
            raise ValueError(f"{name} must be 0 or 1, not {value:g}")
        if not low <= value <= high:
            raise ValueError(f"{name} must be from {low:g} to {high:g} {unit}, not {value:g}")
        self.values[index] = value


def _find(name: str) -> int:
    name = name.upper()
    for index, row in enumerate(TABLE):
        if row[0] == name:
            return index
    raise ValueError(f"no parameter is named {name!r}")
