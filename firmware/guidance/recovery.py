"""Recovery from an upset: diving, inverted, tail-sliding, spinning or too fast.

With air over the wing it does as a pilot is taught: unload, roll the wings level, and pull out just
short of the stall. Without, a tailsitter points its thrust up by the shortest turn, and stops the
fall on its propellers. Both laws demand body rates, since an upset has no heading to steer by.
"""

from firmware import tuning as t
from firmware.control.force import COLLECTIVE_CEILING
from firmware.control.signals import DEMAND_COLLECTIVE, DEMAND_LIFT, DEMAND_RATES
from firmware.guidance.steering import ZOOM_COLLECTIVE, ZOOM_PITCH
from firmware.maths import (
    GRAVITY,
    TINY,
    Vector,
    add,
    blend,
    blend_vectors,
    body_axes,
    length,
    limit,
    quaternion,
    ramp,
    scale,
    subtract,
    to_body,
    vector,
)
from firmware.state import ATTITUDE, HEADING, MEAN_FORCE, SINK_RATE, VELOCITY, WIND
from hal.kernel import Floats, atan2, clamp, cos, kernel, maximum, minimum, select, sin, sqrt, store

POINTING_PER_S = 4.0
_PATH_PER_S = 3.0
_ATTACK_PER_S = 6.0
_CLIMB_OUT_RAD = 0.15
_AGILE_BANK_RAD = (0.3, 0.5)
_HARDEST_PULL_M_S2 = 3.0 * GRAVITY
_BLOWN_ATTACK_RAD = 0.6  # a tailsitter's slipstream and thrust let it pull past the stall
_STEERING_COLLECTIVE = 0.6  # keeps slipstream over the surfaces while the thrust points down
_MOTORS_COLLECTIVE = 0.15  # with no surfaces, more would only speed it up


def _pull_out(state: Floats, air: Vector, up: Vector, highest_attack: float) -> Vector:
    """Body rates for the wing. `air` and `up` are in body axes."""
    speed = maximum(length(air), 3.0)
    bank = atan2(-up[1], -up[2])
    # Pointing straight down, any bank will do.
    banked = ramp(sqrt(up[1] * up[1] + up[2] * up[2]), 0.1, 0.4)
    unloaded = banked * ramp(abs(bank), 0.7, 1.5)
    path = -limit(state[SINK_RATE] / speed, 1.0)
    pitching = (1.0 - unloaded) * _PATH_PER_S * (_CLIMB_OUT_RAD - path)
    pitching = limit(pitching, _HARDEST_PULL_M_S2 / speed)

    # Pitching as fast as the path curves keeps the angle of attack as it is.
    acceleration = add(vector(state, MEAN_FORCE), (0.0, 0.0, GRAVITY))
    curving = -to_body(quaternion(state, ATTITUDE), acceleration)[2] / speed
    attack = atan2(air[2], air[0])
    lowest = curving - _ATTACK_PER_S * (0.5 * highest_attack + attack)
    highest = curving + _ATTACK_PER_S * (highest_attack - attack)
    yawing = (_PATH_PER_S * air[1] - GRAVITY * up[1]) / speed
    return -POINTING_PER_S * banked * bank, clamp(pitching, lowest, highest), yawing


def _point_up(up: Vector) -> Vector:
    """Body rates for the hover."""
    sine = maximum(sqrt(up[1] * up[1] + up[2] * up[2]), TINY)
    rate = POINTING_PER_S * atan2(sine, up[0]) / sine
    return 0.0, -rate * up[2], rate * up[1]


@kernel
def zoom_climb(state: Floats, gains: Floats, goal: Floats, demand: Floats) -> None:
    """Trade speed for height, with level wings. A climb keeps the angle of attack low, so the
    surfaces can raise a nose that they cannot hold up in level flight.
    """
    attitude, pitch = quaternion(state, ATTITUDE), goal[ZOOM_PITCH]
    aim = add(scale(vector(state, HEADING), cos(pitch)), (0.0, 0.0, -sin(pitch)))
    _, pitching, yawing = _point_up(to_body(attitude, aim))
    _, wing, belly = body_axes(attitude)
    rates = (-POINTING_PER_S * wing[2] * belly[2], pitching, yawing)
    store(demand, DEMAND_RATES, [limit(rates[n], gains[t.RATE_LIMIT + n]) for n in range(3)])
    demand[DEMAND_LIFT] = 0.0
    demand[DEMAND_COLLECTIVE] = minimum(goal[ZOOM_COLLECTIVE], COLLECTIVE_CEILING)


@kernel
def recover(state: Floats, gains: Floats, build: Floats, demand: Floats) -> None:
    attitude, hovers = quaternion(state, ATTITUDE), build[t.HOVERS] > 0.5
    air = to_body(attitude, subtract(vector(state, VELOCITY), vector(state, WIND)))
    up = to_body(attitude, (0.0, 0.0, -1.0))
    slowest = maximum(build[t.SLOWEST_SPEED], 1.0)
    wingborne = ramp(air[0] / slowest, 0.6, 1.0) * ramp(up[0], 0.8, 0.5)
    # One that rolls too slowly to level its wings in time has only to point its nose up.
    wingborne = select(hovers, wingborne * ramp(build[t.STEEPEST_BANK], *_AGILE_BANK_RAD), 1.0)

    highest_attack = select(hovers, _BLOWN_ATTACK_RAD, gains[t.HIGHEST_ATTACK])
    rates = blend_vectors(_point_up(up), _pull_out(state, air, up, highest_attack), wingborne)
    store(demand, DEMAND_RATES, [limit(rates[n], gains[t.RATE_LIMIT + n]) for n in range(3)])
    lift = demand[DEMAND_RATES + 1] * air[0] - GRAVITY * (1.0 + up[2])
    demand[DEMAND_LIFT] = ramp(air[0] / slowest, 0.9, 1.3) * limit(lift, _HARDEST_PULL_M_S2)

    lifting = gains[t.TRIM_COLLECTIVE] + 0.15 * (state[SINK_RATE] + 1.0)
    steering = select(gains[t.STEERING_RESERVE] > 0.0, _MOTORS_COLLECTIVE, _STEERING_COLLECTIVE)
    hanging = blend(steering, maximum(lifting, steering), ramp(up[0], 0, 0.5))
    spare_m_s = maximum(build[t.TOP_SPEED] - slowest, 1.0)
    flying = maximum(ramp((air[0] - slowest) / spare_m_s, 1.0, 0.0), gains[t.COLLECTIVE_FLOOR])
    demand[DEMAND_COLLECTIVE] = minimum(blend(hanging, flying, wingborne), COLLECTIVE_CEILING)
