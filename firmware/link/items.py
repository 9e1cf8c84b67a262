"""Which uploaded items make sense. The link refuses the rest, rather than fly something else."""

from firmware.geography import Origin
from firmware.guidance import mission as m
from firmware.guidance.mission import Item

# MAV_MISSION_RESULT
ACCEPTED, BAD_FRAME, UNSUPPORTED, NO_SPACE, INVALID = 0, 2, 3, 4, 5
BAD_PARAM1, BAD_PARAM2, BAD_LATITUDE, BAD_LONGITUDE, BAD_HEIGHT, BAD_SEQUENCE = 6, 7, 10, 11, 12, 13
CANCELLED = 15

NO_FRAME = 2
TERRAIN_FRAMES = (10, 11)
GLOBAL_FRAMES = (m.ABOVE_HOME_FRAME, 6) + m.ABOVE_SEA_FRAMES + TERRAIN_FRAMES
UNSET = 0x7FFF_FFFF  # a latitude or longitude that is not given

FURTHEST_M = 100_000
HIGHEST_M = 10_000
LARGEST_PARAMETER = 1e6

DELAY = 93  # flown as a loiter
POSITIONED = (m.WAYPOINT,) + m.LOITERS + m.TAKEOFFS + m.LANDINGS
FLOWN = POSITIONED + (m.RETURN, m.JUMP, m.CHANGE_SPEED, m.TRANSITION, m.LAND_START)
# fmt: off
# Servo, relay, region-of-interest, gimbal, camera, gripper and winch commands.
PAYLOAD = (
    181, 182, 183, 184, 187, 195, 196, 197, 198, 200, 201, 202, 203, 204, 205, 206, 211, 214, 216,
    220, 260, 405, 529, 530, 531, 532, 534, 1000, 1001, 2000, 2001, 2003, 2500, 2501, 2502, 2503,
    2800, 42600,
)
# Nothing here acts on these, and the route is the same without them.
HARMLESS = (112, 114, 115, 188, 207, 212, 215, 217, 222, 223, 600, 2510, 2511, 2520, 2600, 4501)
# fmt: on
_MARKERS = (179, 188, m.LAND_START, 192, 195, 201, 4501, 5000, 5001, 5002, 5003, 5004)
_REFUSED_NAMES = (
    " 23 NAV_LAND_LOCAL 24 NAV_TAKEOFF_LOCAL 25 NAV_FOLLOW 30 NAV_CONTINUE_AND_CHANGE_ALT"
    " 32 DO_FOLLOW 34 DO_ORBIT 35 DO_FIGURE_EIGHT 36 NAV_ARC_WAYPOINT 80 NAV_ROI"
    " 81 NAV_PATHPLANNING 82 NAV_SPLINE_WAYPOINT 83 NAV_ALTITUDE_WAIT 92 NAV_GUIDED_ENABLE"
    " 94 NAV_PAYLOAD_PLACE 113 CONDITION_CHANGE_ALT 176 DO_SET_MODE 179 DO_SET_HOME"
    " 186 DO_CHANGE_ALTITUDE 208 DO_PARACHUTE 601 DO_JUMP_TAG "
)


class Refusal(Exception):
    """Its arguments are a MAV_MISSION_RESULT and the cause."""


def is_on_the_map(command: int) -> bool:
    """Whether its param5 and param6 are a latitude and a longitude."""
    return command < m.LAST_NAVIGATION or command in _MARKERS


def to_units(value: float, command: int) -> int:
    """A float's param5 or param6, as the integer messages would carry it."""
    value *= 1e7 if is_on_the_map(command) else 1
    return round(min(max(value, -2e9), 2e9)) if value == value else UNSET


def is_unset(item: Item) -> bool:
    """Some clients cast NaN to an integer, which gives the most negative one."""
    return abs(item.latitude) >= UNSET and abs(item.longitude) >= UNSET


def is_home(item: Item) -> bool:
    """Whether an item 0 is where ArduPilot's tools keep home. Some give it command 0."""
    on_the_ground = item.frame in m.ABOVE_SEA_FRAMES or item.height_m == 0
    return item.command in (0, m.WAYPOINT) and on_the_ground


def check_position(item: Item, near: Origin | None) -> None:
    if item.frame not in GLOBAL_FRAMES and (
        item.frame != NO_FRAME or item.latitude or item.longitude or item.height_m
    ):
        raise Refusal(BAD_FRAME, f"frame {item.frame} is not supported")
    if abs(item.latitude) > 900_000_000:
        raise Refusal(BAD_LATITUDE, "no such latitude")
    if abs(item.longitude) > 1_800_000_000:
        raise Refusal(BAD_LONGITUDE, "no such longitude")
    if near and (item.latitude or item.longitude):
        north_m, east_m = near.to_local(item.latitude, item.longitude)
        if north_m * north_m + east_m * east_m > FURTHEST_M * FURTHEST_M:
            raise Refusal(BAD_LATITUDE, "over 100 km away")


def height_above_home(item: Item, home_altitude_m: float | None) -> float:
    """Zero if the item leaves it open."""
    height_m = item.height_m
    if item.frame in m.ABOVE_SEA_FRAMES and (height_m or item.has_place()):
        if home_altitude_m is None:
            raise Refusal(BAD_HEIGHT, "sea-level heights need a GPS fix")
        height_m -= home_altitude_m
    elif not height_m:
        return 0.0
    if not 0 < height_m <= HIGHEST_M:
        raise Refusal(BAD_HEIGHT, "over 10 km up" if height_m > 0 else "not above home")
    return height_m


def check_command(item: Item, count: int) -> None:
    """`count` is the length of the mission that it is part of."""
    command = item.command
    if command not in FLOWN:
        if command in PAYLOAD or command in HARMLESS:
            return
        after = _REFUSED_NAMES.partition(f" {command} ")[2]
        name = after.partition(" ")[0] or f"command {command}"
        raise Refusal(UNSUPPORTED, name + " cannot be flown")
    for index in range(4):
        if abs(item.params[index]) > LARGEST_PARAMETER:
            raise Refusal(BAD_PARAM1 + index, f"param{index + 1} is too large")
    first, second = item.param(1), item.param(2)
    if command == m.JUMP:
        if not 0 <= first < count or first % 1:
            raise Refusal(BAD_PARAM1, "jumps to no item")
        if second < -1 or second % 1:
            raise Refusal(BAD_PARAM2, "not a count of repeats")
    elif command == m.TRANSITION and first not in (m.TO_HOVER, m.TO_WING):
        raise Refusal(BAD_PARAM1, "a transition is to 3 or 4")
    elif command == m.CHANGE_SPEED and second < 0 and second not in (-1, -2):
        raise Refusal(BAD_PARAM2, "not a speed")
    elif command in (m.WAYPOINT, m.LOITER_TURNS, m.LOITER_TIME) and first < 0:
        raise Refusal(BAD_PARAM1, "a negative time or count")
