"""The estimator in the board's arithmetic, on motion that is known in closed form."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

from firmware import health
from firmware import sensing as m
from firmware import state as s
from firmware.estimation import alignment
from firmware.estimation.estimator import Estimator
from firmware.parameters import Parameters
from hal import sensors
from hal.kernel import floats, ints, store
from hal.outputs import SLOTS
from host_sim.analysis.replay.player import estimation_kernels
from host_sim.compiler.backends import use_kernels
from tests.firmware.estimation.test_kalman import dense
from tests.host_sim.world.plant.bench import as_rotation, pitched

FIELD_UT = (23.5, 0.0, 40.7)
GYRO_BIAS = np.array([0.02, -0.01, 0.015])
TURN_RAD_S, RADIUS_M, START_S = 0.7, 8.0, 4.0


@pytest.fixture(scope="module", autouse=True)
def single_precision():
    with use_kernels("single", estimation_kernels()):
        yield


class Bench:
    """An aircraft that keeps one attitude on the equator, and may swing north and south."""

    def __init__(self, swing_m=0.0, delay_s=0.15, told_delay_s=None):
        self.attitude = Rotation.from_euler("ZXY", [130, 5, 88], degrees=True)
        self.swing_m, self.delay_s, self.steps = swing_m, delay_s, 0
        self.has_gps, self.gps_error_m, self.baro_error_m = True, 0.0, 0.0
        self.gyro_bias = GYRO_BIAS.copy()
        self._rng = np.random.default_rng(0)
        self.sensing = m.Measurements(ints(sensors.Gps.SIZE), has_pitot=False)
        self.sensing.measured[m.ELAPSED_US] = 50_000
        told = Parameters({"GPS_DELAY": delay_s if told_delay_s is None else told_delay_s})
        self.estimator = Estimator(self.sensing, told.values, [], floats(SLOTS))

    def north(self, ago_s=0.0):
        """Position, velocity and acceleration."""
        moving_s = 0.05 * self.steps - ago_s - START_S
        size, angle = self.swing_m * (moving_s > 0), TURN_RAD_S * moving_s
        cosine, sine = math.cos(angle), math.sin(angle)
        return size * (1 - cosine), size * TURN_RAD_S * sine, size * TURN_RAD_S**2 * cosine

    def run(self, seconds):
        sensing, estimator = self.sensing, self.estimator
        north, field, up = self.attitude.inv().apply([(1, 0, 0), FIELD_UT, (0, 0, -9.81)])
        for noise in self._rng.normal(size=(round(20 * seconds), 12)):
            self.steps += 1
            accel = up + north * self.north(0.025)[2] + 0.03 * noise[3:6]
            store(sensing.measured, m.GYRO, (self.gyro_bias + 0.001 * noise[:3]).tolist())
            store(sensing.measured, m.ACCEL, accel.tolist())
            estimator.integrate()
            estimator.predict()
            if self.steps % 2:
                continue
            store(sensing.measured, m.FIELD, (field + 0.3 * noise[6:9]).tolist())
            sensing.measured[m.PRESSURE_ALTITUDE] = 500 + self.baro_error_m + 0.2 * noise[9]
            sensing.new_imu = sensing.new_field = sensing.new_pressure = True
            if self.has_gps and self.steps % 4 == 0:
                position, velocity, _ = self.north(self.delay_s)
                sensing.fix[sensors.GPS_LATITUDE] = round((position + self.gps_error_m) / 0.0110574)
                sensing.fix[sensors.GPS_VELOCITY_MM_S] = round(1000 * velocity + 50 * noise[10])
                sensing.fix[sensors.GPS_ACCURACY_MM], sensing.fix[sensors.GPS_HAS_CLIMB] = 1200, 1
                sensing.new_fix = True
            estimator.correct(0)
        return self

    def attitude_error_deg(self):
        estimate = as_rotation(self.estimator.state[s.ATTITUDE : s.ATTITUDE + 4])
        return math.degrees((estimate * self.attitude.inv()).magnitude())

    def worst_errors(self, seconds):
        """Of north position and velocity."""
        errors = []
        for _ in range(2 * seconds):
            state = self.run(0.5).estimator.state
            errors.append(np.subtract((state[s.POSITION], state[s.VELOCITY]), self.north()[:2]))
        return np.abs(errors).max(axis=0)


@given(st.tuples(*[st.floats(-4, 4)] * 3).map(Rotation.from_rotvec), st.floats(-180, 180))
@example(pitched(90), 0)
@example(pitched(-90), 180)
@example(pitched(180), 0)
@example(Rotation.from_rotvec([0, 0, math.pi]), 0)
def test_alignment_finds_any_attitude(attitude, declination):
    field = Rotation.from_euler("z", declination, degrees=True).apply(FIELD_UT)
    accel, field = map(tuple, attitude.inv().apply([(0, 0, -9.81), field]))
    found = alignment.attitude_from(accel, field, math.radians(declination))
    assert (as_rotation(found) * attitude.inv()).magnitude() < 1e-6


def test_it_aligns_only_once_still_and_learns_the_gyros_bias():
    bench = Bench()
    for turning in (0.1, -0.1, 0.1):
        bench.gyro_bias[0] = turning
        assert not bench.run(1.5).estimator.aligned
    bench.gyro_bias = GYRO_BIAS
    estimator = bench.run(2.5).estimator
    assert estimator.aligned and bench.attitude_error_deg() < 0.5
    assert list(estimator.state[s.GYRO_BIAS : s.GYRO_BIAS + 3]) == approx(GYRO_BIAS, abs=0.001)


@pytest.mark.parametrize("delay_s", [0, 0.15, 0.4])
def test_a_late_fix_is_moved_on_to_the_present(delay_s):
    bench = Bench(RADIUS_M, delay_s).run(10)
    position_m, velocity_m_s = bench.worst_errors(20)
    assert position_m < 0.15 and velocity_m_s < 0.12 and bench.estimator.rejections == 0


def test_a_delay_that_it_is_not_told_of_shows():
    assert Bench(RADIUS_M, 0.3, told_delay_s=0).run(10).worst_errors(20)[1] > 0.5


def test_brief_glitches_are_ignored():
    bench = Bench(RADIUS_M).run(20)
    bench.estimator.airborne = True
    bench.gps_error_m, bench.baro_error_m = 80.0, 30.0
    assert bench.worst_errors(3)[0] < 0.5 and abs(bench.estimator.state[s.DOWN]) < 0.5
    assert bench.estimator.unhealthy == health.GPS  # nothing is left to confirm the barometer's
    bench.gps_error_m = bench.baro_error_m = 0.0
    assert bench.worst_errors(5)[0] < 0.5 and abs(bench.estimator.state[s.DOWN]) < 0.5
    assert not bench.run(40).estimator.unhealthy


@pytest.mark.parametrize(("height_m", "sink_m_s"), [(60, 0), (0, 15), (-40, -20)])
def test_an_estimate_that_has_left_both_barometer_and_gps_comes_back(height_m, sink_m_s):
    bench = Bench().run(20)
    bench.estimator.airborne, state = True, bench.estimator.state
    state[s.DOWN] -= height_m
    state[s.SINK_RATE] += sink_m_s
    assert abs(bench.run(6).estimator.state[s.DOWN]) < 1.5 and abs(state[s.SINK_RATE]) < 0.5
    assert abs(bench.run(20).estimator.state[s.DOWN]) < 1.5 and not bench.estimator.unhealthy


def test_a_lasting_step_of_the_barometer_alone_does_not_move_the_height():
    bench = Bench().run(20)
    bench.estimator.airborne, bench.baro_error_m = True, 30.0
    assert max(abs(bench.run(1).estimator.state[s.DOWN]) for _ in range(15)) < 1


def test_a_lasting_jump_is_believed_in_the_end_and_slowly():
    bench = Bench().run(20)
    bench.estimator.airborne, bench.gps_error_m = True, 30.0
    north = [bench.run(1).estimator.state[s.POSITION] for _ in range(130)]
    assert max(north[:24]) < 0.5 and np.diff(north).max() < 0.5
    assert north[-1] == approx(30, abs=0.5) and not bench.estimator.unhealthy


def test_a_jump_on_the_ground_is_believed_at_once():
    bench = Bench().run(20)
    bench.gps_error_m = 80.0
    assert bench.run(1).estimator.state[s.POSITION] == approx(80, abs=1)
    assert bench.attitude_error_deg() < 1


@pytest.mark.parametrize("swing_m", [0, 3])
def test_attitude_holds_without_gps_while_the_gyro_drifts(swing_m):
    bench = Bench(swing_m)
    bench.has_gps = False
    bench.run(4).gyro_bias += 0.002  # 14 degrees about each axis in two minutes
    assert max(bench.run(2).attitude_error_deg() for _ in range(60)) < 4
    assert not bench.estimator.has_position()


def test_the_covariance_stays_positive_definite_for_half_an_hour():
    bench = Bench(3.0)
    for minute in range(30):
        bench.has_gps = not 8 <= minute < 26
        covariance = dense(bench.run(60).estimator.covariance)
        sigmas = np.sqrt(covariance.diagonal())
        assert np.linalg.eigvalsh(covariance / np.outer(sigmas, sigmas)).min() > 0, minute
    assert bench.attitude_error_deg() < 2 and bench.worst_errors(5)[0] < 0.5
