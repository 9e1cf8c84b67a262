"""Tailsitters that cannot hold every speed, and gains flown on another aircraft."""

import math

import pytest

from firmware.guidance import mission as m
from firmware.guidance.phases import HOVER, TO_HOVER, TO_WING, WING
from firmware.state import HEADING
from host_sim.airframes import load_airframe
from host_sim.design.tuning.schedule import design
from host_sim.flight import record as r
from host_sim.flight.figures import summarise
from host_sim.world.plant.model import shift_mass_centre
from tests.flights.support import (
    blow,
    events,
    flight_of,
    fly_until,
    height,
    hovering,
    item,
    navigator,
    plan,
    since,
    straight,
)
from tests.host_sim.airframes.edits import edited

pytestmark = pytest.mark.usefixtures("fast")

ROUTE = plan(item(m.TAKEOFF, height=20), item(m.WAYPOINT, 200, 0, 20), item(m.LAND, 300, 0))


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    """Its elevons cannot hold the nose up from about 2 to 8 m/s."""
    folder = tmp_path_factory.mktemp("weak")
    return load_airframe(edited(folder, "tyto", "travel_deg = 40.0", "travel_deg = 16.0"))


@pytest.fixture
def real(shared_data):
    return lambda name: load_airframe(shared_data.parent / "aircraft" / f"{name}.toml")


def assert_flies_as_planned(airframe):
    made, summary = design(airframe), summarise(flight_of(airframe, plan=ROUTE).run())
    out, back = (change["height_excursion_m"] for change in summary["transitions"])
    planned_m = made.zoom.height_change_m if made.zoom else 0.0
    assert (summary["outcome"], made.margin_problem) == ("landed", "")
    assert out < 1 and planned_m / 2 <= back < max(planned_m + 1, 1.3 * planned_m)


def test_it_zoom_climbs_through_its_band_as_planned(weak):
    assert design(weak).zoom
    assert_flies_as_planned(weak)


@pytest.mark.parametrize("name", ["cyclone", "swan"])
def test_real_aircraft_fly_as_their_builders_describe_them(real, name):
    assert_flies_as_planned(real(name))


def test_one_too_clean_to_brake_pulls_up_at_once():
    flight = flight_of("skycat", plan=ROUTE).run()
    assert flight.outcome == "landed" and "transition stuck: pulling up" not in events(flight)
    assert summarise(flight)["transitions"][1]["height_excursion_m"] < 3


def test_one_that_cannot_roll_out_of_a_turn_pulls_up_and_hovers_home():
    flight = fly_until(flight_of("quadtailsitter", plan=straight()), WING, 2)
    model = flight.aircraft.model
    shift_mass_centre(model, (0.0, 0.04, 0.0))  # more than its torque can hold at speed
    fly_until(flight, TO_HOVER)
    shift_mass_centre(model, (0.0, -0.04, 0.0))
    assert "cannot steer on the wing: return" in events(flight)
    assert math.hypot(*fly_until(flight, HOVER).aircraft.velocity) < 5
    assert not flight.run(seconds=10).over and height(flight) > 20


def test_blown_onto_its_back_it_stands_up_again(weak):
    flight = hovering(weak)
    heading = navigator(flight).phases.state[HEADING : HEADING + 3]
    blow(flight, tuple(7 * each for each in heading))
    start_s = flight.run(seconds=1.5).aircraft.time_s
    blow(flight, (0.0, 0.0, 0.0))
    flight.run(seconds=12)
    assert navigator(flight).phases.phase == HOVER and math.hypot(*flight.aircraft.velocity) < 3
    assert since(flight, start_s, "down_m").max() < -15


def test_a_zoom_climb_can_turn_back(weak):
    flight = fly_until(flight_of(weak, plan=straight()), WING, 3)
    commands, phases = flight.runtime.autopilot.commands, navigator(flight).phases
    commands.request_transition(False)
    assert flight.run(lambda: phases.zooming, seconds=10).run(seconds=0.2) and phases.zooming
    commands.request_transition(True)
    assert flight.run(seconds=0.2) and (phases.phase, phases.zooming) == (TO_WING, False)
    assert flight.run(seconds=8) and phases.phase == WING and abs(height(flight) - 30) < 3


def test_in_a_wind_inside_its_band_it_stays_in_hover(weak):
    flight = hovering(weak)
    blow(flight, (-5.0, 0.0, 0.0))
    start_s = flight.run(seconds=15).aircraft.time_s
    flight.run(seconds=10)
    assert navigator(flight).phases.phase == HOVER and abs(height(flight) - 20) < 3
    assert since(flight, start_s, r.AIR)[:, 0].max() < design(weak).stalled_band[0] + 1


def test_the_gains_of_a_flattering_file_still_bring_it_to_a_hover(real):
    flight = flight_of(real("cyclone_adjusted"), plant=real("cyclone"), plan=ROUTE)
    fly_until(fly_until(flight, TO_HOVER), HOVER)
    assert flight.aircraft.velocity[0] < 7
    assert flight.run().outcome == "landed" and flight.record["down_m"].min() > -(20 + 25)


def test_a_late_transition_is_no_hover_until_it_is_slow(tailsitter):
    flight = fly_until(flight_of(tailsitter, plan=straight()), WING, 3)
    commands = flight.runtime.autopilot.commands
    commands.set_parameter("TRANS_TIMEOUT", 1)
    commands.request_transition(False)
    fly_until(flight, HOVER)
    assert "transition stuck: pulling up" in events(flight) and flight.aircraft.velocity[0] < 3
    assert flight.run(seconds=15) and not flight.over and flight.record["down_m"].min() > -55


def test_it_pulls_firmly_out_of_a_downdraught():
    flight = fly_until(flight_of("skycat", plan=straight(20)), WING, 3)
    start_s, start_m = flight.aircraft.time_s, height(flight)
    blow(flight, (0.0, 0.0, 5.0))
    lost_m = start_m + since(flight.run(seconds=5), start_s, "down_m").max()
    assert lost_m < 12
