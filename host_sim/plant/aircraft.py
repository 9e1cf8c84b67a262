"""The plant as the rest of the simulator sees it: pulse widths in, motion out."""

import math
from collections.abc import Sequence

import numpy as np

from hal import outputs
from hal.outputs import MOTORS, SLOTS
from host_sim.plant.aerodynamics import wing_slipstream
from host_sim.plant.dynamics import GROUND_STIFFNESS_PER_KG, clearances, runge_kutta
from host_sim.plant.model import (
    ACTUATORS,
    ATTITUDE,
    GRAVITY,
    POSITION,
    RATES,
    STATE_SIZE,
    VELOCITY,
    Model,
)
from host_sim.plant.vectors import Vector, compiled, plus, rotate, take

LONGEST_STEP_S = 0.001
AT_REST_US = (outputs.MOTOR_OFF_US,) * MOTORS + (outputs.SERVO_CENTRE_US,) * outputs.SERVOS

# A row of motion, one per integration step: what an IMU is exposed to.
MOTION_RATES, MOTION_FORCE, MOTION_MOTORS, MOTION_SIZE = 0, 3, 6, 6 + MOTORS

PULSE_S = 0.0015  # a pulse's width is only known once it has ended


@compiled
def _latch_pulses(
    model: Model, pulses_us: np.ndarray, targets: np.ndarray, time_s: float, step_s: float
) -> None:
    """Actuators learn a new pulse width only once a PWM frame."""
    body = model.body[0]
    if (time_s + step_s) // body.esc_frame > time_s // body.esc_frame:
        for i in range(len(model.motors)):
            span = outputs.MOTOR_FULL_US - outputs.MOTOR_IDLE_US
            throttle = min(max((pulses_us[i] - outputs.MOTOR_IDLE_US) / span, 0.0), 1.0)
            running = pulses_us[i] > (outputs.MOTOR_OFF_US + outputs.MOTOR_IDLE_US) / 2
            idle = model.motors[i].idle
            targets[i] = idle + (1 - idle) * throttle if running else 0.0
    if (time_s + step_s) // body.servo_frame > time_s // body.servo_frame:
        for i in range(len(model.servos)):
            throw = (pulses_us[MOTORS + i] - outputs.SERVO_CENTRE_US) / outputs.SERVO_THROW_US
            targets[MOTORS + i] = model.servos[i].travel * min(max(throw, -1.0), 1.0)


@compiled
def _advance(
    parts: tuple,
    state: np.ndarray,
    pulses_us: np.ndarray,
    targets: np.ndarray,
    wind: Vector,
    time_s: float,
    step_s: float,
    motion: np.ndarray,
) -> tuple[float, float]:
    model = Model(*parts)  # a plain tuple crosses into compiled code far faster than a named one
    for index in range(len(motion)):
        on_wire = pulses_us[0] if index * step_s < PULSE_S else pulses_us[1]
        _latch_pulses(model, on_wire, targets, time_s + index * step_s, step_s)
        rates_before = take(state, RATES)
        force = runge_kutta(model, state, targets, wind, step_s)
        for i in range(3):
            motion[index, MOTION_RATES + i] = (rates_before[i] + state[RATES + i]) / 2
            motion[index, MOTION_FORCE + i] = force[i]
        for i in range(len(model.motors)):
            motion[index, MOTION_MOTORS + i] = state[ACTUATORS + i]
    return clearances(model, state)


class Aircraft:
    """Starts on its feet at the origin, with its belly facing `heading_rad`."""

    def __init__(self, model: Model, period_s: float, heading_rad: float = 0.0) -> None:
        self.model = model
        self.time_s = 0.0
        self.wind: Vector = (0.0, 0.0, 0.0)
        self.foot_clearance_m = 0.0
        self.hull_clearance_m = math.inf
        self.state = np.zeros(STATE_SIZE)
        cosine, sine = math.cos(heading_rad / 2), math.sin(heading_rad / 2)
        self.state[ATTITUDE:RATES] = np.array([cosine, -sine, cosine, sine]) / math.sqrt(2)
        feet = model.contacts[:, 3].sum()
        self.state[POSITION + 2] = GRAVITY / (GROUND_STIFFNESS_PER_KG * feet)
        self.motion = np.zeros((math.ceil(period_s / LONGEST_STEP_S - 1e-9), MOTION_SIZE))
        self.step_s = period_s / len(self.motion)
        self._parts = tuple(model)
        self._pulses_us = np.array([AT_REST_US, AT_REST_US], float)  # the last, then the latest
        self._targets = np.zeros(SLOTS)

    def step(self, pulses_us: Sequence[float]) -> None:
        """Advance one period, filling `motion`."""
        self._pulses_us[0] = self._pulses_us[1]
        self._pulses_us[1] = pulses_us
        self.foot_clearance_m, self.hull_clearance_m = _advance(
            self._parts,
            self.state,
            self._pulses_us,
            self._targets,
            self.wind,
            self.time_s,
            self.step_s,
            self.motion,
        )
        self.time_s += self.step_s * len(self.motion)

    @property
    def position(self) -> Vector:
        return tuple(self.state[POSITION:VELOCITY].tolist())

    @property
    def velocity(self) -> Vector:
        return tuple(self.state[VELOCITY:ATTITUDE].tolist())

    def to_body(self, earth: Vector) -> Vector:
        w, x, y, z = self.state[ATTITUDE:RATES].tolist()
        return rotate(-w, (x, y, z), earth)

    def air_velocity(self) -> Vector:
        """Velocity through the air, in body axes."""
        return self.to_body(plus(self.velocity, self.wind, -1.0))

    def slipstream_m_s(self) -> float:
        return wing_slipstream(self.model, self.air_velocity(), self.state[ACTUATORS:])
