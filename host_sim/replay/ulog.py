"""A recording of sensors from a ULog file, by PX4's topic and field names."""

import contextlib
import io
from pathlib import Path

import numpy as np
from pyulog import ULog

from host_sim.errors import InputError
from host_sim.replay.recording import Recording
from host_sim.replay.tables import LIMIT_BYTES

MAGIC = b"ULog\x01\x12\x35"

_TOPICS = [
    *("sensor_combined", "vehicle_magnetometer", "vehicle_air_data", "airspeed"),
    *("vehicle_gps_position", "sensor_gps", "vehicle_attitude"),
]
# Ours, from the log's own parameters: ours again or PX4's, with the factor between them.
_PARAMETERS = (
    ("MAG_DECLINATION", "EKF2_MAG_DECL", 1.0),
    ("GPS_DELAY", "EKF2_GPS_DELAY", 0.001),
    ("MAG_DECLINATION", "MAG_DECLINATION", 1.0),
    ("GPS_DELAY", "GPS_DELAY", 1.0),
)
_FIX_3D = 3


def _vector(name: str, length: int = 3) -> list[str]:
    return [f"{name}[{index}]" for index in range(length)]


def _open(path: Path) -> ULog:
    if path.stat().st_size > 5 * LIMIT_BYTES:
        raise InputError(f"{path}: is larger than the limit of {5 * LIMIT_BYTES:,} bytes")
    try:
        with contextlib.redirect_stdout(io.StringIO()), path.open("rb") as file:
            return ULog(file, _TOPICS)
    except Exception as error:  # pyulog raises whatever a damaged header happens to cause
        raise InputError(f"{path}: not a readable ULog file: {error!r}") from None


def read_ulog(path: Path) -> Recording:
    log = _open(path)
    topics = {data.name: data.data for data in log.data_list if data.multi_id == 0}

    def rows(topic: str, *fields: str) -> np.ndarray | None:
        data = topics.get(topic, {})
        if not all(name in data for name in ("timestamp", *fields)):
            return None
        with np.errstate(invalid="ignore"):
            table = np.column_stack([data["timestamp"] / 1e6, *(data[name] for name in fields)])
        return table[np.argsort(table[:, 0], kind="stable")]

    def first(*choices: np.ndarray | None) -> np.ndarray | None:
        return next((choice for choice in choices if choice is not None), None)

    def fixes(topic: str) -> np.ndarray | None:
        rest = ("vel_n_m_s", "vel_e_m_s", "vel_d_m_s", "eph", "fix_type")
        table = rows(topic, "latitude_deg", "longitude_deg", "altitude_msl_m", *rest)
        if table is None and (table := rows(topic, "lat", "lon", "alt", *rest)) is not None:
            table[:, 1:4] *= (1e-7, 1e-7, 1e-3)
        return None if table is None else table[table[:, -1] >= _FIX_3D, :-1]

    imu = rows("sensor_combined", *_vector("gyro_rad"), *_vector("accelerometer_m_s2"))
    if imu is None:
        raise InputError(f"{path}: the log has no IMU readings (topic sensor_combined)")
    found = {
        "magnetometer": first(
            rows("vehicle_magnetometer", *_vector("magnetometer_ga")),
            rows("sensor_combined", *_vector("magnetometer_ga")),
        ),
        "barometer": first(
            rows("vehicle_air_data", "baro_alt_meter"), rows("sensor_combined", "baro_alt_meter")
        ),
        "airspeed": rows("airspeed", "indicated_airspeed_m_s"),
        "gps": first(fixes("vehicle_gps_position"), fixes("sensor_gps")),
        "reference": rows("vehicle_attitude", *_vector("q", 4)),
    }
    recording = Recording([path], imu)
    vars(recording).update({name: table for name, table in found.items() if table is not None})
    for ours, theirs, factor in _PARAMETERS:
        if theirs in log.initial_parameters:
            recording.parameters[ours] = factor * log.initial_parameters[theirs]
    return recording
