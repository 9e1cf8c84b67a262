"""Height and airspeed on the wing by two PID loops, one for pitch and one for the throttle.

The modes differ only in which errors each loop sees (Guglieri's modes 1 and 2, and total energy):

    mode   pitch                         throttle
    1      airspeed                      height
    2      height                        airspeed
    3      potential less kinetic energy potential plus kinetic energy
"""

from firmware import tuning as t
from firmware.control.force import COLLECTIVE_CEILING
from firmware.control.signals import (
    CRUISE_PERIOD,
    DEMAND_AIRSPEED,
    DEMAND_AIRSPEED_RATE,
    DEMAND_COLLECTIVE,
    DEMAND_DOWN,
    DEMAND_DOWN_RATE,
    DEMAND_PITCH,
    LEVEL_COLLECTIVE,
    LEVEL_PITCH,
    PID_INTEGRAL,
    PID_RATES,
    PID_RESTART,
)
from firmware.maths import GRAVITY, blend, dot, lowpass_gain, vector
from firmware.state import AIRSPEED, DOWN, HEADING, MEAN_FORCE, SINK_RATE
from hal.kernel import Floats, clamp, kernel, maximum, select, sqrt

DERIVATIVE_FILTER_RAD_S = 10.0
_OUTPUTS = ((DEMAND_PITCH, LEVEL_PITCH), (DEMAND_COLLECTIVE, LEVEL_COLLECTIVE))
_RANGES = ((-0.4, 0.6), (0.0, COLLECTIVE_CEILING))


@kernel
def hold_height_and_speed(state: Floats, loops: Floats, demand: Floats, control: Floats) -> None:
    for index in (1, 0):  # the throttle first, since the pitch may move with it
        output, present = _OUTPUTS[index]
        loop = [loops[index * t.LOOP.size + field] for field in range(t.LOOP.size)]
        demand[output] = _run_loop(state, loop, demand, control, index, control[present])
    control[PID_RESTART] = 0.0


def _along_the_path(state: Floats) -> tuple[float, float]:
    """Airspeed and its rate. AIRSPEED is only the level part: to hold that, a climb speeds up."""
    level, sink = state[AIRSPEED], state[SINK_RATE]
    airspeed = sqrt(level * level + sink * sink)
    onward = dot(vector(state, MEAN_FORCE), vector(state, HEADING))
    downward = state[MEAN_FORCE + 2] + GRAVITY
    return airspeed, (level * onward + sink * downward) / maximum(airspeed, 1.0)


def _run_loop(
    state: Floats, loop: list[float], demand: Floats, control: Floats, index: int, present: float
) -> float:
    def weigh(field: int, height: float, speed: float) -> float:
        return loop[field] * height + loop[field + 1] * speed

    period, restart = control[CRUISE_PERIOD], control[PID_RESTART] > 0.5
    climb, wanted_climb = -state[SINK_RATE], -demand[DEMAND_DOWN_RATE]
    airspeed, gaining = _along_the_path(state)
    too_low = state[DOWN] - demand[DEMAND_DOWN] - loop[t.LOOP_LAG] * wanted_climb
    error = weigh(t.LOOP_SEES, too_low, demand[DEMAND_AIRSPEED] - airspeed)
    change = weigh(t.LOOP_SEES, wanted_climb - climb, demand[DEMAND_AIRSPEED_RATE] - gaining)
    fresh = select(restart, 1.0, lowpass_gain(DERIVATIVE_FILTER_RAD_S, period))
    change = control[PID_RATES + index] = blend(control[PID_RATES + index], change, fresh)

    direct = loop[t.LOOP_P] * error + loop[t.LOOP_D] * change
    direct += loop[t.LOOP_WITH_THROTTLE] * demand[DEMAND_COLLECTIVE]
    direct += weigh(t.LOOP_FEED, wanted_climb, demand[DEMAND_AIRSPEED_RATE])
    direct += loop[t.LOOP_FEED_AIRSPEED] * demand[DEMAND_AIRSPEED] + loop[t.LOOP_FOLLOW] * climb

    # On a change of mode the integral takes whatever value leaves the output where it is.
    integral = select(restart, present - direct, control[PID_INTEGRAL + index])
    grown = integral + loop[t.LOOP_I] * error * period
    # Anti-windup: the integral never grows to push the output further past a limit.
    low, high = _RANGES[index]
    pushing = (grown + direct > high) & (error > 0.0) | (grown + direct < low) & (error < 0.0)
    integral = control[PID_INTEGRAL + index] = select(pushing | restart, integral, grown)
    return clamp(integral + direct, low, high)
