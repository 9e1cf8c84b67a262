import math

import numpy as np
import pytest
from pytest import approx

from firmware import state as s
from firmware import tuning as t
from firmware.control import signals
from firmware.control.controller import Controller
from firmware.control.pulses import motor_pulses, servo_pulses
from firmware.estimation.inertial import find_heading
from firmware.parameters import Parameters
from hal.kernel import floats, ints, store
from hal.outputs import MOTORS, SLOTS
from host_sim.airframes import load_airframe
from host_sim.design.tuning.margins import margin_of, verify
from host_sim.design.tuning.schedule import design
from host_sim.world.plant import model as m
from host_sim.world.plant.aircraft import MOTION_FORCE, MOTION_RATES
from host_sim.world.sensors.imu import FILTER_LAG_S
from tests.host_sim.world.plant.bench import aloft, attitude_of, model_of, pitched, rates_of

FREQUENCIES = np.geomspace(0.05, 600, 600)
S = 1j * FREQUENCIES
NUDGE_RAD_S = 0.3


def test_margins_of_an_integrator_with_delay():
    margin = margin_of(FREQUENCIES, 10 / S * np.exp(-0.03 * S))
    assert margin.crossover_rad_s == approx(10, rel=1e-3)
    assert margin.phase_deg == approx(90 - math.degrees(0.3), abs=0.05)
    assert margin.gain_db == approx(20 * math.log10(math.pi / 2 / 0.3), abs=0.05)


def test_margins_of_three_equal_lags():
    margin = margin_of(FREQUENCIES, 2 / (S + 1) ** 3)
    crossover = math.sqrt(2 ** (2 / 3) - 1)
    assert margin.gain_db == approx(20 * math.log10(4), abs=0.05)
    assert margin.phase_deg == approx(180 - 3 * math.degrees(math.atan(crossover)), abs=0.05)


def test_a_fall_in_gain_counts_too():
    # By Routh, s^3 + k (s + 1)^2 is stable for k above a half.
    assert margin_of(FREQUENCIES, 2 * (S + 1) ** 2 / S**3).gain_db == approx(12.04, abs=0.05)


def test_a_weak_lag_has_endless_margins():
    margin = margin_of(FREQUENCIES, 0.5 / (S + 1))
    assert margin.gain_db == margin.phase_deg == math.inf


@pytest.fixture(scope="module")
def darko():
    made = design(load_airframe("darko"))
    return made, verify(made)


def test_darko_keeps_its_margins_at_and_between_the_rows(darko):
    made, points = darko
    assert len(points) == 2 * len(made.rows) - 1
    assert [point.trim.airspeed_m_s for point in points if not point.passes] == []


def pitch_wobble_rad_s(made, gain):
    """After a nudge in hover, on the full plant, with the elevons' common travel times `gain`."""
    tuning, parameters = t.Tuning(*made.tuning_arguments()), Parameters().values
    controller, state, pulses = Controller(tuning, parameters), floats(s.STATE.size), ints(SLOTS)
    aircraft = aloft(model_of("darko"), 1 / made.rate_hz, pitched(90), rates=(0, NUDGE_RAD_S, 0))
    aircraft.state[m.ACTUATORS : m.ACTUATORS + 2] = math.sqrt(made.trims[0].collective)
    controller.schedule(state)
    controller.rest(None)
    control, elevons = controller.control, signals.COMMANDS + MOTORS
    control[signals.COLLECTIVE] = made.trims[0].collective
    felt = sensed = np.array([0, NUDGE_RAD_S, 0, 9.81, 0, 0])
    rates, steer = [], controller.steerer(state)
    for _ in range(4 * made.rate_hz):
        store(state, s.ATTITUDE, aircraft.state[m.ATTITUDE : m.ATTITUDE + 4])
        store(state, s.VELOCITY, aircraft.velocity)
        store(state, s.RATES, sensed[MOTION_RATES:MOTION_FORCE])
        store(state, s.FORCE, attitude_of(aircraft).apply(sensed[MOTION_FORCE:]))
        find_heading(state)
        steer(0)
        extra = (gain - 1) * (control[elevons] + control[elevons + 1]) / 2
        store(control, elevons, [control[elevons] + extra, control[elevons + 1] + extra])
        servo_pulses(control, parameters, pulses)
        motor_pulses(control, tuning.build, pulses)
        aircraft.step(pulses)
        smoothing = 1 - math.exp(-aircraft.step_s / FILTER_LAG_S)
        sensed = np.mean([felt := felt + smoothing * (r[:6] - felt) for r in aircraft.motion], 0)
        rates.append(rates_of(aircraft)[1])
    return np.abs(rates[-made.rate_hz :]).max()


def test_the_full_plant_turns_unstable_at_the_reported_gain_margin(darko):
    made, points = darko
    margin_db = points[0].margins["pitch"].gain_db

    def worst(change_db):
        return max(pitch_wobble_rad_s(made, 10 ** (sign * change_db / 20)) for sign in (1, -1))

    assert worst(margin_db - 1) < NUDGE_RAD_S < worst(margin_db + 1)


def test_one_that_a_gust_would_tip_spends_its_spare_margin_on_the_hover():
    made = design(load_airframe("xvert"))
    rows = np.array(made.rows)[:4]
    assert (rows[:, t.RATE_I + 1] > 0.13 * rows[:, t.RATE_P + 1] ** 2).all()
    assert all(point.passes for point in verify(made))
