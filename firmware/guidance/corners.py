"""How far along its leg the aircraft is, and where to begin a turn that ends on the next line."""

from firmware.guidance.steering import START, TARGET
from firmware.maths import (
    TINY,
    Vector,
    distance,
    dot,
    length,
    level,
    limit,
    right_of,
    subtract,
    turn_between,
    turned,
    unit,
    vector,
)
from firmware.parameters import TRANS_DECEL
from firmware.state import POSITION, VELOCITY, WIND
from hal.kernel import Floats, Layout, atan2, cos, kernel, maximum, select, sin, sqrt, store

# What the kernel is told, then what it works out.
LEG = Layout()
AFTER = LEG.field(3)  # where the next leg ends; the target itself if there is none
TURN_LIMIT_M_S2 = LEG.field()
AWAY_M = LEG.field()  # from the target, across the ground
MISS_M = LEG.field()  # the same, counting the height
TO_TURN_M = LEG.field()  # along the line, until it should turn on to the next
TO_BRAKE_M = LEG.field()  # and until a transition would end over the target
SWEPT_RAD = LEG.field()  # clockwise round the target, since the last call
_OUTWARD = LEG.field(2)

_BANK_SHARE = 0.85  # the rest is for what the plan gets wrong
_ROLLING_IN_S = 0.7
_SLIGHTEST_RAD, _SHARPEST_RAD = 0.1, 2.0


def turning_width_m(velocity: Vector, wind: Vector, along: Vector, most_m_s2: float) -> float:
    """How far it moves across the direction `along`, in turning to fly that way.

    At a steady bank it draws a circle in the air, and so a trochoid over the ground.
    """
    air, right = level(subtract(velocity, wind)), right_of(along)
    airspeed, crosswind = maximum(length(air), 1.0), dot(wind, right)
    crab_sine = limit(crosswind / airspeed, 0.9)
    crab_cosine, heading = sqrt(1.0 - crab_sine * crab_sine), turn_between(along, air)
    turn = heading + atan2(crab_sine, crab_cosine)
    across = airspeed * (crab_cosine - cos(heading)) + crosswind * turn
    circling_m = abs(across) * airspeed / maximum(_BANK_SHARE * most_m_s2, TINY)
    return circling_m + _ROLLING_IN_S * abs(dot(velocity, right))


def _turning_distance_m(
    state: Floats, leg: Floats, target: Vector, along: Vector, to_go_m: float
) -> float:
    onward = level(subtract(vector(leg, AFTER), target))
    # For a sharper corner it would turn long before the waypoint.
    corner = limit(turn_between(along, onward), _SHARPEST_RAD)
    velocity, wind = vector(state, VELOCITY), vector(state, WIND)
    width_m = turning_width_m(velocity, wind, turned(along, corner), leg[TURN_LIMIT_M_S2])
    early = (abs(corner) > _SLIGHTEST_RAD) & (0.5 * length(onward) > maximum(to_go_m, TINY))
    return select(early, width_m / maximum(abs(sin(corner)), TINY), 0.0)


@kernel
def measure_leg(state: Floats, parameters: Floats, goal: Floats, leg: Floats) -> None:
    position, target = vector(state, POSITION), vector(goal, TARGET)
    outward, along = subtract(position, target), unit(level(subtract(target, vector(goal, START))))
    leg[AWAY_M], leg[MISS_M] = distance(position, target), length(outward)
    leg[SWEPT_RAD] = turn_between((leg[_OUTWARD], leg[_OUTWARD + 1], 0.0), outward)
    store(leg, _OUTWARD, outward[:2])

    to_go_m, velocity = -dot(outward, along), level(vector(state, VELOCITY))
    leg[TO_TURN_M] = to_go_m - _turning_distance_m(state, leg, target, along, to_go_m)
    braking_s = length(velocity) / maximum(parameters[TRANS_DECEL], TINY)
    leg[TO_BRAKE_M] = to_go_m - 0.5 * braking_s * dot(velocity, along)
