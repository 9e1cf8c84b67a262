"""The control kernels, on a flying wing with round numbers."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

from firmware import state as s
from firmware import tuning as t
from firmware.control import signals as c
from firmware.control.allocation import allocate
from firmware.control.attitude import attitude_to_angular_accel
from firmware.control.pulses import motor_pulses, servo_pulses
from firmware.control.schedule import interpolate, locate
from firmware.parameters import Parameters
from hal.kernel import floats, ints, store
from hal.outputs import MOTORS, SLOTS
from tests.host_sim.world.plant.bench import as_quaternion, pitched

ELEVONS = slice(MOTORS, MOTORS + 2)
EFFECT = np.zeros((SLOTS, 3))  # rad/s^2 per unit of effort
EFFECT[:2], EFFECT[ELEVONS] = [(0, 0, 40), (0, 0, -40)], [(20, -50, 0), (-20, -50, 0)]
TRIM = np.zeros(SLOTS)
TRIM[:2], TRIM[ELEVONS] = 0.5, -0.2
demands = st.floats(-500, 500)


class Wing:
    def __init__(self):
        self.gains, self.control = floats(t.GAINS.size), floats(c.CONTROL.size)
        self.state, self.build = floats(s.STATE.size), floats(t.BUILD.size)
        for field, values in {
            t.TRIM_COLLECTIVE: [0.5],
            t.TRIM_EFFORTS: TRIM,
            t.EFFECT: EFFECT.ravel(),
            t.MIXER: np.linalg.pinv(EFFECT).T.ravel().round(12),
            t.RATE_LIMIT: [3] * 3,
            t.ATTITUDE_P: [4] * 3,
            t.RATE_P: [15] * 3,
            t.RATE_I: [30] * 3,
        }.items():
            store(self.gains, field, values)
        store(self.build, t.FITTED, TRIM != 0)
        store(self.build, t.IDLE_SPEED, [0.2, 0.2])
        self.control[c.PERIOD] = 0.005
        self.control[c.COLLECTIVE] = self.control[c.PRESENT_COLLECTIVE] = 0.5
        self.state[s.ATTITUDE] = self.control[c.TARGET] = 1

    def read(self, field, size=3):
        return np.array(self.control[field : field + size], float)

    def allocate(self, wanted):
        store(self.control, c.ANGULAR_ACCEL, wanted)
        allocate(self.gains, self.control)
        return self.read(c.COMMANDS, SLOTS)

    def steer(self):
        attitude_to_angular_accel(self.state, self.gains, self.control)
        return (self.allocate(self.read(c.ANGULAR_ACCEL)) - TRIM) @ EFFECT

    def pulses(self, **parameters):
        pulses_us = ints(SLOTS)
        motor_pulses(self.control, self.build, pulses_us)
        servo_pulses(self.control, Parameters(parameters).values, pulses_us)
        return list(pulses_us)


def test_a_modest_demand_is_met_exactly():
    assert (Wing().allocate((5, -20, 8)) - TRIM) @ EFFECT == approx([5, -20, 8], abs=1e-4)


@given(demands, demands, demands)
def test_in_hover_roll_and_yaw_never_take_from_pitch_or_thrust(roll, pitch, yaw):
    wing = Wing()
    wing.gains[t.TRIM_PITCH] = math.pi / 2
    efforts = wing.allocate((roll, pitch, yaw))
    given = (efforts - TRIM) @ EFFECT
    assert given[1] == approx(np.clip(pitch, -120, 80), abs=1e-3)
    assert efforts[:2].mean() == approx(0.5) and efforts[:2].min() > 0.1
    assert np.abs(efforts).max() <= 1 and min(given[0] * roll, given[2] * yaw) >= -1e-9
    assert given + wing.read(c.UNALLOCATED) == approx([roll, pitch, yaw], abs=1e-3)


@pytest.mark.parametrize("roll, given", [(0, 0), (4, 4), (-4, -4), (100, 10)])
def test_on_the_wing_a_full_pull_leaves_a_quarter_of_the_travel_for_roll(roll, given):
    efforts = Wing().allocate((roll, 1e3, 0))
    assert ((efforts - TRIM) @ EFFECT)[0] == approx(given, abs=1e-3)
    assert np.abs(efforts[ELEVONS]).max() == approx(1)


@pytest.mark.parametrize("nose_deg", [0, 89, 90, 91, 180, -90])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_attitude_law_serves_every_pitch(nose_deg, sign):
    wing, error = Wing(), np.array([0.02, -0.05, 0.03])
    store(wing.state, s.ATTITUDE, sign * as_quaternion(pitched(nose_deg)))
    store(wing.control, c.TARGET, as_quaternion(pitched(nose_deg) * Rotation.from_rotvec(error)))
    assert wing.steer() == approx(4 * error * (15 + 30 * 0.005), abs=1e-4)


def test_the_integral_takes_up_a_steady_torque():
    wing, rate, angle = Wing(), 0.0, 0.0
    for _ in range(1000):
        rate += 0.005 * (wing.steer()[1] + 30)
        angle += 0.005 * rate
        store(wing.state, s.ATTITUDE, (math.cos(angle / 2), 0, math.sin(angle / 2), 0))
        wing.state[s.RATES + 1] = rate
    assert abs(angle) < 1e-3 and wing.read(c.INTEGRAL)[1] == approx(-30, abs=0.05)


def test_held_by_a_gust_it_soon_uses_all_of_its_travel():
    wing = Wing()
    store(wing.control, c.TARGET, as_quaternion(pitched(15)))
    # At its usual gain the integral would take 2 s to add the 64 rad/s^2 that are left.
    given = [wing.steer()[1] for _ in range(170)]
    assert given[30] == approx(4 * math.radians(15) * (15 + 30 * 0.155), rel=0.01)
    assert given[-1] == approx(80)


@pytest.mark.parametrize("cut", [c.RATE_GAIN_CUT, c.ATTITUDE_GAIN_CUT])
def test_once_its_gains_are_cut_the_integral_is_never_hurried(cut):
    wing = Wing()
    wing.control[cut + 1] = 0.25
    store(wing.control, c.TARGET, as_quaternion(pitched(20)))
    for _ in range(200):
        wing.steer()
    assert wing.read(c.INTEGRAL)[1] == approx(30 * 0.75 * 4 * math.radians(20), rel=0.01)


@pytest.mark.parametrize("rad_s", [8, 12, 20])
def test_an_oscillation_does_not_hurry_the_integral(rad_s):
    wing, usual = Wing(), 0.0
    for step in range(400):
        angle, rate = 0.3 * math.sin(rad_s * step / 200), 0.3 * rad_s * math.cos(rad_s * step / 200)
        store(wing.state, s.ATTITUDE, as_quaternion(pitched(math.degrees(angle))))
        wing.state[s.RATES + 1] = rate
        attitude_to_angular_accel(wing.state, wing.gains, wing.control)
        usual += 30 * (-4 * angle - rate) * 0.005
    assert wing.read(c.INTEGRAL)[1] == approx(usual, abs=0.05)


def test_the_integral_winds_no_further_than_the_actuators_reach():
    wing = Wing()
    store(wing.control, c.TARGET, as_quaternion(pitched(60)))
    for _ in range(2000):  # held fast for 10 s, which would wind it to 900
        wing.steer()
    assert wing.read(c.INTEGRAL)[1] == approx(80, abs=1)
    store(wing.control, c.TARGET, as_quaternion(pitched(-10)))
    assert wing.steer()[1] < 75


@given(st.lists(st.floats(width=32), min_size=SLOTS, max_size=SLOTS))
def test_any_effort_gives_a_pulse_in_range(efforts):
    wing = Wing()
    store(wing.control, c.COMMANDS, efforts)
    pulses = wing.pulses(SERVO1_MIN=1200, SERVO1_MAX=1700)
    assert all(1000 <= pulse <= 2000 for pulse in pulses) and 1200 <= pulses[MOTORS] <= 1700
    assert pulses[2:MOTORS] == [1000, 1000]


def test_pulses_follow_speed_trim_ends_and_reversal():
    wing = Wing()
    store(wing.control, c.COMMANDS, (0.36, math.nan, 1, 1, 0.5, 0.5, -1, math.nan))
    pulses = wing.pulses(SERVO1_TRIM=1600, SERVO2_REVERSE=1, SERVO3_MIN=900)
    assert pulses == [1525, 1050, 1000, 1000, 1800, 1250, 900, 1500]


def test_a_demand_that_is_not_a_number_leaves_the_actuators_at_trim():
    assert Wing().allocate((math.nan, 0, 0)) == approx(TRIM)


def test_one_rate_that_is_not_a_number_is_soon_forgotten():
    wing = Wing()
    for rate in [math.nan] + [0.0] * 200:
        wing.state[s.RATES + 1] = rate
        wing.steer()
    assert np.isfinite(wing.read(c.ANGULAR_ACCEL)).all()


@given(st.floats(-5, 30, width=32) | st.sampled_from([math.nan, math.inf, 0, 6]))
def test_the_schedule_interpolates_and_holds_its_ends(airspeed):
    wing, row, fraction, values = Wing(), ints(1), floats(1), [3, 1, 4, 9]
    wing.state[s.AIRSPEED], wing.build[t.ROWS_PER_M_S], wing.build[t.LAST_ROW] = airspeed, 0.5, 3
    rows = [[value] * t.GAINS.size for value in values]
    locate(wing.state, wing.build, row, fraction)
    interpolate(rows[row[0]], rows[row[0] + 1], fraction, wing.gains)
    expected = np.interp(np.nan_to_num(airspeed), [0, 2, 4, 6], values)
    assert list(wing.gains) == approx([expected] * t.GAINS.size, abs=1e-5)


def test_at_full_throttle_thrust_gives_way_to_steering():
    wing = Wing()
    modest = wing.allocate((0, 0, 8))
    wing.control[c.COLLECTIVE] = 0.99
    efforts = wing.allocate((0, 0, 8))
    assert efforts[0] - efforts[1] == approx(modest[0] - modest[1], abs=1e-4)
    assert efforts[:2].max() == approx(1)
