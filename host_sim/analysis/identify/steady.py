"""What steady flight shows: the thrust that hovers, the trims, and the wing's lift and drag."""

import numpy as np

from firmware.guidance.phases import HOVER, WING
from hal.outputs import MOTORS, SERVO_CENTRE_US, SERVO_THROW_US, SLOTS
from host_sim.airframes import Airframe
from host_sim.analysis.identify.sweeps import Sweep
from host_sim.analysis.logs.columns import log_columns
from host_sim.analysis.logs.reading import Log
from host_sim.analysis.report.columns import PULSE, derive
from host_sim.design.tuning.schedule import design
from host_sim.design.tuning.trim import level_response, trim_at
from host_sim.world.earth import density_ratio
from host_sim.world.plant.model import GRAVITY, build_model

_BLOCKS = 5
_STUDENT_95 = 2.78  # for that many
_LEAST_ROWS = 25
_LEVEL_M_S, _LEVEL_DEG = 0.7, 12.0


def with_interval(values: np.ndarray) -> tuple[float, float]:
    """The mean, and half its 95% interval. Neighbours are alike, so that is from blocks of them."""
    means = [block.mean() for block in np.array_split(values, _BLOCKS)]
    return float(values.mean()), _STUDENT_95 * float(np.std(means, ddof=1)) / _BLOCKS**0.5


def air_density_ratio(log: Log) -> float:
    altitudes = log.series("vehicle_air_data", "baro_alt_meter")[1]
    altitudes = altitudes[np.isfinite(altitudes)]
    return density_ratio(float(np.clip(np.median(altitudes), 0, 8000))) if len(altitudes) else 1.0


def hover_thrust(airframe: Airframe, sweeps: list[Sweep], density: float) -> dict:
    """Force along the nose in sweeps of the thrust, over the file's at that collective."""
    model, hover = build_model(airframe), design(airframe).trims[0]

    def force(climb_m_s: float) -> float:
        return level_response(model, 0, climb_m_s, np.pi / 2, hover.efforts)[1] + GRAVITY

    collective = float(np.concatenate([sweep.command for sweep in sweeps]).mean())
    felt = np.concatenate([sweep.response for sweep in sweeps])
    share, interval = with_interval(felt * hover.collective / (force(0) * density * collective))
    # In a wind the propellers lose thrust and the wing drags, which is not allowed for.
    airspeed = float(np.mean([sweep.airspeed_m_s for sweep in sweeps]))
    doubt = 0.02 + airspeed * (0.01 + abs(1 - force(1) / force(0)))
    return {
        "hover_collective": collective,
        "thrust_share": share,
        "thrust_share_95": float(np.hypot(interval, doubt)),
    }


def steady_figures(log: Log, airframe: Airframe) -> dict[str, dict]:
    """By regime: each servo's mean deflection, and on the wing its lift and drag."""
    columns = derive(log_columns(log))
    if not {"phase", "estimated_vd_mps", "estimated_bank_deg"} <= columns.keys():
        return {}
    level = np.abs(columns["estimated_vd_mps"]) < _LEVEL_M_S
    level &= np.abs(columns["estimated_bank_deg"]) < _LEVEL_DEG
    figures: dict[str, dict] = {}
    for regime, phase in (("hover", HOVER), ("wing", WING)):
        rows, trims = level & (columns["phase"] == phase), {}
        for number, servo in enumerate(airframe.servos, 1):
            pulses = columns.get(f"{PULSE}servo {number}", np.full(len(rows), np.nan))[rows]
            if np.isfinite(pulses).sum() >= _LEAST_ROWS:
                efforts = _efforts(log, number, pulses[np.isfinite(pulses)])
                mean, interval = with_interval(servo.travel_deg * efforts)
                trims[servo.name] = {"deg": mean, "deg_95": interval}
        if trims:
            figures[regime] = {"trims": trims}
    wing = level & (columns["phase"] == WING)
    if wing.sum() >= _LEAST_ROWS and (found := _lift_and_drag(log, airframe, columns, wing)):
        figures.setdefault("wing", {}).update(found)
    return figures


def _efforts(log: Log, number: int, pulses_us: np.ndarray) -> np.ndarray:
    stored = log.ulog.initial_parameters
    sense = -1 if stored.get(f"SERVO{number}_REVERSE") else 1
    return sense * (pulses_us - stored.get(f"SERVO{number}_TRIM", SERVO_CENTRE_US)) / SERVO_THROW_US


def _lift_and_drag(log: Log, airframe: Airframe, columns: dict, rows: np.ndarray) -> dict:
    """Each over the file's, at the same airspeed and angle of attack. The drag is the file's thrust
    for the logged collective, less what speeds it up or lifts it.
    """
    logged_s, collectives = log.series("tiltbody_health", "collective")
    rows = rows & np.isfinite(columns.get("estimated_airspeed_mps", np.nan))
    if len(logged_s) < _LEAST_ROWS or rows.sum() < _LEAST_ROWS:
        return {}
    model, trims = build_model(airframe), design(airframe).trims
    cruise = trim_at(airframe, model, airframe.speeds.cruise_m_s, trims[-3])
    times = columns["t_s"]
    speed = np.hypot(columns["estimated_vn_mps"], columns["estimated_ve_mps"])
    gaining = np.nan_to_num(np.gradient(speed, times))[rows]
    collective = np.interp(times, logged_s, collectives[:, 0])[rows]
    flown = zip(
        columns["estimated_airspeed_mps"][rows],
        -columns["estimated_vd_mps"][rows],
        np.radians(columns["estimated_nose_deg"][rows]),
        collective / cruise.collective,
    )
    is_motor, forces = np.arange(SLOTS) < MOTORS, []
    for airspeed, climb, pitch, share in flown:
        efforts = cruise.efforts * np.where(is_motor, share, 1)
        forces.append(level_response(model, airspeed, climb, pitch, efforts)[:2])
    forward, lift = np.transpose(forces)
    gliding = cruise.efforts * ~is_motor
    drag = -level_response(model, cruise.airspeed_m_s, 0, cruise.pitch_rad, gliding)[0]
    modelled, lift_95 = with_interval(1 + lift / GRAVITY)
    more, drag_95 = with_interval((forward - gaining) / drag)
    return {
        "lift": 1 / modelled,
        "lift_95": lift_95 / modelled**2,
        "drag": 1 + more,
        "drag_95": drag_95,
    }
