"""How fast to fly on the wing, and how hard it may turn, in the present wind and at this height."""

import math

from firmware import parameters as p
from firmware.maths import GRAVITY, TINY, blend, dot, length, ramp, unit, vector
from firmware.state import AIRSPEED, DOWN, HEADING, WIND
from firmware.tuning import CRUISE_SPEED, HOVERS, SLOWEST_SPEED, STEEPEST_BANK, TOP_SPEED
from hal.kernel import Floats, Layout, clamp, cos, kernel, maximum, minimum, select, sin

# What the kernel is told, then what it works out.
ENVELOPE = Layout()
ASKED_M_S = ENVELOPE.field()  # zero for the usual speed
GLIDING = ENVELOPE.field()  # 1 or 0
DESCENDING = ENVELOPE.field()  # 1 or 0: in the last part of a landing
GROUND_DOWN = ENVELOPE.field()
CRUISE_M_S = ENVELOPE.field()
TURN_M_S2 = ENVELOPE.field()  # at the steepest bank
TIGHTEST_M = ENVELOPE.field()  # the radius of a circle that can be held downwind
SIDEWAYS_M_S2 = ENVELOPE.field()  # as much of TURN_M_S2 as is safe now
DIVE_BELOW_M_S = ENVELOPE.field()  # zero if it may not give up height for airspeed

LOW_M = 6.0

_HEADWAY_M_S = 3.0


def _cruise_m_s(state: Floats, parameters: Floats, build: Floats, envelope: Floats) -> float:
    usual = select(parameters[p.WING_SPEED] > 0.0, parameters[p.WING_SPEED], build[CRUISE_SPEED])
    wanted = select(envelope[ASKED_M_S] > 0.0, envelope[ASKED_M_S], usual)
    wind = vector(state, WIND)
    upwind = select(envelope[GLIDING] > 0.5, wanted, maximum(length(wind) + _HEADWAY_M_S, wanted))
    downwind = ramp(dot(unit(wind), vector(state, HEADING)), 0.3, 0.8)
    return clamp(blend(upwind, wanted, downwind), build[SLOWEST_SPEED], build[TOP_SPEED])


@kernel
def find_envelope(state: Floats, parameters: Floats, build: Floats, envelope: Floats) -> None:
    cruise = envelope[CRUISE_M_S] = _cruise_m_s(state, parameters, build, envelope)
    bank_rad = minimum(parameters[p.WING_BANK] * (math.pi / 180), build[STEEPEST_BANK])
    turn = envelope[TURN_M_S2] = GRAVITY * sin(bank_rad) / maximum(cos(bank_rad), TINY)
    fastest = cruise + length(vector(state, WIND))
    envelope[TIGHTEST_M] = 1.1 * fastest * fastest / maximum(turn, TINY)

    gliding, height_m = envelope[GLIDING] > 0.5, envelope[GROUND_DOWN] - state[DOWN]
    # Near the ground it climbs before it turns.
    climbed = ramp(abs(height_m), 1.0, clamp(parameters[p.TRANS_MIN_ALT], 1.1, LOW_M))
    # With no thrust to pull it out, a slow turn ends in a spiral.
    up_to_speed = 0.7 * ramp(state[AIRSPEED] / maximum(cruise, TINY), 0.85, 1.0)
    share = select(gliding, up_to_speed, maximum(climbed, envelope[DESCENDING]))
    envelope[SIDEWAYS_M_S2] = maximum(share, 0.15) * turn
    may_dive = (gliding | (build[HOVERS] < 0.5)) & (height_m > LOW_M)
    envelope[DIVE_BELOW_M_S] = select(may_dive, 0.9 * build[SLOWEST_SPEED], 0.0)
