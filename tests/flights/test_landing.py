"""The last metres of a tailsitter's flight, and holding on in a gale."""

import math

import numpy as np
import pytest

from firmware import modes, state
from firmware.guidance import mission as m
from firmware.guidance import steering, touchdown
from firmware.guidance.phases import WING
from firmware.parameters import BAT_CRITICAL
from host_sim.flight import record as r
from host_sim.flight.faults import Fault, inject
from host_sim.flight.figures import crash_stage
from host_sim.world.plant.model import VELOCITY
from tests.flights.support import (
    blow,
    breezy,
    events,
    flight_of,
    height,
    hovering,
    item,
    navigator,
    plan,
    since,
    tilts_deg,
)

pytestmark = pytest.mark.usefixtures("fast")


def landing(airframe, wind=None, **options):
    flight = hovering(airframe, 6, **options)
    if wind:
        blow(flight, wind)
    navigator(flight.run(seconds=2)).set_mode(modes.LAND)
    return flight


def touch(flight):
    return flight.run(lambda: flight.aircraft.foot_clearance_m <= 0)


def trip(flight):
    """Shove it over, just as it has settled on its feet."""
    touch(flight).run(seconds=0.2)
    # Along the narrowest way across its feet.
    shove = {"vertigo": (2.2, 2.2), "darko": (2.5, 0.0)}[flight.scenario.airframe.name]
    flight.aircraft.state[VELOCITY : VELOCITY + 2] += shove
    return flight.aircraft.time_s


def throttle_us(flight):
    return max(flight.runtime.pulses_us[:2])


def test_the_thrust_is_cut_within_30_ms_of_touching(tailsitter):
    flight = touch(landing(tailsitter))
    flying_us = throttle_us(flight)
    assert throttle_us(flight.run(seconds=0.03)) < 1150 < flying_us - 300


def test_a_touch_that_is_not_felt_is_not_taken_for_a_gust():
    flight = landing("tyto", (3.5, 0.0, 0.0))
    flight.run(lambda: height(flight) < 0.3)
    navigator(flight).phases.intent.touchdown.detect = feel_nothing(flight)
    goal = navigator(touch(flight).run(seconds=0.3)).goal
    goal[steering.TARGET] += 4  # in the air, it would go up and wait to be over the point again
    assert flight.run(seconds=0.3) and goal[steering.TARGET + 2] > 5, "it is still asked to sink"


def feel_nothing(flight):
    """The touchdown's own step, with the jolt taken out of what it is shown."""
    estimate = flight.runtime.autopilot.estimator.state
    detect = navigator(flight).phases.intent.touchdown.detect

    def numbed(demand):
        felt, estimate[state.FORCE + 2] = estimate[state.FORCE + 2], -9.81
        detect(demand)
        estimate[state.FORCE + 2] = felt

    return numbed


def test_it_leaps_clear_of_a_topple_and_lands_again(tailsitter):
    flight = landing(tailsitter)
    tripped_s = trip(flight)
    assert flight.run().outcome == "landed"
    assert since(flight, tripped_s, "clearance_m").max() > 1


def test_with_no_leaps_allowed_the_same_trip_is_a_crash_with_the_thrust_off(tailsitter):
    flight = landing(tailsitter, parameters={"LAND_LEAPS": 0})
    trip(flight)
    assert throttle_us(flight.run(seconds=0.1)) < 1150
    assert flight.run().outcome == "crashed"
    assert crash_stage(flight.record, True) == "at touchdown"


def test_a_gust_after_disarming_is_still_a_crash():
    flight = landing("darko")
    blow(flight.run(lambda: "disarmed" in events(flight)), (9.0, 0.0, 0.0))
    assert flight.run().outcome == "crashed"
    assert crash_stage(flight.record, True) == "after disarming"


def test_a_lost_motor_is_a_crash_in_the_air():
    flight = hovering("darko", 8)
    flight.aircraft.fail_motor(0)
    assert flight.run().outcome == "crashed" and crash_stage(flight.record, True) == "in the air"


def test_without_a_position_a_trip_tells_it_how_fast_it_was_drifting():
    flight = landing("darko")
    inject(flight, Fault("gps_loss", flight.aircraft.time_s))
    estimate = flight.runtime.autopilot.estimator.state

    def error_m_s():
        return math.dist(estimate[state.VELOCITY :][:2], flight.aircraft.velocity[:2])

    flight.run(lambda: height(flight) < 1.5)
    estimate[state.VELOCITY] += 2.5
    assert touch(flight) and error_m_s() > 2
    flight.run(lambda: height(flight) > 1, seconds=3)
    assert height(flight) > 1 and error_m_s() < 1.5
    assert flight.run().outcome == "landed"


def test_a_change_of_mode_ends_a_leap():
    flight = landing("darko")
    trip(flight)
    flight.run(lambda: throttle_us(flight) > 1900, seconds=1).run(seconds=0.2)
    navigator(flight).set_mode(modes.HOLD)
    assert 0.2 < height(flight.run(seconds=6)) < 4 and not flight.over


def test_a_knock_in_the_air_costs_little_height(tailsitter):
    flight = landing(tailsitter)
    flight.run(lambda: height(flight) < 2.5)
    start_s, knocks = flight.aircraft.time_s, iter([20.0] * 3 + [-20.0] * 3)

    def knock(readings):
        readings.imu[:, 3] += next(knocks, 0.0)

    flight.before_tick.append(knock)
    assert throttle_us(flight.run(seconds=0.04)) < 1150
    assert flight.run().outcome == "landed" and flight.touchdown_sink_m_s < 1
    assert since(flight, start_s, "vd_mps").max() < 2.5


def test_a_jolt_while_it_waits_on_its_wing_is_a_gust():
    flight = landing("vertigo", (9.5, 0.0, 0.0)).run(seconds=20)
    assert 1.5 < height(flight) < 5
    knocks, thrust_us = iter([14.0] * 3 + [-14.0] * 3), throttle_us(flight)

    def knock(readings):
        readings.imu[:, 5] -= next(knocks, 0.0)

    flight.before_tick.append(knock)
    assert throttle_us(flight.run(seconds=0.04)) > thrust_us - 200


def test_ground_that_is_higher_than_home_is_felt(tailsitter):
    flight = hovering(tailsitter, 12)
    flight.aircraft.model.body["ground"] -= 8
    navigator(flight).set_mode(modes.LAND)
    touched_s = touch(flight).aircraft.time_s
    flight.run(lambda: "disarmed" in events(flight))
    assert flight.aircraft.time_s < touched_s + 2 and flight.run().outcome == "landed"


def test_higher_ground_is_felt_while_it_leans_on_the_wind(tailsitter):
    flight = hovering(tailsitter, 22)
    blow(flight, (5.0, 0.0, 0.0))
    flight.run(seconds=6).aircraft.model.body["ground"] -= 16
    navigator(flight).set_mode(modes.LAND)
    assert touch(flight).runtime.autopilot.estimator.state[state.AIRSPEED] > 4
    assert throttle_us(flight.run(seconds=0.1)) < 1150


def test_it_waits_facing_a_wind_too_strong_for_its_rudder_and_lands_in_the_lull():
    flight = landing("vertigo", (7.0, 0.0, 0.0))
    flight.run(lambda: navigator(flight).goal[steering.EDGE_ON], 20).run(seconds=3)
    blow(flight, (9.5, 0.0, 0.0))
    flight.run(seconds=25)
    assert not (flight.over or navigator(flight).goal[steering.EDGE_ON])
    assert 1.5 < height(flight) < 5
    blow(flight, (3.0, 0.0, 0.0))
    assert flight.run().outcome == "landed"


def test_a_flat_battery_ends_the_wait():
    flight = landing("vertigo", (9.0, 0.0, 0.0)).run(seconds=25)
    assert flight.aircraft.foot_clearance_m > 1
    flight.runtime.autopilot.parameters.values[BAT_CRITICAL] = 1
    flat_s = flight.aircraft.time_s
    # Far below where it waits. In so much wind, its rudder may then hold it up for a while.
    assert flight.run(lambda: height(flight) < 1.5).aircraft.time_s < flat_s + 10


def test_it_lands_while_the_accelerometer_clips(tailsitter):
    flight = landing(tailsitter)
    inject(flight, Fault("accel_clipping", flight.aircraft.time_s))
    # Flat on its feet it gives the gyro no twitch, so the cut comes late, after a bounce.
    assert flight.run().outcome == "landed" and flight.touchdown_sink_m_s < 2.3


def test_a_blind_cut_in_the_air_is_taken_back():
    flight = landing("vertigo")
    inject(flight, Fault("accel_clipping", flight.aircraft.time_s))
    start_s = flight.run(lambda: height(flight) < 2.3).aircraft.time_s
    navigator(flight).phases.intent.touchdown._touch[touchdown._THRUST_CUT] = 1
    flight.run(seconds=1.2)
    assert 1 < since(flight, start_s, r.VELOCITY)[:, 2].max() < 2.5 and height(flight) > 0.2


def test_thrust_helps_a_rudder_that_a_gust_has_used_up():
    flight = landing("vertigo", (4.5, 0.0, 0.0))
    start_s = flight.run(lambda: height(flight) < 1.5).aircraft.time_s
    blow(flight, (7.5, 0.0, -2.0))
    flight.run(seconds=3)
    assert not flight.over and np.abs(tilts_deg(flight, start_s)[1]).max() < 60


def test_one_that_is_blown_away_from_its_point_lands_all_the_same():
    mission = plan(item(m.TAKEOFF, height=6), item(m.LAND, 15, 0))
    flight = flight_of("darko", plan=mission, parameters={"HOVER_SPEED": 0.5})
    flight.run(lambda: navigator(flight).phases.intent.landing)
    navigator(flight).phases.goal[steering.TARGET] += 30  # as if it had drifted so far
    assert navigator(flight.run(seconds=11)).phases.intent.descending


def test_edge_on_it_vanes_with_the_gusts(tailsitter, monkeypatch):
    flight = landing(tailsitter, (4.5, 0.0, 0.0))
    monkeypatch.setattr("firmware.guidance.landing._WAITING_M", 3.5)
    flight.run(lambda: height(flight) < 3.2)
    start_s = flight.aircraft.time_s
    blow(flight, (4.5, 2.0, 0.0))
    flight.run(seconds=2.5)
    assert abs(since(flight, start_s + 1, "w_mps").mean()) < 1  # of the gust's 2 m/s
    assert tilts_deg(flight, start_s)[0].min() > 60


def test_it_flies_a_route_and_holds_its_place_in_10_m_s_with_gusts_to_15(tailsitter):
    route = plan(
        item(m.TAKEOFF, height=20), item(m.WAYPOINT, 150, 0, 20), item(m.LOITER, 150, 150, 20)
    )
    flight = flight_of(tailsitter, plan=route, **breezy(2, wind=10))
    dryden, speeds = flight.wind.step, []

    def gusty(*arguments):
        """On top of the turbulence, 5 m/s more for a moment in every 15 s."""
        north, east, down = dryden(*arguments)
        cycle_s = flight.aircraft.time_s % 15
        more = 1 + 0.25 * (1 - math.cos(math.pi * max(cycle_s - 11, 0) / 2)) * (height(flight) > 5)
        speeds.append(more * math.hypot(north, east))
        return more * north, more * east, down

    flight.wind.step = gusty
    flight.run(lambda: navigator(flight).route.item == 2 and height(flight) > 5)
    assert (flight.record["phase"] == WING).any()
    navigator(flight).request_transition(False)
    start_s = flight.run(
        lambda: math.dist(flight.aircraft.position[:2], (150, 150)) < 4
    ).aircraft.time_s
    flight.run(seconds=30)
    assert not flight.over and max(speeds[-6000:]) > 15
    assert np.linalg.norm(since(flight, start_s, r.POSITION) - (150, 150, -20), axis=1).max() < 8
