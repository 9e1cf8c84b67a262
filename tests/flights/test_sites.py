"""Sensors and fields as they really are, and other people's aircraft."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware import modes
from firmware.guidance import mission as m
from firmware.guidance.phases import WING
from host_sim.design.tuning.schedule import design
from host_sim.flight import record as r
from tests.flights.support import (
    blow,
    events,
    flight_of,
    fly_until,
    height,
    item,
    navigator,
    plan,
    straight,
)

pytestmark = pytest.mark.usefixtures("fast")

HOVER = plan(item(m.TAKEOFF, height=8), item(m.LOITER))


def change_fixes(flight, change):
    def apply(readings):
        if readings.fix:
            readings.fix = replace(readings.fix, **change(readings.fix))

    flight.before_tick.append(apply)


def test_a_first_fix_30_m_low_does_not_move_the_ground():
    flight = flight_of("darko", plan=HOVER, self_launching=False, duration_s=60)

    def settling(fix):
        left = max(0, 1 - flight.aircraft.time_s / 20)
        return {"altitude_m": fix.altitude_m - 30 * left, "accuracy_m": 1.2 + 3 * left}

    change_fixes(flight, settling)
    flight.run(seconds=25)
    assert not navigator(flight).set_mode(modes.MISSION)
    assert not flight.runtime.autopilot.supervisor.arm()
    flight.run()
    assert -flight.record["down_m"][flight.record["t_s"] > 36] == pytest.approx(8, abs=1.5)


def test_a_bias_in_the_gps_climb_rate_is_no_fault_of_the_barometer():
    flight = flight_of("darko", plan=HOVER, duration_s=120)
    change_fixes(flight, lambda fix: {"velocity_m_s": np.add(fix.velocity_m_s, (0, 0, 0.12))})
    flight.run()
    assert navigator(flight).mode == modes.MISSION, events(flight)


@pytest.mark.parametrize("turned_deg", [180, -90])
def test_with_a_compass_mounted_wrongly_it_does_not_fly_away(turned_deg):
    hop = plan(item(m.TAKEOFF, height=8), item(m.WAYPOINT, 15, 0, 8), item(m.LAND, 15))
    flight = flight_of("darko", plan=hop, seed=1, duration_s=70)
    turn = Rotation.from_euler("x", turned_deg, degrees=True).as_matrix()

    def mount(readings):
        if readings.field_ut is not None:
            readings.field_ut = turn @ readings.field_ut

    flight.before_tick.append(mount)
    assert flight.run().outcome == "landed"
    assert np.hypot(*flight.aircraft.position[:2]) < 30


def test_over_ground_below_home_it_waits_for_a_lull_near_that_ground():
    hop = plan(item(m.TAKEOFF, height=18), item(m.WAYPOINT, 10, 0, 18), item(m.LAND, 10))
    flight = flight_of("vertigo", plan=hop, seed=1, wind_m_s=6, turbulence="light", duration_s=130)
    flight.run(lambda: height(flight) > 16)
    flight.aircraft.model.body["ground"] += 15
    assert flight.run().outcome == "landed"
    down = flight.record["down_m"][flight.record["t_s"] > 20]
    assert (np.maximum.accumulate(down) - down).max() < 3


def test_a_landing_items_height_is_that_of_its_field():
    route = plan(
        item(m.TAKEOFF, height=50),
        item(m.WAYPOINT, 300, 0, 50),
        item(m.WAYPOINT, 500, 0, 50),
        item(m.LAND, 1100, 0, 20),
    )
    flight = flight_of("mh850", plan=route)
    flight.run(lambda: flight.aircraft.position[0] > 600)
    flight.aircraft.model.body["ground"] -= 20
    assert flight.run().outcome == "landed"
    assert flight.aircraft.position[0] == pytest.approx(1100, abs=15)


@pytest.mark.parametrize("name", ["xvert", "quadtailsitter"])
def test_each_published_model_goes_on_the_wing_and_lands(name):
    route = plan(item(m.TAKEOFF, height=20), item(m.WAYPOINT, 300, 0, 20), item(m.LAND, 300))
    flight = flight_of(name, plan=route).run()
    assert flight.outcome == "landed", flight.reason
    assert np.linalg.norm(flight.record[r.VELOCITY], axis=1).max() > 10
    assert not design(flight.scenario.airframe).margin_problem


def test_a_downdraught_does_not_pass_for_a_loss_of_airspeed():
    flight = fly_until(flight_of("xvert", plan=straight()), WING, then_s=10)
    blow(flight, (0.0, 0.0, 1.5))
    wind = flight.run(seconds=3).record[r.estimated(r.WIND)]
    assert abs(wind[-1, 0] - wind[-150, 0]) < 1
