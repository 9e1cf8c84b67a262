"""The first attitude, from gravity and the magnetic field, however the aircraft is standing."""

from firmware.estimation.observations import heading_error
from firmware.maths import (
    GRAVITY,
    Quaternion,
    Vector,
    blend,
    cross,
    from_rotation_vector,
    length,
    multiply,
    normalise,
    subtract,
    to_earth,
    unit,
    vector,
)
from firmware.sensing import ACCEL, GYRO, MEASURED
from hal.kernel import Floats, Ints, kernel, select, to_int

_STEADY_RAD_S = 0.05
_LARGEST_BIAS_RAD_S = 0.2
_STEADY_M_S2 = 1.0
_LARGEST_GRAVITY_ERROR_M_S2 = 2.0


@kernel
def average_while_still(measured: Floats, mean: Floats, count: Ints) -> None:
    """A running mean of every measurement, which starts again whenever the aircraft moves."""
    gyro, accel = vector(measured, GYRO), vector(measured, ACCEL)
    still = (
        (length(subtract(gyro, vector(mean, GYRO))) < _STEADY_RAD_S)
        & (length(subtract(accel, vector(mean, ACCEL))) < _STEADY_M_S2)
        & (length(gyro) < _LARGEST_BIAS_RAD_S)
        & (abs(length(accel) - GRAVITY) < _LARGEST_GRAVITY_ERROR_M_S2)
    )
    samples = select(still, count[0] + 1.0, 1.0)
    count[0] = to_int(samples)
    for index in range(MEASURED.size):
        running = blend(mean[index], measured[index], 1.0 / samples)
        mean[index] = select(still, running, measured[index])


def attitude_from(accel: Vector, field: Vector, parameters: Floats) -> Quaternion:
    # The shortest turn from `up` to the vertical is ill-defined upside down, so flip that first.
    flip = (0.0, 1.0, 0.0, 0.0) if accel[2] > 0 else (1.0, 0.0, 0.0, 0.0)
    up = unit(to_earth(flip, accel))
    tilt = multiply(normalise((1.0 - up[2],) + cross(up, (0.0, 0.0, -1.0))), flip)
    turn = heading_error(to_earth(tilt, field), parameters)
    return multiply(from_rotation_vector((0.0, 0.0, turn)), tilt)
