"""From a target attitude to angular acceleration. Quaternions make it the same at any pitch.

The outer loop is proportional in the error quaternion, as in Brescianini, Hehn and D'Andrea,
"Nonlinear quadrocopter attitude control" (2013). The inner one is a PID with back-calculation.
"""

from firmware.control.signals import (
    ANGULAR_ACCEL,
    ATTITUDE_GAIN_CUT,
    HELD_S,
    INTEGRAL,
    MEASURED_ANGULAR_ACCEL,
    MOMENT_FEEDFORWARD,
    PERIOD,
    RATE_GAIN_CUT,
    SMOOTH_RATES,
    TARGET,
    TARGET_RATES,
    UNALLOCATED,
    WANTED_RATES,
)
from firmware.maths import (
    add,
    blend,
    conjugate,
    finite,
    limit,
    lowpass_gain,
    multiply,
    quaternion,
    ramp,
    rotation_vector,
    subtract,
    times,
    to_body,
    vector,
)
from firmware.state import ATTITUDE, RATES
from firmware.tuning import ATTITUDE_P, RATE_D, RATE_I, RATE_LIMIT, RATE_P, YAW_PER_BANK
from hal.kernel import Floats, kernel, maximum, select

DERIVATIVE_FILTER_RAD_S = 60.0
_SLIPPING_BANK_RAD = 0.4
_BRISK_RAD_S, _FOLLOWING_SHARE = 0.8, 0.25
_HELD_S = (0.2, 0.3)  # longer than a quarter of an oscillation
_FASTEST_INTEGRAL = 0.5  # its corner, as a share of the loop's crossover


@kernel
def attitude_to_angular_accel(state: Floats, gains: Floats, control: Floats) -> None:
    """A proportional attitude loop around the rate loop."""
    attitude = quaternion(state, ATTITUDE)
    error = rotation_vector(multiply(conjugate(attitude), quaternion(control, TARGET)))
    error = subtract(error, times(vector(control, ATTITUDE_GAIN_CUT), error))
    wanted = add(
        times(vector(gains, ATTITUDE_P), error), to_body(attitude, vector(control, TARGET_RATES))
    )
    wanted = add(wanted, (0.0, 0.0, gains[YAW_PER_BANK] * limit(error[0], _SLIPPING_BANK_RAD)))
    rate_loop(state, gains, control, [limit(wanted[n], gains[RATE_LIMIT + n]) for n in range(3)])


def _pitch_integral_gain(state: Floats, gains: Floats, control: Floats) -> float:
    """It rises while the aircraft is asked to pitch briskly and does not: a gust is holding it, and
    would blow it over with travel to spare. The wait keeps this from feeding an oscillation.
    """
    wanted = control[WANTED_RATES + 1]
    lagging = state[RATES + 1] * wanted < _FOLLOWING_SHARE * wanted * wanted
    # One whose gains have had to be cut may be swinging more slowly than the wait allows for.
    uncut = maximum(control[RATE_GAIN_CUT + 1], control[ATTITUDE_GAIN_CUT + 1]) < 0.01
    held = lagging & (abs(wanted) > _BRISK_RAD_S) & uncut
    control[HELD_S] = select(held, control[HELD_S] + control[PERIOD], 0.0)
    crossover, usual = gains[RATE_P + 1], gains[RATE_I + 1]
    fastest = maximum(_FASTEST_INTEGRAL * crossover * crossover, usual)
    return blend(usual, fastest, ramp(control[HELD_S], *_HELD_S))


def rate_loop(state: Floats, gains: Floats, control: Floats, wanted: list[float]) -> None:
    """A PID about each body axis, from the rates that are `wanted` to angular acceleration."""
    period = maximum(control[PERIOD], 1e-6)
    smoothing = lowpass_gain(DERIVATIVE_FILTER_RAD_S, period)
    for axis in range(3):
        control[WANTED_RATES + axis], share = wanted[axis], 1.0 - control[RATE_GAIN_CUT + axis]
        rate_error = share * (wanted[axis] - state[RATES + axis])
        change = smoothing * finite(state[RATES + axis] - control[SMOOTH_RATES + axis])
        control[SMOOTH_RATES + axis] += change
        control[MEASURED_ANGULAR_ACCEL + axis] = change / period
        # Anti-windup: while the actuators fall short, the integral gives back what they miss.
        unmet = control[UNALLOCATED + axis] / maximum(gains[RATE_P + axis], 0.1)
        gain = _pitch_integral_gain(state, gains, control) if axis == 1 else gains[RATE_I + axis]
        growth = gain * (rate_error - unmet) * period
        control[INTEGRAL + axis] += finite(growth)
        control[ANGULAR_ACCEL + axis] = (
            gains[RATE_P + axis] * rate_error
            + control[INTEGRAL + axis]
            - share * gains[RATE_D + axis] * control[MEASURED_ANGULAR_ACCEL + axis]
            + (control[MOMENT_FEEDFORWARD] if axis == 1 else 0.0)
        )
