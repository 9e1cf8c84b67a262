"""Linear models of the plant and of the firmware around one trim, by numerical differentiation.

The control laws are not written out again here: the firmware's own kernels are differentiated,
guidance and interpolation included. The estimator is taken as perfect, apart from the IMU's lag.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from firmware import state as s
from firmware import tuning as t
from firmware.control import allocation, attitude, force, schedule, signals
from firmware.estimation.inertial import find_heading
from firmware.guidance import steering
from hal.outputs import MOTORS, SLOTS
from host_sim.design.tuning.loops import actuator_lags_s, output_delays_s
from host_sim.design.tuning.trim import Trim, actuator_positions, jacobian
from host_sim.world.plant import model as plant
from host_sim.world.plant.dynamics import derivative
from host_sim.world.sensors.imu import FILTER_LAG_S

OUTPUTS = 15  # of the plant: position, velocity, attitude, rates and body force
_HEIGHT_M = 100.0


def _rotation(vector: ArrayLike) -> scipy.spatial.transform.Rotation:
    return scipy.spatial.transform.Rotation.from_rotvec(vector)


def _turned(trim: Trim, error: np.ndarray) -> np.ndarray:
    turned = _rotation([0, trim.pitch_rad, 0]) * _rotation(error)
    return np.roll(turned.as_quat(), 1)


def linear_plant(
    model: plant.Model, trim: Trim, period_s: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Discrete A, B and C. Outputs: position, velocity, attitude, rates and body force."""

    def motion(change: np.ndarray) -> np.ndarray:
        """Of position, velocity, attitude, rates and efforts: the twelve slopes, and the force."""
        positions = actuator_positions(model, trim.efforts + change[12:])
        moving = change[:6] + (0, 0, -_HEIGHT_M, trim.airspeed_m_s, 0, 0)
        state = np.concatenate([moving, _turned(trim, change[6:9]), change[9:12], positions])
        slope = np.zeros(plant.STATE_SIZE)
        felt = derivative(model, state, positions, (0.0, 0.0, 0.0), slope)
        return np.concatenate([slope[:6], change[9:12], slope[plant.RATES :][:3], felt])

    slopes = jacobian(motion, np.zeros(12 + SLOTS))
    # States: the body (12), the actuators, two for each delay's Pade form, the IMU's lag (6).
    efforts, first, second, imu = (slice(12 + n * SLOTS, 12 + (n + 1) * SLOTS) for n in range(4))
    imu = slice(imu.start, imu.start + 6)
    a, b = np.zeros((imu.stop, imu.stop)), np.zeros((imu.stop, SLOTS))
    a[:12, : efforts.stop] = slopes[:12]
    quick, soon = np.diag(1 / actuator_lags_s(model)), np.diag(1 / output_delays_s(model))
    a[first, second], a[second, first], a[second, second] = soon, -12 * soon, -6 * soon
    a[efforts, efforts], a[efforts, second] = -quick, -12 * quick
    b[second], b[efforts] = soon, quick
    sensed = np.vstack([np.eye(12, efforts.stop)[9:], slopes[12:]])
    imu_lag_s = FILTER_LAG_S + period_s / 2  # a reading is the mean over the last tick
    a[imu, : efforts.stop], a[imu, imu] = sensed / imu_lag_s, -np.eye(6) / imu_lag_s

    step = scipy.linalg.expm(np.block([[a, b], [np.zeros((SLOTS, len(a) + SLOTS))]]) * period_s)
    outputs = np.eye(len(a))[np.r_[:9, imu]]
    return step[: len(a), : len(a)], step[: len(a), len(a) :], outputs


def linear_firmware(
    rate_hz: int, build: list[float], rows: list[list[float]], trim: Trim, direct: bool = False
) -> tuple[np.ndarray, ...]:
    """Discrete A, B, C and D, from the plant's outputs to the commanded efforts.

    Two more inputs follow those: the nose angle and collective, which act only if `direct`.
    """
    goal = np.zeros(steering.GOAL.size)
    goal[steering.PERIOD] = 1 / rate_hz
    goal[steering.START + 2] = goal[steering.TARGET + 2] = -_HEIGHT_M
    goal[steering.TARGET] = 1000.0 if trim.airspeed_m_s else 0.0
    goal[steering.FACING] = 1.0
    goal[steering.HOVER_SPEED : steering.AIRSPEED_RAMP + 1] = 1.0  # limits, out of reach
    goal[steering.AIRSPEED_WANTED] = goal[steering.AIRSPEED_NOW] = trim.airspeed_m_s
    control = np.zeros(signals.CONTROL.size)
    control[signals.PERIOD] = 1 / rate_hz
    control[signals.COLLECTIVE] = control[signals.PRESENT_COLLECTIVE] = trim.collective
    control[signals.DIRECT_BLEND] = direct
    memory = np.concatenate([goal, control, trim.efforts])
    remembered = np.r_[
        steering.AIRSPEED_NOW,
        len(goal) + np.r_[signals.PITCH_BIAS : signals.SIDE_FORCE + 1],
        len(goal) + np.r_[signals.SMOOTH_RATES : signals.INTEGRAL + 3, signals.PRESENT_COLLECTIVE],
        len(goal) + len(control) + np.arange(MOTORS),
    ]
    count = len(remembered)
    upright = _rotation([0, trim.pitch_rad, 0])
    resting_force = upright.inv().apply([0, 0, -plant.GRAVITY])

    def sense(seen: np.ndarray) -> list[float]:
        state = np.zeros(s.STATE.size)
        state[s.POSITION : s.POSITION + 3] = seen[:3] + (0, 0, -_HEIGHT_M)
        state[s.VELOCITY : s.VELOCITY + 3] = seen[3:6] + (trim.airspeed_m_s, 0, 0)
        state[s.ATTITUDE : s.ATTITUDE + 4] = _turned(trim, seen[6:9])
        state[s.RATES : s.RATES + 3] = seen[9:12]
        to_earth = upright * _rotation(seen[6:9])
        state[s.FORCE : s.FORCE + 3] = to_earth.apply(resting_force + seen[12:OUTPUTS])
        return state.tolist()

    def tick(change: np.ndarray) -> np.ndarray:
        """One pass of guidance and control on lists, which keep double precision."""
        values = memory.copy()
        values[remembered] += change[:count]
        goal, control, efforts = (
            part.tolist() for part in np.split(values, [steering.GOAL.size, -SLOTS])
        )
        state, demand = sense(change[count:]), [0.0] * signals.DEMAND.size
        gains = _gains_at(state, build, rows)
        steer = steering.follow_path if trim.airspeed_m_s else steering.hover_to_point
        _call(steer, state, gains, goal, demand)
        demand[signals.DEMAND_DIRECT] = direct
        demand[signals.DEMAND_PITCH] = trim.pitch_rad + change[-2]
        demand[signals.DEMAND_COLLECTIVE] = trim.collective + change[-1]
        _call(force.velocity_to_attitude, state, gains, demand, control)
        _call(attitude.attitude_to_angular_accel, state, gains, control)
        _call(allocation.allocate, gains, control)
        _call(allocation.follow_commands, build, control, efforts)
        commands = control[signals.COMMANDS : signals.COMMANDS + SLOTS]
        return np.concatenate([np.array(goal + control + efforts)[remembered], commands])

    # The learnt errors take up the interpolation's error between rows, as they do in flight.
    gains = _gains_at(sense(np.zeros(OUTPUTS)), build, rows)
    memory[len(goal) + signals.PITCH_BIAS] = trim.pitch_rad - gains[t.TRIM_PITCH]
    memory[len(goal) + signals.COLLECTIVE_BIAS] = trim.collective - gains[t.TRIM_COLLECTIVE]
    slopes = jacobian(tick, np.zeros(count + OUTPUTS + 2), 1e-5)
    return (
        slopes[:count, :count],
        slopes[:count, count:],
        slopes[count:, :count],
        slopes[count:, count:],
    )


def _call(kernel: Callable[..., None], *lists: list) -> None:
    """Kernels are annotated for arrays, but any sequence will do."""
    kernel(*lists)


def _gains_at(state: list[float], build: list[float], rows: list[list[float]]) -> list[float]:
    row, fraction, gains = [0], [0.0], [0.0] * t.GAINS.size
    _call(find_heading, state)
    _call(schedule.locate, state, build, row, fraction)
    _call(schedule.interpolate, rows[row[0]], rows[row[0] + 1], fraction, gains)
    return gains
