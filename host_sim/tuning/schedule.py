"""Puts the gain schedule together."""

from dataclasses import dataclass

import numpy as np

from firmware import tuning as t
from hal.outputs import SLOTS
from host_sim.airframes import Airframe
from host_sim.plant.model import GRAVITY, Model, build_model
from host_sim.sensors.mounting import mounting_matrix
from host_sim.tuning.airflow import fit_airflow
from host_sim.tuning.inverse import Inverse, collective_floor, invert
from host_sim.tuning.loops import actuator_lags_s, design_axis
from host_sim.tuning.trim import Trim, trim_envelope

DEFAULT_RATE_HZ = 200
_ROWS = 16
_FASTEST_RAD_S = 4.0


@dataclass(frozen=True)
class Design:
    airframe: Airframe
    rate_hz: int
    trims: list[Trim]
    build: list[float]
    rows: list[list[float]]
    airflow: list[list[float]]

    def tuning_arguments(self) -> tuple[int, list[float], list[list[float]], list[list[float]]]:
        """What `firmware.tuning.Tuning` takes, as plain numbers and lists."""
        return self.rate_hz, self.build, self.rows, self.airflow


_designs: dict[tuple[str, int], Design] = {}


def design(airframe: Airframe, rate_hz: int = DEFAULT_RATE_HZ) -> Design:
    """Raises InputError, with the reason, for an airframe that cannot hover or be trimmed."""
    key = (airframe.model_dump_json(exclude={"parameters"}), rate_hz)
    if key not in _designs:
        _designs[key] = _design(airframe, rate_hz)
    return _designs[key]


def _design(airframe: Airframe, rate_hz: int) -> Design:
    model = build_model(airframe)
    airspeeds = np.linspace(0, airframe.speeds.top_m_s, _ROWS)
    trims = trim_envelope(airframe, model, airspeeds)
    inverses = [invert(airframe, model, trim) for trim in trims]
    hover = trims[0], inverses[0]
    rows = np.array([_row(model, *point, hover, rate_hz) for point in zip(trims, inverses)])
    rows[:, t.NOSE_PER_AIRSPEED] = np.gradient(rows[:, t.TRIM_NOSE], airspeeds)
    build = _build(airframe, model)
    return Design(airframe, rate_hz, trims, build, rows.tolist(), fit_airflow(model, trims))


def _put(target: np.ndarray, field: int, values: object) -> None:
    flat = np.ravel(np.asarray(values, float))
    target[field : field + len(flat)] = flat


def _row(
    model: Model, trim: Trim, inverse: Inverse, hover: tuple[Trim, Inverse], rate_hz: int
) -> np.ndarray:
    row = np.zeros(t.GAINS.size)
    axes = [design_axis(model, trim, inverse, axis, 1 / rate_hz) for axis in range(3)]
    # The outer loops stay well below the attitude loops that they act through.
    roll, pitch, yaw = (axis.attitude_p for axis in axes)
    upright = np.sin(trim.nose_rad) ** 2
    banking = upright * yaw + (1 - upright) * roll
    turning = upright * roll + (1 - upright) * yaw
    thrusting = min(4.0, 0.25 / model.motors["lag"].max())
    # A surface first pushes the aircraft the wrong way, which puts a zero in the right half plane.
    zero_rad_s = np.sqrt(GRAVITY / max(upright * inverse.percussion_m.max(), 1e-3))
    fields = {
        t.TRIM_NOSE: trim.nose_rad,
        t.TRIM_COLLECTIVE: trim.collective,
        t.TRIM_EFFORTS: trim.efforts,
        t.NOSE_SLOPES: inverse.slopes[0],
        t.COLLECTIVE_SLOPES: inverse.slopes[1],
        t.PITCHING_SLOPES: inverse.slopes[2],
        t.COLLECTIVE_FLOOR: collective_floor(trim, inverse, hover[1]),
        t.STRAINED_FLOOR: max(1.1 * trim.collective, 0.8 * hover[0].collective),
        t.BLOWING: inverse.blowing,
        t.PERCUSSION: inverse.percussion_m,
        t.MIXER: inverse.mixer,
        t.EFFECT: inverse.effect,
        t.RATE_LIMIT: np.minimum(np.sqrt(0.5 * inverse.authority), _FASTEST_RAD_S),
        t.ATTITUDE_P: [axis.attitude_p for axis in axes],
        t.RATE_P: [axis.rate_p for axis in axes],
        t.RATE_I: [axis.rate_i for axis in axes],
        t.RATE_D: [axis.rate_d for axis in axes],
        t.LEVEL_GAIN: min(1.6, 0.3 * min(pitch, banking), zero_rad_s / 7),
        t.VERTICAL_GAIN: upright * 0.75 * thrusting + (1 - upright) * min(2.5, 0.4 * pitch),
        t.HEADING_GAIN: min(2.0, 0.4 * turning),
        t.NOSE_LEARNING: min(2.0, 0.35 * pitch, zero_rad_s / 7),
        t.COLLECTIVE_LEARNING: thrusting,
    }
    for field, values in fields.items():
        _put(row, field, values)
    return row


def _build(airframe: Airframe, model: Model) -> list[float]:
    build = np.zeros(t.BUILD.size)
    fitted = np.isin(np.arange(SLOTS), list(airframe.actuator_names()))
    fields = {
        t.CRUISE_SPEED: airframe.speeds.cruise_m_s,
        t.TOP_SPEED: airframe.speeds.top_m_s,
        t.ROWS_PER_M_S: (_ROWS - 1) / airframe.speeds.top_m_s,
        t.LAST_ROW: _ROWS - 1,
        t.FITTED: fitted,
        t.IDLE_SPEED: model.motors["idle"],
        t.RESPONSE: 1 / actuator_lags_s(model),
        t.IMU_MOUNTING: mounting_matrix(airframe.sensors.imu_rotation_deg),
        t.MAGNETOMETER_MOUNTING: mounting_matrix(airframe.sensors.magnetometer_rotation_deg),
    }
    for field, values in fields.items():
        _put(build, field, values)
    return build.tolist()
