"""From where the camera should look to the pulses of its two servos.

With both angles at zero it looks along the nose. Pan turns it to the right about the body's z
axis, and tilt then raises it, so a tilt of -90 degrees looks out of the belly. The mount's base
may be pitched in the body, and then these axes are pitched with it.
"""

from firmware.maths import (
    Vector,
    add,
    blend,
    blend_vectors,
    finite,
    from_rotation_vector,
    length,
    limit,
    multiply,
    quaternion,
    ramp,
    right_of,
    scale,
    subtract,
    to_body,
    to_earth,
    unit,
    vector,
)
from firmware.state import ATTITUDE, HEADING, POSITION, RATES, VELOCITY
from hal.kernel import Floats, Ints, Layout, atan2, clamp, cos, kernel, select, sin, store, to_int

PAN, TILT = range(2)

MOUNT = Layout()
PERIOD = MOUNT.field()  # s
LEAD = MOUNT.field()  # s from working out an angle to the servo being there
SERVO_GAIN = MOUNT.field()  # the share of the way that a servo goes in one period
LONGEST_STEP = MOUNT.field()  # rad that a servo can turn in one period
BASE = MOUNT.field(2)  # the cosine and sine of the base's pitch in the body
LOWEST = MOUNT.field(2)  # rad, for pan and tilt
HIGHEST = MOUNT.field(2)
LOWEST_US = MOUNT.field(2)  # the pulses at those ends
HIGHEST_US = MOUNT.field(2)
AIM = MOUNT.field()  # one of the four below
POINT = MOUNT.field(3)  # m north, east and down
POINT_DATUM = MOUNT.field()  # the `down` that the point's is counted from
LOOK = MOUNT.field(2)  # rad: to the right of the heading or of north, and above the horizon
LOOK_RATES = MOUNT.field(2)  # rad/s
SMOOTH_HEADING = MOUNT.field(3)
WANTED = MOUNT.field(3)  # the direction to look in, in the base's axes of LEAD from now
COMMANDED = MOUNT.field(2)  # rad
REACHED = MOUNT.field(2)  # rad: where the servos should be by now, since nothing measures it

STOWED, FROM_HEADING, FROM_NORTH, AT_POINT = range(4)

_HALF_TURN = 3.14159265
_HEADING_S = 0.7  # a view follows the aircraft's turns, but not its quicker swings
# A radian of travel must gain this much accuracy. So the mount stays put within 1.7 degrees of
# the pan axis, where any pan will do.
_TRAVEL_COST = 0.03
# A long swing loses the point on the way and is often undone at once, so it must gain more.
_SWING_COST = 0.15
_SWING_RAD = (1.5, 2.5)


def _direction(pan: float, tilt: float) -> Vector:
    return (cos(tilt) * cos(pan), cos(tilt) * sin(pan), -sin(tilt))


def _pitched(direction: Vector, cosine: float, sine: float) -> Vector:
    ahead, right, down = direction
    return (cosine * ahead + sine * down, right, cosine * down - sine * ahead)


def _within_travel(mount: Floats, axis: int, angle: float) -> float:
    return clamp(angle, mount[LOWEST + axis], mount[HIGHEST + axis])


def _best_tilt(mount: Floats, wanted: Vector, pan: float) -> float:
    """Measured from the middle of the travel, so that the nearer stop is the one chosen."""
    ahead, up = wanted[0] * cos(pan) + wanted[1] * sin(pan), -wanted[2]
    middle = 0.5 * (mount[LOWEST + TILT] + mount[HIGHEST + TILT])
    cosine, sine = cos(middle), sin(middle)
    return _within_travel(
        mount, TILT, middle + atan2(up * cosine - ahead * sine, ahead * cosine + up * sine)
    )


def line_of_sight(state: Floats, mount: Floats) -> Vector:
    """In earth axes."""
    sight = _direction(mount[REACHED + PAN], mount[REACHED + TILT])
    return to_earth(quaternion(state, ATTITUDE), _pitched(sight, mount[BASE], mount[BASE + 1]))


@kernel
def find_direction(state: Floats, mount: Floats) -> None:
    period, lead, aim = mount[PERIOD], mount[LEAD], mount[AIM]
    heading = vector(mount, SMOOTH_HEADING)
    heading = blend_vectors(heading, vector(state, HEADING), period / _HEADING_S)
    store(mount, SMOOTH_HEADING, [finite(part) for part in heading])

    pan, tilt = [mount[LOOK + axis] + period * mount[LOOK_RATES + axis] for axis in (PAN, TILT)]
    store(mount, LOOK, (atan2(sin(pan), cos(pan)), limit(tilt, _HALF_TURN)))
    ahead, right, down = _direction(pan, tilt)
    zero = blend_vectors(unit(heading), (1.0, 0.0, 0.0), select(aim == FROM_NORTH, 1.0, 0.0))
    by_angles = add(add(scale(zero, ahead), scale(right_of(zero), right)), (0.0, 0.0, down))

    position = add(vector(state, POSITION), scale(vector(state, VELOCITY), lead))
    to_point = subtract(add(vector(mount, POINT), (0.0, 0.0, mount[POINT_DATUM])), position)
    earth = blend_vectors(by_angles, to_point, select(aim == AT_POINT, 1.0, 0.0))
    turn = from_rotation_vector(scale(vector(state, RATES), lead))
    body = unit(to_body(multiply(quaternion(state, ATTITUDE), turn), earth))
    usable = (aim != STOWED) & (length(body) > 0.5)  # which NaN is not
    body = (
        select(usable, body[0], 1.0),
        select(usable, body[1], 0.0),
        select(usable, body[2], 0.0),
    )
    store(mount, WANTED, _pitched(body, mount[BASE], -mount[BASE + 1]))


@kernel
def choose_angles(mount: Floats, pulses_us: Ints) -> None:
    """A direction can be reached two ways, half a turn of pan apart, or it may lie past a stop."""
    wanted, now = vector(mount, WANTED), mount[COMMANDED + PAN]

    def cost(pan: float) -> float:
        miss = length(subtract(wanted, _direction(pan, _best_tilt(mount, wanted, pan))))
        travel = abs(pan - now)
        return miss + _TRAVEL_COST * travel + _SWING_COST * ramp(travel, *_SWING_RAD)

    bearing = atan2(wanted[1], wanted[0])
    best, least = now, cost(now)
    for half_turns in range(-2, 3):
        pan = _within_travel(mount, PAN, bearing + half_turns * _HALF_TURN)
        price = cost(pan)
        best, least = select(price < least, pan, best), select(price < least, price, least)
    # The tilt suits the pan that the servo can manage, which keeps the miss small in a swing.
    pan = _within_travel(mount, PAN, now + limit(best - now, mount[LONGEST_STEP]))
    for axis, angle in ((PAN, pan), (TILT, _best_tilt(mount, wanted, pan))):
        mount[COMMANDED + axis] = angle
        share = (angle - mount[LOWEST + axis]) / (mount[HIGHEST + axis] - mount[LOWEST + axis])
        pulse_us = blend(mount[LOWEST_US + axis], mount[HIGHEST_US + axis], share)
        pulses_us[axis] = to_int(pulse_us + 0.5)


@kernel
def follow_pulses(pulses_us: Ints, mount: Floats) -> None:
    """Keep pulses within the travel, whoever set them, and track where they take the servos."""
    for axis in (PAN, TILT):
        low_us, high_us = mount[LOWEST_US + axis], mount[HIGHEST_US + axis]
        share = clamp((pulses_us[axis] - low_us) / (high_us - low_us), 0.0, 1.0)
        pulses_us[axis] = to_int(blend(low_us, high_us, share) + 0.5)
        gap = blend(mount[LOWEST + axis], mount[HIGHEST + axis], share) - mount[REACHED + axis]
        mount[REACHED + axis] += limit(mount[SERVO_GAIN] * gap, mount[LONGEST_STEP])


@kernel
def look_by_knobs(knobs_us: Ints, mount: Floats) -> None:
    """The pan knob spans the travel. The tilt knob goes from straight down to the horizon."""
    pan, tilt = [limit((knobs_us[axis] - 1500.0) / 500.0, 1.0) for axis in (PAN, TILT)]
    reach = select(pan < 0.0, abs(mount[LOWEST + PAN]), abs(mount[HIGHEST + PAN]))
    store(mount, LOOK, (pan * reach, 0.25 * _HALF_TURN * (tilt - 1.0)))
    store(mount, LOOK_RATES, (0.0, 0.0))
    mount[AIM] = FROM_HEADING
