"""Dead reckoning from the IMU, and a short memory of it for measurements that arrive late."""

from firmware.maths import (
    GRAVITY,
    TINY,
    ZERO,
    Vector,
    add,
    blend,
    blend_vectors,
    body_axes,
    dot,
    from_rotation_vector,
    length,
    lowpass_gain,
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
    THIN_AIR,
    VELOCITY,
    WIND,
)
from hal.kernel import Floats, Layout, clamp, kernel, maximum, minimum, store

# The history is a list of spans, newest first. The first is still growing.
_SPAN = Layout()
_DURATION = _SPAN.field()
_VELOCITY_CHANGE = _SPAN.field(3)
_SPANS = 14
LAST_SPAN_S = _SPAN.size + _DURATION

_HISTORY = Layout()
_HISTORY.field(_SPANS * _SPAN.size)
SMOOTH_GYRO = _HISTORY.field(3)
SMOOTH_ACCEL = _HISTORY.field(3)
VIBRATION = _HISTORY.field()  # the mean square of what smoothing takes off the accelerometer
ACCEL_INVALID = _HISTORY.field()  # 1 while a model of the force stands in for the accelerometer
TURNED = _HISTORY.field(3)  # rad about the body's axes, since optical flow last cleared it
_GAP_S = _HISTORY.field()
HISTORY_SIZE = _HISTORY.size

_SMOOTHING_RAD_S = 20.0
_VIBRATION_RAD_S = 5.0
_LONGEST_BRIDGE_S = 0.25  # the rates at the ends of a gap say nothing of more than this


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
    store(history, TURNED, add(vector(history, TURNED), scale(rates, period)))
    _smooth(measured, history, period)


def _smooth(measured: Floats, history: Floats, period: float) -> None:
    gain = lowpass_gain(_SMOOTHING_RAD_S, period)
    for raw, smooth in ((GYRO, SMOOTH_GYRO), (ACCEL, SMOOTH_ACCEL)):
        store(history, smooth, blend_vectors(vector(history, smooth), vector(measured, raw), gain))
    rough = subtract(vector(measured, ACCEL), vector(history, SMOOTH_ACCEL))
    history[VIBRATION] = blend(
        history[VIBRATION], dot(rough, rough), lowpass_gain(_VIBRATION_RAD_S, period)
    )


@kernel
def coast(measured: Floats, state: Floats, history: Floats) -> None:
    """With no IMU, keep the attitude and the velocity as they are."""
    period = 1e-6 * measured[ELAPSED_US]
    store(state, POSITION, add(vector(state, POSITION), scale(vector(state, VELOCITY), period)))
    history[_DURATION] += period
    history[_GAP_S] += period


@kernel
def bridge_gap(measured: Floats, state: Floats, history: Floats, sigmas: Floats) -> None:
    """When the IMU is back, guess the turn that was missed from the rates before and after.

    `sigmas` gets the standard deviations that the gap adds to attitude and to velocity.
    """
    gap_s, history[_GAP_S] = history[_GAP_S], 0.0
    before = vector(state, RATES)
    after = subtract(vector(measured, GYRO), vector(state, GYRO_BIAS))
    turn = scale(add(before, after), 0.5 * minimum(gap_s, _LONGEST_BRIDGE_S))
    store(state, ATTITUDE, multiply(quaternion(state, ATTITUDE), from_rotation_vector(turn)))
    rate_sigma = 0.05 + 0.3 * length(subtract(after, before)) + 0.1 * length(after)
    sigmas[0] = minimum(gap_s * (rate_sigma + 0.3 * gap_s), 1.0)
    sigmas[1] = minimum(gap_s * 3.0, 10.0)


def turn_heading(state: Floats, angle: float) -> None:
    turn = from_rotation_vector((0.0, 0.0, angle))
    store(state, ATTITUDE, multiply(turn, quaternion(state, ATTITUDE)))


def find_heading(state: Floats) -> None:
    """The wing stays near level from hover to cruise, so it gives a heading in both."""
    wing = body_axes(quaternion(state, ATTITUDE))[1]
    heading = unit((wing[1], -wing[0], 0.0))
    store(state, HEADING, heading)
    state[AIRSPEED] = dot(equivalent_air(state), heading)


def equivalent_air(state: Floats) -> Vector:
    """The velocity through air of sea-level density that would give the same forces."""
    air = subtract(vector(state, VELOCITY), vector(state, WIND))
    return scale(air, 1.0 / maximum(1.0 + state[THIN_AIR], 0.5))


@kernel
def close_span(state: Floats, history: Floats) -> None:
    acceleration = scale(vector(history, _VELOCITY_CHANGE), 1.0 / maximum(history[_DURATION], TINY))
    store(state, MEAN_FORCE, subtract(acceleration, (0.0, 0.0, GRAVITY)))
    for index in range(_SPANS * _SPAN.size - 1, -1, -1):
        history[index] = history[index - _SPAN.size] if index >= _SPAN.size else 0.0


def look_back(history: Floats, age_s: float) -> tuple[Vector, Vector]:
    """What acceleration alone has added to velocity and to position in the last `age_s`."""
    velocity = position = ZERO
    since = 0.0
    for span in range(0, _SPANS * _SPAN.size, _SPAN.size):
        duration = history[span + _DURATION]
        inside = clamp(age_s - since, 0.0, duration)
        change = scale(vector(history, span + _VELOCITY_CHANGE), inside / maximum(duration, TINY))
        velocity = add(velocity, change)
        position = add(position, scale(change, since + 0.5 * inside))
        since += duration
    return velocity, position
