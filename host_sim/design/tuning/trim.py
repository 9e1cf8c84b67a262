"""Level flight at one airspeed, and the plant's derivatives there."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from firmware.control.force import COLLECTIVE_CEILING
from hal.outputs import MOTORS, SLOTS
from host_sim.airframes import Airframe
from host_sim.errors import InputError
from host_sim.world.plant.aerodynamics import air_loads
from host_sim.world.plant.model import GRAVITY, Model

AXES = ("roll", "pitch", "yaw")
_MOST_TRIM_TRAVEL = 0.9
EASY_TRAVEL = 0.6  # leaves room for gusts; the schedule uses it where no trim can be held
_BAND_TOP_SHARE = 0.85  # of the cruise speed
_NO_BALANCE = "no setting of the motors and servos balances it"
_NEAR_BALANCE_M_S2 = 2.0
BRANCHES_APART_RAD = 0.25  # of pitch
_SPARE_LIFT = 0.44  # of the weight, as at 1.2 times the stalling speed
_FIRST_PITCHES_DEG = (3, 8, 14, 25, 40, 60, 85)  # either side of the stall


@dataclass(frozen=True)
class Trim:
    airspeed_m_s: float
    pitch_rad: float
    efforts: np.ndarray  # by output slot
    collective: float
    shortfall: str = ""  # why this speed cannot be held, in which case the efforts are cut short

    @property
    def travel(self) -> float:
        """The share that the busiest servo uses."""
        return float(np.abs(self.efforts[MOTORS:]).max())


def actuator_positions(model: Model, efforts: np.ndarray) -> np.ndarray:
    """From the firmware's efforts to the plant's motor speeds and servo angles."""
    positions = np.zeros(SLOTS)
    positions[:MOTORS] = np.sqrt(np.maximum(efforts[:MOTORS], 0))
    servos = slice(MOTORS, MOTORS + len(model.servos))
    positions[servos] = efforts[servos] * model.servos["travel"]
    return positions


def accelerations(
    model: Model, air: np.ndarray, efforts: np.ndarray, rates: np.ndarray | None = None
) -> np.ndarray:
    """Specific force, then angular acceleration, in body axes."""
    spin = (0.0, 0.0, 0.0) if rates is None else tuple(rates)
    force, moment = air_loads(model, tuple(air), spin, actuator_positions(model, efforts))
    body = model.body[0]
    return np.concatenate([np.divide(force, body["mass"]), body["inverse_inertia"] @ moment])


def body_from_level(pitch_rad: float) -> np.ndarray:
    """Turns (forward, right, down) into body axes."""
    cosine, sine = math.cos(pitch_rad), math.sin(pitch_rad)
    return np.array([[cosine, 0, -sine], [0, 1, 0], [sine, 0, cosine]])


def level_response(
    model: Model, airspeed: float, climb: float, pitch_rad: float, efforts: np.ndarray
) -> np.ndarray:
    """Forward force, lift beyond 1 g, and the three angular accelerations."""
    to_body = body_from_level(pitch_rad)
    response = accelerations(model, to_body @ (airspeed, 0, -climb), efforts)
    forward, _, down = to_body.T @ response[:3]
    return np.array([forward, -down - GRAVITY, *response[3:]])


def jacobian(
    function: Callable[[np.ndarray], np.ndarray], at: np.ndarray, step: float | np.ndarray = 1e-4
) -> np.ndarray:
    """By central differences."""
    steps = np.diag(np.broadcast_to(step, len(at)))
    columns = [(function(at + move) - function(at - move)) / (2 * move.sum()) for move in steps]
    return np.array(columns).T


def trim_envelope(airframe: Airframe, model: Model, airspeeds: np.ndarray) -> list[Trim]:
    """Trim at each airspeed. Raises InputError with the reason if it cannot."""
    lift_share = model.motors["thrust"].sum() / (airframe.body.mass_kg * GRAVITY)
    if airframe.hovers and lift_share * COLLECTIVE_CEILING <= 1:
        raise InputError(
            f"{airframe.name} cannot hover: motors.thrust_n add up to {lift_share:.2f} times the"
            f" weight of body.mass_kg, and it needs at least {1 / COLLECTIVE_CEILING:.2f}"
        )
    efforts = np.zeros(SLOTS)
    efforts[: len(model.motors)] = 1 / lift_share if airframe.hovers else 0.6
    trim = Trim(0.0, math.pi / 2 if airframe.hovers else 0.05, efforts, efforts[0])
    # Each trim starts from the last, beginning where the answer is plainest.
    order = 1 if airframe.hovers else -1
    trims = []
    for airspeed in airspeeds[::order]:
        trim = trim_at(airframe, model, float(airspeed), trim)
        trims.append(trim)
    return _on_the_wing(airframe, model, trims) if airframe.hovers else trims[::order]


def _on_the_wing(airframe: Airframe, model: Model, trims: list[Trim]) -> list[Trim]:
    """A stalled trim may go on far past the speed at which the wing can take over."""
    for index in range(len(trims) - 2, 0, -1):
        stalled, faster = trims[index], trims[index + 1]
        if stalled.pitch_rad - faster.pitch_rad < BRANCHES_APART_RAD:
            continue
        wing = solve_trim(airframe, model, stalled.airspeed_m_s, faster)
        if not wing or wing.shortfall or stalled.pitch_rad - wing.pitch_rad < BRANCHES_APART_RAD:
            break
        # The schedule blends this row with the next, so it must suit flight between the two.
        between_m_s = (wing.airspeed_m_s + faster.airspeed_m_s) / 2
        lifts = [
            level_response(model, between_m_s, 0, wing.pitch_rad + more, wing.efforts)[1]
            for more in np.linspace(0, BRANCHES_APART_RAD, 11)
        ]
        if max(lifts) < _SPARE_LIFT * GRAVITY:
            break
        trims[index] = wing
    return trims


def trims_with_midpoints(airframe: Airframe, model: Model, rows: list[Trim]) -> list[Trim]:
    airspeeds = np.linspace(rows[0].airspeed_m_s, rows[-1].airspeed_m_s, 2 * len(rows) - 1)
    return trim_envelope(airframe, model, airspeeds)


def has_yaw_control(airframe: Airframe, model: Model) -> bool:
    """A flying wing with one motor has none, and leaves its yaw to its fins."""
    if airframe.hovers:
        return True
    efforts = np.zeros(SLOTS)
    efforts[: len(model.motors)] = 0.5
    speed = airframe.speeds.cruise_m_s
    roll, _, yaw = jacobian(lambda moved: level_response(model, speed, 0, 0.05, moved)[2:], efforts)
    yawing = np.abs(yaw) > 0.25 * np.abs(roll) + 1.0
    steering_motors = len(model.motors) > 1 and yawing[:MOTORS].any()
    return bool(yawing[MOTORS:].any() or steering_motors)


def trim_at(airframe: Airframe, model: Model, airspeed: float, guess: Trim) -> Trim:
    """On the branch of `guess`, or else on any. Raises InputError with the reason if there is none.

    A tailsitter need only pass through the speeds between hover and cruise, so there a trim that
    its servos cannot hold is returned, with its `shortfall`.
    """
    first = solve_trim(airframe, model, airspeed, guess)
    if first and not first.shortfall and not guess.shortfall:
        return first
    trims = [*filter(None, [first]), *every_branch(airframe, model, airspeed, guess)]
    if held := [trim for trim in trims if not trim.shortfall]:
        return min(held, key=lambda trim: trim.collective)
    failure = f"be trimmed at {airspeed:.1f} m/s" if airspeed else "hover"
    passing = is_passing_speed(airframe, airspeed)
    if passing and not any(map(_lacks_steering, trims)):
        trims += _forces_alone(model, airspeed, guess)
    if not trims:
        left = [
            level_response(model, airspeed, 0, t.pitch_rad, t.efforts)[3]
            for t in _forces_alone(model, airspeed, guess)
        ]
        way = "".join(f": its nose keeps {'rising' if each > 0 else 'falling'}" for each in left)
        raise InputError(f"{airframe.name} cannot {failure}: {_NO_BALANCE}{way}")
    trim = max(trims, key=_lacks_steering)
    if not (passing and _lacks_steering(trim)):
        raise InputError(f"{airframe.name} cannot {failure}: {trim.shortfall}")
    efforts = trim.efforts.copy()
    efforts[MOTORS:] *= min(EASY_TRAVEL / max(trim.travel, 1e-9), 1.0)
    spread = efforts[: len(model.motors)] - trim.collective
    room = EASY_TRAVEL * min(trim.collective, 1 - trim.collective)
    efforts[: len(spread)] = trim.collective + spread * min(room / (abs(spread).max() + 1e-9), 1)
    return replace(trim, efforts=efforts)


def is_passing_speed(airframe: Airframe, airspeed: float) -> bool:
    return airframe.hovers and 0 < airspeed < _BAND_TOP_SHARE * airframe.speeds.cruise_m_s


def _forces_alone(model: Model, airspeed: float, guess: Trim) -> list[Trim]:
    """With the steering left as it is in `guess`, since none would balance the moment."""

    def efforts_at(collective: float) -> np.ndarray:
        return guess.efforts * np.where(np.arange(SLOTS) < MOTORS, collective / guess.collective, 1)

    solution = scipy.optimize.least_squares(
        lambda x: level_response(model, airspeed, 0.0, x[0], efforts_at(x[1]))[:2],
        [guess.pitch_rad, np.clip(guess.collective, 0.03, 0.9)],
        bounds=([-np.inf, 0.03], [np.inf, COLLECTIVE_CEILING - 0.01]),
    )
    pitch_rad, collective = solution.x.tolist()
    near = np.abs(solution.fun).max() < _NEAR_BALANCE_M_S2
    return [Trim(airspeed, pitch_rad, efforts_at(collective), collective, _NO_BALANCE)] * int(near)


def _lacks_steering(trim: Trim) -> bool:
    """Rather than thrust."""
    return 0.02 < trim.collective < COLLECTIVE_CEILING


def every_branch(
    airframe: Airframe, model: Model, airspeed: float, guess: Trim | None = None
) -> list[Trim]:
    """The trims that are found from either side of the stall, whether they can be held or not."""
    # At speed a propeller must turn well before it pulls, and until then it shows no slope.
    pulling = np.clip(1.5 * (airspeed * model.motors["thrust_decay"].max()) ** 2, 0.4, 0.9)
    efforts = [np.where(np.arange(SLOTS) < len(model.motors), pulling, 0.0)]
    starts = [
        Trim(airspeed, math.radians(pitch), each, pulling)
        for each in ([guess.efforts] if guess else []) + efforts
        for pitch in _FIRST_PITCHES_DEG
    ]
    found = filter(None, (solve_trim(airframe, model, airspeed, start) for start in starts))
    return list({round(trim.pitch_rad, 2): trim for trim in found}.values())


def solve_trim(
    airframe: Airframe, model: Model, airspeed: float, guess: Trim, forward_m_s2: float = 0.0
) -> Trim | None:
    """Whatever the actuators' limits."""
    slots, motors = list(airframe.actuator_names()), len(model.motors)
    balanced = np.array([1, 1, 1, 1, has_yaw_control(airframe, model)])

    def expand(unknowns: np.ndarray) -> np.ndarray:
        efforts = np.zeros(SLOTS)
        efforts[slots] = unknowns[1:]
        return efforts

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        # Among equally good trims, prefer even motors and centred surfaces.
        spread = unknowns[1:].copy()
        spread[:motors] -= spread[:motors].mean()
        balance = level_response(model, airspeed, 0.0, unknowns[0], expand(unknowns))
        balance[0] -= forward_m_s2
        return np.concatenate([balanced * balance, 1e-3 * spread])

    start = [guess.pitch_rad, *guess.efforts[slots]]
    solution = scipy.optimize.least_squares(residuals, start, method="lm")
    if np.abs(solution.fun[:5]).max() > 0.01:
        return None
    efforts, pitch_rad = expand(solution.x), math.remainder(solution.x[0], math.tau)
    trim = Trim(airspeed, pitch_rad, efforts, float(efforts[:motors].mean()))
    return replace(trim, shortfall=shortfall_of(airframe, model, trim))


def shortfall_of(airframe: Airframe, model: Model, trim: Trim) -> str:
    for slot, name in airframe.actuator_names().items():
        effort = trim.efforts[slot]
        if slot >= MOTORS and abs(effort) > _MOST_TRIM_TRAVEL:
            return (
                f"{name} would need {abs(effort):.0%} of its travel_deg, and"
                f" {_MOST_TRIM_TRAVEL:.0%} is the most that leaves room to steer"
            )
        if slot < MOTORS and effort > COLLECTIVE_CEILING:
            return (
                f"motor {name} would need {effort:.0%} of its thrust_n, and"
                f" {COLLECTIVE_CEILING:.0%} is the most that leaves room to steer"
            )
        if slot < MOTORS and effort < model.motors["idle"][slot] ** 2:
            return f"motor {name} pulls too hard even at its idle_rpm"
    return ""
