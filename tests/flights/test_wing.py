"""Aircraft that cannot hover, and the wing modes."""

import math

import numpy as np
import pytest

from firmware import modes
from firmware.control.signals import COLLECTIVE, LEVEL_PITCH
from firmware.guidance import steering
from firmware.guidance.phases import GROUND, WING
from hal.outputs import MOTOR_OFF_US
from host_sim.airframes import load_airframe
from host_sim.flight import record as r
from host_sim.flight.figures import spans, summarise
from host_sim.flight.steps import fly_step
from host_sim.missions import load_mission
from tests.flights.support import (
    breezy,
    flight_of,
    fly_until,
    height,
    navigator,
    phase,
    since,
    straight,
)

pytestmark = pytest.mark.usefixtures("fast")


def cruising(airframe, mode, at_m=40, **options):
    flight = flight_of(airframe, plan=straight(at_m), parameters={"WING_MODE": mode}, **options)
    return fly_until(flight, WING).run(lambda: height(flight) > at_m - 2).run(seconds=20)


@pytest.mark.parametrize("airframe", ["mh850", "bat", "trochoid", "tyto"])
def test_the_demo_in_wind(airframe):
    flight = flight_of(airframe, **breezy(2, scatter=0)).run()
    summary = summarise(flight)
    assert summary["outcome"] == "landed", summary["reason"]
    assert summary["cross_track_rms_m"] <= 3
    assert summary["height_rms_m"] <= 1.5
    assert summary["landing_error_m"] < 40
    assert not flight.record["failsafes"].any()


def test_the_helirocket_flies_the_demo():
    summary = summarise(flight_of("helirocket").run())
    assert (summary["outcome"], len(summary["transitions"])) == ("landed", 2)


def test_the_propeller_stays_still_until_it_has_left_the_hand():
    flight = fly_until(flight_of("mh850"), WING)
    flight.run(lambda: flight.runtime.pulses_us[0] > MOTOR_OFF_US)
    assert not flight.aircraft.held
    assert math.hypot(*flight.aircraft.position[:2]) > 1.5
    flight.run(seconds=8)
    assert flight.record["clearance_m"].min() > 0.5
    assert height(flight) > 12


def test_a_jog_with_it_in_the_hand_is_not_a_launch():
    flight = flight_of("mh850")
    flight.aircraft.throw = lambda: None
    flight.run(lambda: flight.runtime.autopilot.supervisor.armed)
    type(flight.aircraft).throw(flight.aircraft, 2.5)
    flight.run(seconds=0.8)
    assert phase(flight) == GROUND
    assert (flight.record["pulse0_us"] <= MOTOR_OFF_US).all()


def test_a_real_arduplane_mission_laps(shared_data):
    route = load_mission(shared_data / "missions" / "cmac_foamy_cw.txt")
    flight = flight_of("mh850", plan=route, duration_s=190).run()
    assert flight.outcome == "flying"
    assert [index for index, _ in spans(flight.record["item"])].count(2) >= 2
    assert height(flight) == pytest.approx(60, abs=2)


def test_mode_1_holds_airspeed_better_and_mode_2_height_and_mode_3_both():
    airframe = load_airframe("mh850")
    errors = {}
    for mode in (1, 2, 3):
        level, step = (fly_step(airframe, mode, climb_m, 0, 20) for climb_m in (0, 10))
        height_m, speed = (
            step.height_m - level.height_m - 10,
            step.airspeed_m_s - level.airspeed_m_s,
        )
        errors[mode] = np.abs(height_m).sum(), np.abs(speed).sum()
        assert abs(height_m[-1]) < 0.3
    assert errors[2][0] < errors[1][0] and errors[1][1] < errors[2][1]
    assert errors[3][0] < 1.2 * errors[2][0] and errors[3][1] < 0.5 * errors[2][1]
    assert np.abs(speed).max() < 0.25  # holding only its level part, mode 3 gains 0.35 m/s


@pytest.mark.parametrize("airframe", ["mh850", "vertigo"])
def test_changing_wing_mode_in_a_climb_makes_no_bump(airframe):
    flight = cruising(airframe, 0)
    autopilot, seen = flight.runtime.autopilot, []
    control = autopilot.controller.control
    flight.after_tick.append(lambda: seen.append((control[LEVEL_PITCH], control[COLLECTIVE])))
    navigator(flight).goal[steering.START + 2] = navigator(flight).goal[steering.TARGET + 2] = -120
    flight.run(seconds=5)
    for mode in (1, 2, 3, 1, 3, 2, 0):
        autopilot.parameters.set("WING_MODE", mode)
        flight.run(lambda: navigator(flight).wing_mode == mode)  # noqa: B023
        flight.run(seconds=0.05)
        assert np.abs(np.diff(seen[-12:], axis=0)).max() < 0.03
        flight.run(seconds=3)
    assert since(flight, flight.aircraft.time_s - 15, "vd_mps").mean() == pytest.approx(
        -2.5, abs=0.5
    )


@pytest.mark.parametrize("mode", [1, 2, 3])
@pytest.mark.parametrize("airframe", ["darko", "bat"])
def test_each_wing_mode_flies_the_demo_in_wind(airframe, mode):
    flight = flight_of(airframe, parameters={"WING_MODE": mode}, **breezy(5))
    flight.run(lambda: navigator(flight).mode == modes.MISSION and navigator(flight).route.item > 4)
    assert not flight.over
    assert summarise(flight)["height_rms_m"] < 2.5


@pytest.mark.parametrize("mode", [0, 1, 2, 3])
def test_no_mode_stalls_when_the_engine_fails(mode):
    flight = cruising("mh850", mode, 60)
    flight.runtime.autopilot.supervisor.failsafes.update = lambda: False  # the law alone
    flight.aircraft.fail_motor(0)
    start_s = flight.aircraft.time_s
    flight.run(seconds=20)
    along, _, through = since(flight, start_s, r.AIR).T
    stall_rad = flight.aircraft.model.panels["stall"].min()
    assert np.arctan2(through, along).max() < stall_rad
    assert since(flight, start_s + 12, "vd_mps").max() < 3.5
    if mode == 1:
        assert since(flight, start_s + 8, "airspeed_mps").mean() == pytest.approx(13.5, abs=0.7)
