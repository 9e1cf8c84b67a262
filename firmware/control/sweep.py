"""A small sine of rising frequency, added to one axis or to the thrust, for identification."""

from firmware import tuning as t
from firmware.control.signals import ANGULAR_ACCEL, COLLECTIVE, LEVEL_COLLECTIVE, PERIOD
from firmware.maths import TINY, length, ramp, vector
from firmware.state import RATES
from hal.kernel import Floats, Layout, kernel, maximum, minimum, select, sin
from hal.outputs import MOTORS, SLOTS

THRUST = 3  # the channels are the body's three axes, then this
SWEEP_S = 10.0
LOWEST_RAD_S, HIGHEST_RAD_S = 5.0, 45.0

SWEEP = Layout()
CHANNEL = SWEEP.field()
AGE_S = SWEEP.field()
SIGNAL = SWEEP.field()  # rad/s^2, or collective
EFFORT_PER_COMMAND = SWEEP.field()  # of the actuator that does most
EASED = SWEEP.field()  # the share of its size that is given up, since the aircraft swings too fast

_FADE_S = 0.5
_BRISK_RAD_S = (1.0, 2.0)
_EASING_PER_S, _RESTORING_PER_S, _MOST_EASED = 8.0, 0.5, 0.9
# The most that it adds to each. Feedback can double it, and a flap weakens as it deflects.
_SERVO_EFFORT, _MOTOR_EFFORT = 0.16, 0.09
_SWAY_RAD = 0.1  # the most that it may turn the aircraft against its attitude loop


def sweep_phase(age_s: float) -> tuple[float, float]:
    """The angle and its rate, which grows with the square of the time."""
    growth = (HIGHEST_RAD_S - LOWEST_RAD_S) * (age_s / SWEEP_S) * (age_s / SWEEP_S)
    return (LOWEST_RAD_S + growth / 3.0) * age_s, LOWEST_RAD_S + growth


@kernel
def add_sweep(state: Floats, gains: Floats, sweep: Floats, control: Floats) -> None:
    age_s = sweep[AGE_S] = sweep[AGE_S] + control[PERIOD]
    angle, rate = sweep_phase(minimum(age_s, SWEEP_S))
    wave = sin(angle) * ramp(minimum(age_s, SWEEP_S - age_s), 0.0, _FADE_S)
    excess = ramp(length(vector(state, RATES)), *_BRISK_RAD_S)
    easing = _EASING_PER_S * excess * (_MOST_EASED - sweep[EASED]) - _RESTORING_PER_S * sweep[EASED]
    sweep[EASED] += easing * control[PERIOD]
    wave *= 1.0 - sweep[EASED]
    on_thrust = sweep[CHANNEL] == THRUST
    sweep[SIGNAL] = select(on_thrust, _MOTOR_EFFORT * wave, 0.0)
    sweep[EFFORT_PER_COMMAND] = select(on_thrust, 1.0, 0.0)
    # The limit on the thrust's rise starts from the last tick's, so each dip would add to the last.
    wanted = select(on_thrust & (control[COLLECTIVE] > 0.0), control[LEVEL_COLLECTIVE], 0.0)
    control[COLLECTIVE] = maximum(maximum(control[COLLECTIVE], wanted) + sweep[SIGNAL], 0.0)
    for axis in range(3):
        busiest = load = 0.0
        for slot in range(SLOTS):
            mix = abs(gains[t.MIXER + 3 * slot + axis])
            busiest = maximum(mix, busiest)
            load = maximum(mix / (_MOTOR_EFFORT if slot < MOTORS else _SERVO_EFFORT), load)
        stiffness = gains[t.ATTITUDE_P + axis] * gains[t.RATE_P + axis]
        size = minimum(1.0 / maximum(load, TINY), _SWAY_RAD * (stiffness + 0.3 * rate * rate))
        chosen = (sweep[CHANNEL] == axis) & (load > 0.0)
        control[ANGULAR_ACCEL + axis] += select(chosen, size * wave, 0.0)
        sweep[SIGNAL] += select(chosen, size * wave, 0.0)
        sweep[EFFORT_PER_COMMAND] += select(chosen, busiest, 0.0)
