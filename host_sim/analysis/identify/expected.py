"""What an airframe file says of one channel, in the terms of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from firmware.control.sweep import THRUST
from hal.outputs import MOTORS, SLOTS
from host_sim.airframes import Airframe
from host_sim.analysis.identify.response import Prior
from host_sim.analysis.identify.sweeps import Sweep
from host_sim.design.tuning.inverse import invert
from host_sim.design.tuning.loops import actuator_lags_s, output_delays_s
from host_sim.design.tuning.schedule import DEFAULT_RATE_HZ, design
from host_sim.design.tuning.trim import Trim, accelerations, body_from_level, jacobian, trim_at
from host_sim.world.plant.model import build_model
from host_sim.world.sensors.imu import FILTER_LAG_S

_LEAST_WANDER = 0.03  # from the crosswind, the battery and the schedule
_SAME_MIXER = 0.3  # a larger difference means that other gains flew


@dataclass(frozen=True)
class Expected:
    prior: Prior
    servo_share: float  # of the channel's effect; the motors give the rest
    effort_per_command: float
    travel_rad: float  # of the busiest servo
    stiffness_per_m: float  # how the stiffness grows as the centre of mass moves forward
    per_collective_m_s2: float
    in_gusts: float  # the channel's mean effect, over that in still air


def _row(channel: int) -> int:
    """Of `accelerations`."""
    return 0 if channel == THRUST else 3 + channel


class FileModel:
    """Around hover, or around level flight at one airspeed."""

    def __init__(self, airframe: Airframe, airspeed_m_s: float, trims: Sequence[Trim] = ()) -> None:
        """`trims` spare it the design of a whole schedule."""
        self.model = model = build_model(airframe)
        trims = [trim for trim in trims or design(airframe).trims if not trim.shortfall]
        near = min(trims, key=lambda trim: abs(trim.airspeed_m_s - airspeed_m_s))
        speed = float(np.clip(airspeed_m_s, trims[0].airspeed_m_s, trims[-1].airspeed_m_s))
        self.trim = trim = trim_at(airframe, model, speed, near)
        self.inverse = invert(airframe, model, trim)
        self._air = body_from_level(trim.pitch_rad) @ (speed, 0, 0)

    def expect(self, channel: int, gust_m_s: float = 0.0) -> Expected:
        """`gust_m_s` is the deviation of the airflow along the nose."""
        model, efforts, air = self.model, self.trim.efforts, self._air
        pattern = np.where(np.arange(SLOTS) < MOTORS, efforts / self.trim.collective, 0)
        moves = pattern if channel == THRUST else self.inverse.mixer[:, channel]
        effects = jacobian(lambda moved: accelerations(model, air, moved), efforts)
        shares = moves * effects[_row(channel)]
        per_collective, shares = float(effects[0] @ pattern), shares / (shares.sum() or 1.0)
        own_s = np.zeros(SLOTS)
        own_s[: len(model.motors)] = model.motors["delay"]
        own_s[MOTORS : MOTORS + len(model.servos)] = model.servos["delay"]
        known_s = shares @ (output_delays_s(model) - own_s) + FILTER_LAG_S + 0.5 / DEFAULT_RATE_HZ
        servo_share = float(shares[MOTORS:].sum())
        damping = stiffness = per_m = 0.0
        settling = 1.0
        if channel != THRUST:
            damping, stiffness, settling, per_m = self._derivatives(channel)
        lag_s, on_wing = float(shares @ actuator_lags_s(model)), self.trim.airspeed_m_s > 0
        spread = 1e-3 if channel == THRUST else 1.0
        in_gusts, wander = self._in_gusts(channel, moves, gust_m_s)
        loose = np.flatnonzero(effects[_row(channel), MOTORS:] * (servo_share > 0.3)) + MOTORS
        travel = backlash = 0.0
        if len(model.servos):
            busiest = model.servos[np.abs(moves[MOTORS:]).argmax()]
            travel, backlash = busiest["travel"], busiest["backlash"] / busiest["travel"]
        prior = Prior(
            (1.0, lag_s, float(shares @ own_s), damping, stiffness, backlash),
            (
                1.0,
                max(lag_s, 0.02),
                0.05,
                spread * (1.5 + 0.7 * abs(damping)),
                spread * (6.0 + on_wing * (20 + abs(stiffness))),
                0.05 * servo_share if servo_share > 0.3 else 1e-4,
            ),
            float(known_s),
            settling,
            float(np.hypot(wander, _LEAST_WANDER)),
            self.inverse.mixer[loose],
            effects[_row(channel), loose],
        )
        return Expected(
            prior,
            servo_share,
            float(np.abs(moves).max()),
            travel,
            per_m,
            per_collective,
            in_gusts,
        )

    def _in_gusts(self, channel: int, moves: np.ndarray, gust_m_s: float) -> tuple[float, float]:
        """The mean and the deviation of the effect, over that in still air. An updraught eats into
        the slipstream: 1 m/s can take a fifth of a flap's power, and a downdraught gives less back.
        """

        def effect(axial_m_s: float) -> float:
            air = self._air + (axial_m_s, 0, 0)
            slopes = jacobian(
                lambda size: accelerations(self.model, air, self.trim.efforts + size * moves),
                np.zeros(1),
            )
            return slopes[_row(channel), 0]

        gusts, weights = np.polynomial.hermite_e.hermegauss(8)
        shares = np.array([effect(gust_m_s * gust) for gust in gusts]) / (effect(0.0) or 1.0)
        mean = float(np.average(shares, weights=weights)) or 1.0
        return mean, float(np.average((shares / mean - 1) ** 2, weights=weights)) ** 0.5

    def _derivatives(self, axis: int) -> tuple[float, float, float, float]:
        """Turning makes a crossflow, which makes a moment until a force has taken it away."""
        model, air, about = self.model, self._air, np.eye(3)[axis]
        across = np.eye(3)[2 if axis == 1 else 1]

        def motion(state: np.ndarray) -> np.ndarray:
            result = accelerations(
                model, air + state[1] * across, self.trim.efforts, state[0] * about
            )
            return np.array(
                [result[3 + axis], (result[:3] - np.cross(state[0] * about, air)) @ across]
            )

        (damping, moment), (turning, settling) = jacobian(motion, np.zeros(2), 0.05)
        body = model.body[0]
        per_m = -settling * turning * body["mass"] / body["inertia"][1, 1] if axis == 1 else 0.0
        return -damping, -moment * turning, max(-settling, 0.5), per_m


def in_the_files_terms(sweep: Sweep, expected: Expected) -> Sweep:
    """A command of 1 then gives 1 by this file, even if another file's gains flew."""
    if sweep.channel == THRUST:
        scale = expected.per_collective_m_s2
    else:
        scale = sweep.effort_per_command / expected.effort_per_command
        scale = 1.0 if abs(np.log(scale)) < _SAME_MIXER else scale
    return replace(sweep, command=scale * sweep.command, steering=scale * sweep.steering)
