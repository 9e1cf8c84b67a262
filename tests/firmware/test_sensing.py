from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from firmware import sensing as s
from firmware import tuning as t
from hal import sensors
from hal.board import Board
from hal.kernel import floats, ints, store

MOUNTING = Rotation.from_euler("xyz", [10, 90, -35], degrees=True).as_matrix()
OFFSET, MATRIX = np.array([0.3, -0.2, 0.1]), np.eye(3) + np.arange(9).reshape(3, 3) / 100


def part(kind, **scales):
    sensor = kind()
    vars(sensor).update(scales, fresh=True, poll=lambda now_us: sensor.fresh)
    return sensor


@pytest.fixture
def rig():
    board = Board(
        ticks_us=lambda: 0,
        imu=part(sensors.Imu, gyro_rad_s_per_count=0.001, accel_m_s2_per_count=0.005),
        magnetometer=part(sensors.Magnetometer, microtesla_per_count=0.03),
        barometer=part(sensors.Barometer),
        gps=part(sensors.Gps),
        pitot=part(sensors.Pitot),
        outputs=None,
    )
    build = floats(t.BUILD.size)
    store(build, t.IMU_MOUNTING, MOUNTING.ravel())
    store(build, t.MAGNETOMETER_MOUNTING, MOUNTING.T.ravel())
    calibration = dict.fromkeys(("accel", "magnetometer"), (*OFFSET, *MATRIX.ravel()))
    return board, s.Sensing(board, SimpleNamespace(build=build), calibration)


def test_counts_are_averaged_scaled_calibrated_and_then_turned(rig):
    board, sensing = rig
    counts = np.array([100, -2000, 700])
    store(board.imu.reading, sensors.IMU_GYRO, 5 * counts)
    store(board.imu.reading, sensors.IMU_ACCEL, -5 * counts)
    board.imu.reading[sensors.IMU_SAMPLES] = 5
    store(board.magnetometer.reading, 0, counts)
    board.pitot.reading[0] = -12345
    sensing.read_imu(0, 5000)
    sensing.read_environment(0)
    for field, expected in (
        (s.GYRO, MOUNTING @ (0.001 * counts)),
        (s.ACCEL, MOUNTING @ MATRIX @ (-0.005 * counts - OFFSET)),
        (s.FIELD, MOUNTING.T @ MATRIX @ (0.03 * counts - OFFSET)),
    ):
        assert list(sensing.measured[field : field + 3]) == approx(expected, abs=1e-4)
    assert sensing.measured[s.PITOT_PA] == approx(-123.45)


def test_a_silent_imu_is_timed_and_its_last_reading_stands(rig):
    board, sensing = rig
    board.imu.reading[sensors.IMU_GYRO] = board.imu.reading[sensors.IMU_SAMPLES] = 1
    sensing.read_imu(0, 5000)
    before = list(sensing.measured)
    board.imu.fresh, board.imu.reading[sensors.IMU_GYRO] = False, 999
    for _ in range(3):
        sensing.read_imu(0, 5000)
    assert sensing.imu_silent_us == 15_000 and list(sensing.measured) == before
    board.imu.fresh = True
    sensing.read_imu(0, 5000)
    assert sensing.imu_silent_us == 0


@pytest.mark.parametrize("height_m", [-400, 0, 30, 1000, 5000, 8000])
def test_pressure_altitude_is_the_standard_atmospheres(height_m):
    centipascals, measured = ints(1), floats(s.MEASURED.size)
    centipascals[0] = round(10132500 * (1 - 0.0065 * height_m / 288.15) ** 5.25588)
    s.convert_pressure(centipascals, measured)
    assert measured[s.PRESSURE_ALTITUDE] == approx(height_m, abs=0.01, rel=1e-4)
