"""Stability margins of the whole closed loop: the plant, its lags and delays, and the firmware.

The controller's linear model is not written out again. It comes from differentiating the firmware's
own kernels, guidance and interpolation included, so it checks the design independently. The
estimator is taken as perfect, apart from the lag of the gyro and the accelerometer.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from firmware import state as s
from firmware import tuning as t
from firmware.control import allocation, attitude, force, schedule, signals
from firmware.estimation.inertial import find_heading
from firmware.guidance import steering
from hal.outputs import MOTORS, SLOTS
from host_sim.plant import model as plant
from host_sim.plant.dynamics import derivative
from host_sim.sensors.imu import FILTER_LAG_S
from host_sim.tuning.inverse import invert
from host_sim.tuning.loops import actuator_lags_s, output_delays_s
from host_sim.tuning.schedule import Design
from host_sim.tuning.trim import AXES, Trim, actuator_positions, jacobian, trim_envelope

LOOPS = ("thrust", *AXES)
LEAST_GAIN_MARGIN_DB = 6.0
LEAST_PHASE_MARGIN_DEG = 30.0

_HEIGHT_M = 100.0
_NEUTRAL_PER_S = 0.02  # drift along the track, and heading in hover, are meant to be free


@dataclass(frozen=True)
class Margin:
    gain_db: float  # the smaller of the rise and the fall in gain that would destabilise it
    phase_deg: float
    crossover_rad_s: float


@dataclass(frozen=True)
class Point:
    trim: Trim
    is_row: bool  # otherwise half way between two
    stable: bool
    margins: dict[str, Margin]  # each loop broken at the actuators, with the others closed

    @property
    def passes(self) -> bool:
        return self.stable and all(
            margin.gain_db >= LEAST_GAIN_MARGIN_DB and margin.phase_deg >= LEAST_PHASE_MARGIN_DEG
            for margin in self.margins.values()
        )


def verify(design: Design) -> list[Point]:
    """Margins at each row of the schedule and half way between each pair."""
    model = plant.build_model(design.airframe)
    airspeeds = np.linspace(0, design.airframe.speeds.top_m_s, 2 * len(design.rows) - 1)
    trims = trim_envelope(design.airframe, model, airspeeds)
    return [_point(design, model, trim, index % 2 == 0) for index, trim in enumerate(trims)]


def _point(design: Design, model: plant.Model, trim: Trim, is_row: bool) -> Point:
    period_s = 1 / design.rate_hz
    ap, bp, cp = _linear_plant(model, trim, period_s)
    ac, bc, cc, dc = _linear_firmware(design, trim)
    closed = np.block([[ap + bp @ dc @ cp, bp @ cc], [bc @ cp, ac]])
    growth_per_s = math.log(np.abs(np.linalg.eigvals(closed)).max()) / period_s

    thrust = np.where(np.arange(SLOTS) < MOTORS, trim.efforts, 0)
    directions = np.column_stack([thrust, invert(design.airframe, model, trim).mixer])
    inject = np.vstack([bp, np.zeros((len(ac), SLOTS))]) @ directions
    extract = np.linalg.pinv(directions) @ np.hstack([dc @ cp, cc])
    frequencies = np.geomspace(0.05, 0.95 * math.pi / period_s, 150)
    shifts = np.exp(1j * frequencies * period_s)[:, None, None] * np.eye(len(closed))
    returned = extract @ np.linalg.solve(shifts - closed, inject)
    loops = [-returned[:, n, n] / (1 + returned[:, n, n]) for n in range(len(LOOPS))]
    margins = {name: margin_of(frequencies, loop) for name, loop in zip(LOOPS, loops)}
    return Point(trim, is_row, growth_per_s < _NEUTRAL_PER_S, margins)


def margin_of(frequencies: np.ndarray, loop: np.ndarray) -> Margin:
    """The worst margins over every crossing of a negative-feedback loop's frequency response."""

    def crossings(of: np.ndarray, values: np.ndarray) -> np.ndarray:
        before = np.flatnonzero(of[:-1] * of[1:] < 0)
        share = of[before] / (of[before] - of[before + 1])
        return values[before] + share * (values[before + 1] - values[before])

    opposed = -crossings(loop.imag, loop.real)
    gain_db = np.abs(20 * np.log10(opposed[opposed > 0])).min(initial=math.inf)
    size = np.log(np.abs(loop) + 1e-12)
    phase_deg = np.abs(np.angle(-crossings(size, loop), deg=True)).min(initial=math.inf)
    return Margin(gain_db, phase_deg, crossings(size, frequencies).max(initial=0.0))


def _turned(trim: Trim, error: np.ndarray) -> np.ndarray:
    turned = Rotation.from_rotvec([0, trim.nose_rad, 0]) * Rotation.from_rotvec(error)
    return np.roll(turned.as_quat(), 1)


def _linear_plant(model: plant.Model, trim: Trim, period_s: float) -> tuple[np.ndarray, ...]:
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

    step = expm(np.block([[a, b], [np.zeros((SLOTS, len(a) + SLOTS))]]) * period_s)
    outputs = np.eye(len(a))[np.r_[:9, imu]]
    return step[: len(a), : len(a)], step[: len(a), len(a) :], outputs


def _linear_firmware(design: Design, trim: Trim) -> tuple[np.ndarray, ...]:
    """Discrete A, B, C and D, from the plant's outputs to the commanded efforts."""
    goal = [0.0] * steering.GOAL.size
    goal[steering.PERIOD] = 1 / design.rate_hz
    goal[steering.START + 2] = goal[steering.TARGET + 2] = -_HEIGHT_M
    goal[steering.TARGET] = 1000.0 if trim.airspeed_m_s else 0.0
    goal[steering.FACING] = 1.0
    goal[steering.HOVER_SPEED : steering.AIRSPEED_RAMP + 1] = [1.0] * 7  # limits, out of reach
    goal[steering.AIRSPEED_WANTED] = goal[steering.AIRSPEED_NOW] = trim.airspeed_m_s
    control = [1 / design.rate_hz] + [0.0] * (signals.CONTROL.size - 1)
    control[signals.PRESENT_COLLECTIVE] = trim.collective
    memory = np.array([*goal, *control, *trim.efforts])
    remembered = np.r_[
        steering.AIRSPEED_NOW,
        len(goal) + np.r_[signals.NOSE_ERROR : signals.SIDE_FORCE + 1],
        len(goal) + np.r_[signals.SMOOTH_RATES : signals.INTEGRAL + 3, signals.PRESENT_COLLECTIVE],
        len(goal) + len(control) + np.arange(MOTORS),
    ]
    upright = Rotation.from_rotvec([0, trim.nose_rad, 0])
    resting_force = upright.inv().apply([0, 0, -plant.GRAVITY])

    def tick(change: np.ndarray) -> np.ndarray:
        seen, values = change[len(remembered) :], memory.copy()
        values[remembered] += change[: len(remembered)]
        state = np.zeros(s.STATE.size)
        state[s.POSITION : s.POSITION + 3] = seen[:3] + (0, 0, -_HEIGHT_M)
        state[s.VELOCITY : s.VELOCITY + 3] = seen[3:6] + (trim.airspeed_m_s, 0, 0)
        state[s.ATTITUDE : s.ATTITUDE + 4] = _turned(trim, seen[6:9])
        state[s.RATES : s.RATES + 3] = seen[9:12]
        to_earth = upright * Rotation.from_rotvec(seen[6:9])
        state[s.FORCE : s.FORCE + 3] = to_earth.apply(resting_force + seen[12:])
        arrays = [part.tolist() for part in np.split(values, [len(goal), -SLOTS])]
        _run_kernels(design, state.tolist(), *arrays)
        commands = arrays[1][signals.COMMANDS : signals.COMMANDS + SLOTS]
        return np.concatenate([np.concatenate(arrays)[remembered], commands])

    # The learnt errors take up the interpolation's error between rows, as they do in flight.
    learnt = len(goal) + np.array([signals.NOSE_ERROR, signals.COLLECTIVE_ERROR])
    row = np.array([np.interp(trim.airspeed_m_s, _airspeeds(design), c) for c in zip(*design.rows)])
    memory[learnt] = trim.nose_rad - row[t.TRIM_NOSE], trim.collective - row[t.TRIM_COLLECTIVE]
    count = len(remembered)
    slopes = jacobian(tick, np.zeros(count + 15), 1e-5)
    return (
        slopes[:count, :count],
        slopes[:count, count:],
        slopes[count:, :count],
        slopes[count:, count:],
    )


def _airspeeds(design: Design) -> list[float]:
    return [trim.airspeed_m_s for trim in design.trims]


def _run_kernels(design: Design, state: list, goal: list, control: list, efforts: list) -> None:
    """One tick of guidance and control on lists, which keep double precision."""
    row, fraction = [0], [0.0]
    gains, demand = [0.0] * t.GAINS.size, [0.0] * signals.DEMAND.size
    steer = steering.follow_path if goal[steering.TARGET] else steering.hover_to_point
    calls: list[tuple] = [
        (find_heading, state),
        (schedule.locate, state, design.build, row, fraction),
    ]
    for function, *arrays in calls:
        function(*arrays)
    calls = [
        (schedule.interpolate, design.rows[row[0]], design.rows[row[0] + 1], fraction, gains),
        (steer, state, gains, goal, demand),
        (force.velocity_to_attitude, state, gains, demand, control),
        (attitude.attitude_to_spin_up, state, gains, control),
        (allocation.allocate, gains, control),
        (allocation.follow_commands, design.build, control, efforts),
    ]
    for function, *arrays in calls:
        function(*arrays)
