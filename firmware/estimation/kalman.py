"""The error-state Kalman filter: 18 errors, and one scalar observation at a time.

The attitude error is a small rotation in earth axes. Only the upper triangle of the covariance is
stored, so it stays exactly symmetric in single precision. The formulation is that of Sola,
"Quaternion kinematics for the error-state Kalman filter" (2017), with its global angular error.
"""

from firmware import state as nominal
from firmware.estimation.inertial import LAST_SPAN_S
from firmware.maths import (
    TINY,
    add,
    cross,
    dot,
    multiply,
    normalise,
    quaternion,
    scale,
    subtract,
    to_earth,
    vector,
)
from hal.kernel import Floats, Ints, Layout, kernel, maximum, select, store, to_int

ERRORS = Layout()
ATTITUDE = ERRORS.field(3)
VELOCITY = ERRORS.field(3)
POSITION = ERRORS.field(3)
GYRO_BIAS = ERRORS.field(3)
ACCEL_BIAS = ERRORS.field(3)
WIND = ERRORS.field(2)
BARO_BIAS = ERRORS.field()
SIZE = ERRORS.size
COVARIANCE_SIZE = SIZE * (SIZE + 1) // 2

OBSERVATION = Layout()
SENSITIVITY = OBSERVATION.field(SIZE)
INNOVATION = OBSERVATION.field()
VARIANCE = OBSERVATION.field()
WIND_ONLY = OBSERVATION.field()  # 1 keeps an uncertain model from disturbing navigation

_GATE_SIGMAS = 5.0

# Growth of each error's standard deviation in one second. The first two cover scale error and
# vibration, which swamp the sensors' own noise.
_DRIFT = (
    (0.001,) * 3  # rad
    + (0.05,) * 3  # m/s
    + (0.03, 0.03, 0.01)  # m
    + (0.0001,) * 3  # rad/s
    + (0.003,) * 3  # m/s^2
    + (0.3,) * 2  # m/s
    + (0.01,)  # m
)
_DRIFT_PER_RATE = 0.003  # more for the attitude, for each rad/s of turning
# No error grows past these. They keep the covariance within single precision's reach.
LARGEST = (1.0,) * 3 + (30.0,) * 3 + (300.0,) * 3 + (0.02,) * 3 + (0.3,) * 3 + (5.0,) * 2 + (30.0,)


def place(row: int, column: int) -> int:
    """Where an element of the covariance is stored."""
    if row > column:
        row, column = column, row
    return row * SIZE - row * (row + 1) // 2 + column


_PLACES = [[place(row, column) for column in range(SIZE)] for row in range(SIZE)]


@kernel
def predict(state: Floats, history: Floats, covariance: Floats) -> None:
    """P = F P F' + Q over the span that has just closed."""
    period = history[LAST_SPAN_S]
    attitude = quaternion(state, nominal.ATTITUDE)
    force = vector(state, nominal.MEAN_FORCE)
    rates = vector(state, nominal.RATES)
    growth = [drift * drift for drift in _DRIFT]
    for axis in range(3):
        growth[ATTITUDE + axis] += _DRIFT_PER_RATE * _DRIFT_PER_RATE * dot(rates, rates)

    def carry(errors: Floats) -> Floats:
        """F times one vector of errors."""
        tilt, velocity = vector(errors, ATTITUDE), vector(errors, VELOCITY)
        turning = to_earth(attitude, vector(errors, GYRO_BIAS))
        pushing = subtract(cross(tilt, force), to_earth(attitude, vector(errors, ACCEL_BIAS)))
        store(errors, ATTITUDE, subtract(tilt, scale(turning, period)))
        store(errors, VELOCITY, add(velocity, scale(pushing, period)))
        store(errors, POSITION, add(vector(errors, POSITION), scale(velocity, period)))
        return errors

    half = [carry([covariance[at] for at in row]) for row in _PLACES]  # type: ignore[arg-type]
    rows = [[column[row] for column in half] for row in range(SIZE)]
    # Later rows of the upper triangle hold only what F leaves alone.
    for values in rows[:GYRO_BIAS]:
        carry(values)  # type: ignore[arg-type]
    for row, values in enumerate(rows):
        store(covariance, place(row, row) + 1, values[row + 1 :])
    for row, values in enumerate(rows):
        room = values[row] < LARGEST[row] * LARGEST[row]
        covariance[place(row, row)] = values[row] + select(room, growth[row] * period, 0.0)


@kernel
def fuse(observation: Floats, covariance: Floats, state: Floats, accepted: Ints) -> None:
    """Correct the state by one observation, unless it is too far out or not a number."""
    sensitivity = [observation[SENSITIVITY + index] for index in range(SIZE)]
    shared = [sum([covariance[at] * h for at, h in zip(row, sensitivity)]) for row in _PLACES]
    expected = sum([p * h for p, h in zip(shared, sensitivity)])
    spread = abs(expected) + observation[VARIANCE]  # abs() keeps a NaN for the gate to refuse
    innovation = observation[INNOVATION]
    believable = innovation * innovation < _GATE_SIGMAS * _GATE_SIGMAS * spread
    accepted[0] = to_int(believable)

    shared = [select(believable, value, 0.0) for value in shared]
    wind_weight = 1.0 / maximum(spread, TINY)
    weight = wind_weight * (1.0 - observation[WIND_ONLY])
    wind_gain = [value * wind_weight for value in shared]
    gain = [value * weight for value in shared]
    gain[WIND], gain[WIND + 1] = wind_gain[WIND], wind_gain[WIND + 1]
    for row in range(SIZE):
        for column in range(row + 1, SIZE):
            # With some gains held at zero, Joseph's form comes down to this (Schmidt's filter).
            factor = wind_gain[row] if WIND <= column < BARO_BIAS else gain[row]
            covariance[_PLACES[row][column]] -= factor * shared[column]
    for row in range(SIZE):
        at = _PLACES[row][row]
        covariance[at] -= gain[row] * shared[row]
        covariance[at] = maximum(covariance[at], 1e-12)

    innovation = select(believable, innovation, 0.0)
    _correct(state, [value * innovation for value in gain])


def _correct(state: Floats, errors: list[float]) -> None:
    turn = (1.0, 0.5 * errors[ATTITUDE], 0.5 * errors[ATTITUDE + 1], 0.5 * errors[ATTITUDE + 2])
    store(state, nominal.ATTITUDE, normalise(multiply(turn, quaternion(state, nominal.ATTITUDE))))
    for index in range(VELOCITY, BARO_BIAS):  # the state keeps these in the same order
        state[nominal.VELOCITY + index - VELOCITY] += errors[index]
    state[nominal.BARO_BIAS] += errors[BARO_BIAS]


def forget(covariance: Floats, error: int, sigma: float) -> None:
    """Make one error independent of the rest, with a standard deviation of `sigma`."""
    at = error
    for row in range(error):  # down its column, then along its row
        covariance[at] = 0
        at += SIZE - 1 - row
    for column in range(SIZE - error):
        covariance[at + column] = 0
    covariance[at] = sigma * sigma
