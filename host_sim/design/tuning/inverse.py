"""The feed-forward part of a schedule row: the plant's inverse around one trim."""

from dataclasses import dataclass

import numpy as np

from hal.outputs import MOTORS
from host_sim.airframes import Airframe
from host_sim.design.tuning.trim import (
    AXES,
    Trim,
    accelerations,
    body_from_level,
    has_yaw_control,
    jacobian,
    level_response,
)
from host_sim.errors import InputError
from host_sim.world.plant.aerodynamics import thrust_of
from host_sim.world.plant.model import Model

_LEAST_AUTHORITY_RAD_S2 = 0.5
_STEERING_RESERVE = 0.15  # of effort
_FLOOR_SURFACE_POWER = 0.55  # of the power in hover
_FLOOR_SHARE = (0.3, 0.7)  # of the trim thrust
# Wide steps average over the kinks of stall, as manoeuvres and gusts do.
_COLLECTIVE_STEP, _CLIMB_STEP_M_S = 0.02, 0.5
# At a sharp stall the inverse asks for far less thrust to go faster, until the step spans it.
_PITCH_STEPS_RAD = (0.1, 0.2, 0.3, 0.45)
_LEAST_THRUST_SLOPE = -0.015  # collective per m/s^2 forwards


@dataclass(frozen=True)
class Inverse:
    effect: np.ndarray  # slots x axes: rad/s^2 per unit of effort
    mixer: np.ndarray  # slots x axes: effort per rad/s^2
    authority: np.ndarray  # by axis: rad/s^2 before the first actuator runs out
    slopes: np.ndarray  # (pitch, collective, moment) x (forward, lift, climb)
    percussion_m: np.ndarray  # by axis
    slipstream_gain: float
    surface_power: float  # the size of the servos' combined effect
    at_sharp_stall: bool = False  # so that level flight here cannot be held
    roll_damping: float = 0.0  # 1/s
    dihedral: float = 0.0  # rad/s^2 of roll away from each m/s of slip


def invert(airframe: Airframe, model: Model, trim: Trim) -> Inverse:
    thrust_pattern = trim.efforts / trim.collective
    thrust_pattern[MOTORS:] = 0

    def effect_at(efforts: np.ndarray) -> np.ndarray:
        return jacobian(
            lambda moved: level_response(model, trim.airspeed_m_s, 0, trim.pitch_rad, moved)[2:],
            efforts,
        ).T

    effect = effect_at(trim.efforts)
    mixer, authority = _mixer(
        airframe, trim, effect * (1, 1, has_yaw_control(airframe, model)), steering_reserve(model)
    )
    power = float(np.linalg.norm(effect[MOTORS:]))
    blown = np.linalg.norm(effect_at(trim.efforts + 0.05 * thrust_pattern)[MOTORS:])

    def response(change: np.ndarray) -> np.ndarray:
        pitch, collective, moment, climb = change
        efforts = trim.efforts + collective * thrust_pattern + moment * mixer[:, 1]
        result = level_response(model, trim.airspeed_m_s, climb, trim.pitch_rad + pitch, efforts)
        return result[[0, 1, 3]]

    slopes, sharp = None, False
    for pitch_step in _PITCH_STEPS_RAD if airframe.hovers else (0.02,):
        steps = np.array([pitch_step, _COLLECTIVE_STEP, 0.1, _CLIMB_STEP_M_S])
        derivatives = jacobian(response, np.zeros(4), steps)
        if np.linalg.det(derivatives[:, :3]) < 0:
            wanted = np.column_stack([np.eye(3)[:, :2], -derivatives[:, 3]])
            slopes = np.linalg.solve(derivatives[:, :3], wanted)
            if slopes[1, 0] > _LEAST_THRUST_SLOPE:
                break
        sharp = airframe.hovers and trim.airspeed_m_s > 0
    if slopes is None:
        raise InputError(
            f"{airframe.name} cannot hold its height at {trim.airspeed_m_s:.1f} m/s: the wing loses"
            " more lift in the stall than the thrust makes up; "
            + ("put more of it in the slipstream" if airframe.hovers else "raise slowest_m_s")
        )
    slipstream_gain = float(blown / power - 1) / 0.05 if power else 0.0
    air = body_from_level(trim.pitch_rad) @ (trim.airspeed_m_s, 0, 0)
    forces = jacobian(lambda moved: accelerations(model, air, moved)[1:3], trim.efforts)
    sideways, downwards = forces @ mixer
    percussion_m = np.array([0.0, downwards[1], -sideways[2]])
    damping = -jacobian(lambda rates: accelerations(model, air, trim.efforts, rates), np.zeros(3))
    slipping = -jacobian(lambda flow: accelerations(model, air + flow, trim.efforts), np.zeros(3))
    rolling = damping[3, 0], slipping[3, 1]
    return Inverse(
        effect, mixer, authority, slopes, percussion_m, slipstream_gain, power, sharp, *rolling
    )


def steering_reserve(model: Model) -> float:
    """An aircraft that has only its motors to steer by may raise them all to make room."""
    return 0.0 if len(model.servos) else _STEERING_RESERVE


def collective_floor(model: Model, trim: Trim, inverse: Inverse, hover: Inverse) -> float:
    """The thrust at which the surfaces keep a set share of the power that they have in hover."""
    floor = 0.0
    # At speed a propeller must turn well before it blows at all, so the bounds are on thrust.
    efforts = np.linspace(0, trim.collective, 20)
    axial = trim.airspeed_m_s * np.cos(trim.pitch_rad)
    thrusts = np.array([thrust_of(model.motors[0], np.sqrt(effort), axial) for effort in efforts])
    least, most = np.interp(np.multiply(_FLOOR_SHARE, thrusts[-1]), thrusts, efforts).tolist()
    if inverse.slipstream_gain > 0:
        share = _FLOOR_SURFACE_POWER * hover.surface_power / inverse.surface_power
        floor = trim.collective + (share - 1) / inverse.slipstream_gain
    return min(max(floor, least), most)


def _mixer(
    airframe: Airframe, trim: Trim, effect: np.ndarray, reserve: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each axis alone, at constant collective, using the least of each actuator's spare range."""
    spare = np.zeros(len(effect))
    for slot in airframe.actuator_names():
        effort = trim.efforts[slot]
        spare[slot] = 0.7 * min(effort + reserve, 1 - effort) if slot < MOTORS else 1 - abs(effort)
    is_motor = np.arange(len(effect)) < MOTORS
    goals = np.vstack([effect.T, is_motor])
    mixer = (spare[:, None] * np.linalg.pinv(goals * spare, rcond=1e-6))[:, :3]
    achieved = np.isclose(goals @ mixer, np.eye(4)[:, :3], atol=1e-3).all(axis=0)
    used = np.abs(mixer[spare > 0]) / spare[spare > 0, None]
    authority = np.where(achieved, 1 / np.maximum(used.max(axis=0), 1e-9), 0.0)
    weakest = int(authority[: 3 if airframe.hovers else 2].argmin())
    if authority[weakest] < _LEAST_AUTHORITY_RAD_S2:
        where = f"fly at {trim.airspeed_m_s:.1f} m/s" if trim.airspeed_m_s else "hover"
        raise InputError(
            f"{airframe.name} cannot {where}: its motors and servos give {authority[weakest]:.1f}"
            f" rad/s^2 of independent {AXES[weakest]} control, and it needs"
            f" {_LEAST_AUTHORITY_RAD_S2:g}"
            + ("" if trim.airspeed_m_s else "; surfaces work in hover only in a slipstream")
        )
    return mixer, authority
