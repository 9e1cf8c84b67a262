"""The airframe as its own air-data probe: the force on it tells the wind, with no pitot."""

from firmware.estimation import kalman
from firmware.estimation.inertial import equivalent_air
from firmware.estimation.observations import begin, depend_on_air
from firmware.maths import (
    Vector,
    add,
    dot,
    length,
    limit,
    quaternion,
    ramp,
    scale,
    subtract,
    to_body,
    to_earth,
    vector,
)
from firmware.sensing import ACCEL
from firmware.state import ATTITUDE, MEAN_FORCE
from firmware.tuning import AIRFLOW_AXIS, AIRFLOW_SERVO_SHARES, AIRFLOW_TERMS, AIRFLOW_WEIGHTS
from hal.kernel import Floats, kernel, maximum, sqrt, store
from hal.outputs import MOTORS, SERVOS

# Errors of the fit last for seconds, so each sample is trusted less than it would be alone.
_SIGMA_M_S2 = 0.5
_SIGMA_SHARE = 0.3
_DRAUGHT_M_S = 5.0  # light turbulence's 0.8, raised because one draught lasts some 40 samples
_WINGBORNE_M_S = (7.0, 9.0)  # any slower, a change of wind must be followed at once
_MOST_M_S2 = 25.0


def airflow_terms(air: Vector, axis: Vector, thrust: float, flap: float) -> tuple[float, ...]:
    """The shapes that make up the force along `axis`. The host fits their weights."""
    along, through = air[0], dot(air, axis)
    speed = length(air)
    alignment = along * along / maximum(speed * speed, 0.01)
    return (
        speed * through,
        speed * through * alignment,
        speed * through * alignment * alignment * alignment,  # lift that ends at the stall
        abs(through) * through,
        sqrt(thrust) * through,  # the slipstream turning the crossflow
        flap * thrust,
        flap * speed * along,
        speed * along,  # camber
    )


def _fitted_force(flow: Vector, efforts: Floats, fit: Floats) -> float:
    thrust = sum([efforts[slot] for slot in range(MOTORS)])
    flap = sum([efforts[MOTORS + n] * fit[AIRFLOW_SERVO_SHARES + n] for n in range(SERVOS)])
    terms = airflow_terms(flow, vector(fit, AIRFLOW_AXIS), thrust, flap)
    return sum([terms[n] * fit[AIRFLOW_WEIGHTS + n] for n in range(AIRFLOW_TERMS)])


@kernel
def stand_in_airflow(state: Floats, efforts: Floats, fit: Floats, patched: Floats) -> None:
    """Put the fitted force in place of what the accelerometer reads along the fit's axis."""
    air = equivalent_air(state)
    # Outside the flows that it was fitted to, the fit may feed on its own error.
    force = limit(
        _fitted_force(to_body(quaternion(state, ATTITUDE), air), efforts, fit), _MOST_M_S2
    )
    axis, accel = vector(fit, AIRFLOW_AXIS), vector(patched, ACCEL)
    store(patched, ACCEL, add(accel, scale(axis, force - dot(accel, axis))))


def _gust_variance(air: Vector, gradient: Vector) -> float:
    """Gusts are worth following in hover. At speed they pass too quickly, and a downdraught would
    pass for a far larger loss of airspeed. The force's `gradient` is in earth axes.
    """
    gust = 0.4 + 0.016 * dot(air, air)
    draught = _DRAUGHT_M_S * gradient[2]
    wingborne = ramp(length(air), *_WINGBORNE_M_S)
    return gust * gust * dot(gradient, gradient) + wingborne * draught * draught


@kernel
def observe_airflow(state: Floats, efforts: Floats, fit: Floats, observation: Floats) -> None:
    attitude = quaternion(state, ATTITUDE)
    air = equivalent_air(state)
    axis = vector(fit, AIRFLOW_AXIS)

    def force_at(flow: Vector) -> float:
        return _fitted_force(flow, efforts, fit)

    flow = to_body(attitude, air)

    def slope(step: Vector) -> float:
        """Over a whole 1 m/s each way: the tangent is flat in still air, and would never learn."""
        return 0.5 * (force_at(add(flow, step)) - force_at(subtract(flow, step)))

    # Flow along the third axis matters a little too, but inferring it from that only misleads.
    gradient = add((slope((1.0, 0.0, 0.0)), 0.0, 0.0), scale(axis, slope(axis)))
    measured = dot(to_body(attitude, vector(state, MEAN_FORCE)), axis)
    variance = _SIGMA_M_S2**2 + _SIGMA_SHARE**2 * measured * measured
    gradient = to_earth(attitude, gradient)
    variance += _gust_variance(air, gradient)
    begin(observation, measured - force_at(flow), variance, observation[kalman.WIND_ONLY])
    depend_on_air(observation, gradient, air)
    store(observation, kalman.ACCEL_BIAS, axis)
