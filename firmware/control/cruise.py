"""Height and airspeed on the wing by two PID loops, one for the nose and one for the throttle.

The modes differ only in which errors each loop sees (Guglieri's modes 1 and 2, and total energy):

    mode   nose                          throttle
    1      airspeed                      height
    2      height                        airspeed
    3      potential less kinetic energy potential plus kinetic energy
"""

from firmware import tuning
from firmware.control.force import COLLECTIVE_CEILING
from firmware.control.signals import (
    CRUISE_PERIOD,
    DEMAND_AIRSPEED,
    DEMAND_AIRSPEED_RATE,
    DEMAND_COLLECTIVE,
    DEMAND_DOWN,
    DEMAND_DOWN_RATE,
    DEMAND_NOSE,
    LEVEL_COLLECTIVE,
    LEVEL_NOSE,
    PID_INTEGRAL,
    PID_RATES,
    PID_RESTART,
)
from firmware.maths import blend, dot, lowpass_gain, vector
from firmware.state import AIRSPEED, DOWN, HEADING, MEAN_FORCE, SINK_RATE
from hal.kernel import Floats, clamp, kernel, select

DERIVATIVE_FILTER_RAD_S = 10.0
_RANGES = ((-0.4, 0.6), (0.0, COLLECTIVE_CEILING))


@kernel
def hold_height_and_speed(state: Floats, loops: Floats, demand: Floats, control: Floats) -> None:
    period = control[CRUISE_PERIOD]
    errors = (state[DOWN] - demand[DEMAND_DOWN], demand[DEMAND_AIRSPEED] - state[AIRSPEED])
    wanted_rates = (-demand[DEMAND_DOWN_RATE], demand[DEMAND_AIRSPEED_RATE])
    rates = (-state[SINK_RATE], dot(vector(state, MEAN_FORCE), vector(state, HEADING)))
    restart = control[PID_RESTART] > 0.5
    smoothing = select(restart, 1.0, lowpass_gain(DERIVATIVE_FILTER_RAD_S, period))
    control[PID_RESTART] = 0.0

    for index, (output, present) in enumerate(
        ((DEMAND_NOSE, LEVEL_NOSE), (DEMAND_COLLECTIVE, LEVEL_COLLECTIVE))
    ):
        loop = index * tuning.LOOP.size

        def weigh(field: int, pair: tuple[float, float], loop: int = loop) -> float:
            return loops[loop + field] * pair[0] + loops[loop + field + 1] * pair[1]

        error = weigh(tuning.LOOP_SEES, errors)
        change = weigh(tuning.LOOP_SEES, wanted_rates) - weigh(tuning.LOOP_SEES, rates)
        change = control[PID_RATES + index] = blend(control[PID_RATES + index], change, smoothing)
        direct = loops[loop + tuning.LOOP_P] * error + loops[loop + tuning.LOOP_D] * change
        direct += weigh(tuning.LOOP_FEED, wanted_rates)
        direct += loops[loop + tuning.LOOP_FEED_AIRSPEED] * demand[DEMAND_AIRSPEED]
        # On a change of mode the integral takes whatever value leaves the output where it is.
        integral = select(restart, control[present] - direct, control[PID_INTEGRAL + index])
        low, high = _RANGES[index]
        grown = integral + loops[loop + tuning.LOOP_I] * error * period
        # Anti-windup: the integral never grows to push the output further past a limit.
        pushing = (grown + direct > high) & (error > 0.0) | (grown + direct < low) & (error < 0.0)
        integral = control[PID_INTEGRAL + index] = select(pushing | restart, integral, grown)
        demand[output] = clamp(integral + direct, low, high)
