"""Dead reckoning from the IMU, and a short memory of it for measurements that arrive late."""

from firmware.maths import (
    GRAVITY,
    TINY,
    ZERO,
    Vector,
    add,
    body_axes,
    dot,
    from_rotation_vector,
    multiply,
    normalise,
    quaternion,
    scale,
    subtract,
    to_earth,
    unit,
    vector,
)
from firmware.sensing import ACCEL, ELAPSED_US, GYRO
from firmware.state import (
    ACCEL_BIAS,
    AIRSPEED,
    ATTITUDE,
    FORCE,
    GYRO_BIAS,
    HEADING,
    MEAN_FORCE,
    POSITION,
    RATES,
    VELOCITY,
    WIND,
)
from hal.kernel import Floats, Layout, clamp, kernel, maximum, store

# The history is a list of spans, newest first. The first is still growing.
_SPAN = Layout()
_DURATION = _SPAN.field()
_VELOCITY_CHANGE = _SPAN.field(3)
_SPANS = 14
HISTORY_SIZE = _SPANS * _SPAN.size
LAST_SPAN_S = _SPAN.size + _DURATION


@kernel
def integrate(measured: Floats, state: Floats, history: Floats) -> None:
    """Carry attitude, velocity and position over one IMU reading."""
    period = 1e-6 * measured[ELAPSED_US]
    rates = subtract(vector(measured, GYRO), vector(state, GYRO_BIAS))
    half_turn = from_rotation_vector(scale(rates, 0.5 * period))
    midway = multiply(quaternion(state, ATTITUDE), half_turn)
    force = to_earth(midway, subtract(vector(measured, ACCEL), vector(state, ACCEL_BIAS)))
    change = scale(add(force, (0.0, 0.0, GRAVITY)), period)
    velocity = vector(state, VELOCITY)
    travel = scale(add(velocity, scale(change, 0.5)), period)

    store(state, ATTITUDE, normalise(multiply(midway, half_turn)))
    store(state, VELOCITY, add(velocity, change))
    store(state, POSITION, add(vector(state, POSITION), travel))
    store(state, RATES, rates)
    store(state, FORCE, force)
    find_heading(state)
    history[_DURATION] += period
    store(history, _VELOCITY_CHANGE, add(vector(history, _VELOCITY_CHANGE), change))


def find_heading(state: Floats) -> None:
    """The wing stays near level from hover to cruise, so it gives a heading in both."""
    wing = body_axes(quaternion(state, ATTITUDE))[1]
    heading = unit((wing[1], -wing[0], 0.0))
    store(state, HEADING, heading)
    state[AIRSPEED] = dot(subtract(vector(state, VELOCITY), vector(state, WIND)), heading)


@kernel
def close_span(state: Floats, history: Floats) -> None:
    acceleration = scale(vector(history, _VELOCITY_CHANGE), 1.0 / maximum(history[_DURATION], TINY))
    store(state, MEAN_FORCE, subtract(acceleration, (0.0, 0.0, GRAVITY)))
    for index in range(HISTORY_SIZE - 1, -1, -1):
        history[index] = history[index - _SPAN.size] if index >= _SPAN.size else 0.0


def look_back(history: Floats, age_s: float) -> tuple[Vector, Vector]:
    """What acceleration alone has added to velocity and to position in the last `age_s`."""
    velocity = position = ZERO
    since = 0.0
    for span in range(0, HISTORY_SIZE, _SPAN.size):
        duration = history[span + _DURATION]
        inside = clamp(age_s - since, 0.0, duration)
        change = scale(vector(history, span + _VELOCITY_CHANGE), inside / maximum(duration, TINY))
        velocity = add(velocity, change)
        position = add(position, scale(change, since + 0.5 * inside))
        since += duration
    return velocity, position
