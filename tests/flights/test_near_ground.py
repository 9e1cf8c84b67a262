"""prophang near the ground and near walls, judged by the plant's truth."""

import dataclasses
import math

import numpy as np
import pytest

from firmware import modes
from firmware.control.signals import DEMAND_THRUST_CUT
from firmware.guidance import mission as m
from firmware.guidance.phases import HOVER, WING
from firmware.state import DOWN, HEADING
from host_sim.analysis import trials
from host_sim.analysis.trials import TRIALS, clearance_m, example
from host_sim.flight import record as r
from host_sim.flight.simulation import Flight
from host_sim.world.proximity import Scene, load_scene
from host_sim.world.proximity.scene import EXAMPLES
from tests.flights.support import (
    blow,
    events,
    flight_of,
    fly_until,
    height,
    item,
    navigator,
    phase,
    plan,
    since,
    straight,
)

pytestmark = pytest.mark.usefixtures("fast")

PULLING_UP = "obstacle ahead: pulling up"


def scene(**tables):
    return Scene.model_validate({"format": 1, **tables})


def with_sensors(scenario, **changes):
    sensors = scenario.airframe.sensors.model_copy(update=changes)
    airframe = scenario.airframe.model_copy(update={"sensors": sensors})
    return dataclasses.replace(scenario, airframe=airframe)


def wind(speed_m_s, from_deg):
    angle = math.radians(from_deg)
    return (-speed_m_s * math.cos(angle), -speed_m_s * math.sin(angle), 0.0)


def facing_deg(flight):
    state = flight.runtime.autopilot.estimator.state
    return math.degrees(math.atan2(state[HEADING + 1], state[HEADING])) % 360


def test_it_pulls_up_from_five_metres_a_second_hovers_and_then_lands():
    flight, pull = trials.fly_at_wall(example("wall"))
    assert pull.speed_m_s[0] == pytest.approx(5, abs=0.2)
    assert pull.upright_s < 0.55
    assert pull.forward_m.max() < 3.2
    settled = pull.time_s > 6
    assert pull.speed_m_s[settled].max() < 0.4
    assert np.abs(pull.pitch_deg[settled] - 90).max() < 10
    assert flight.run(seconds=70).outcome == "landed"
    assert flight.aircraft.position[0] < 15
    assert clearance_m(flight) > 2
    assert events(flight).count(PULLING_UP) == 1


def test_in_turbulence_it_stops_short_of_a_wall_and_lands():
    flight, passed, figures = TRIALS["wall"](seed=128, turbulence="light")
    assert passed, (flight.reason, figures)
    assert figures["clearance_m"] > 1.5


def test_with_a_quartering_tailwind_it_pulls_up_and_rolls_to_face_the_wind():
    flight = fly_until(Flight(example("wall")), WING)
    blow(flight, wind(4.0, from_deg=150))
    flight.run(lambda: navigator(flight).mode == modes.HOLD).run(seconds=4)
    assert facing_deg(flight) == pytest.approx(150, abs=35)
    flight.run(seconds=3)
    assert clearance_m(flight) > 0.5
    assert height(flight) < 20


def test_a_gust_that_overpowers_the_rudder_is_faced():
    flight = trials.hover(scene())
    blow(flight, wind(5.0, from_deg=120))
    flight.run(seconds=6)
    assert not flight.over, flight.reason
    assert facing_deg(flight) == pytest.approx(120, abs=25)
    assert height(flight) < 6  # the thrust that helps the rudder lifts it too


def test_an_updraught_does_not_pass_for_the_ground():
    flight = flight_of("prophang", plan=plan(item(m.TAKEOFF, height=3), item(m.LAND)))
    flight.run(lambda: navigator(flight).is_descending() and height(flight) < 2.2)
    blow(flight, (0.0, 0.0, -6.0))
    demand = flight.runtime.autopilot.controller.demand
    flight.run(lambda: demand[DEMAND_THRUST_CUT] > 0, seconds=2)
    assert demand[DEMAND_THRUST_CUT] == 0
    assert height(flight) > 1


def test_an_order_after_the_pull_up_is_obeyed():
    flight = Flight(example("wall"))
    flight.run(lambda: navigator(flight).mode == modes.HOLD).run(seconds=0.2)
    assert navigator(flight).set_mode(modes.LAND) is None
    flight.run(lambda: navigator(flight).is_descending() and height(flight) < 9, seconds=15)
    assert (navigator(flight).mode, flight.outcome) == (modes.LAND, "flying")
    assert height(flight) < 9


def test_any_airframe_hits_a_wall_that_it_cannot_see():
    wall = load_scene(EXAMPLES / "wall.toml")
    flight = flight_of("darko", plan=straight(12), scene=wall).run(seconds=40)
    assert (flight.outcome, flight.reason) == ("crashed", "hit walls[1]")
    assert flight.aircraft.position[0] == pytest.approx(44.9, abs=0.4)
    assert not flight.runtime.autopilot.parts


def test_it_flies_a_corridor_without_gps_because_of_its_side_flow():
    """The compass is 6 degrees out, so the route leads into a wall."""
    scenario = example("corridor", parameters={"MAG_DECLINATION": 8})
    flight = Flight(scenario).run(seconds=60)
    assert flight.outcome == "landed"
    assert flight.aircraft.position[0] == pytest.approx(35, abs=1.5)
    assert clearance_m(flight) > 0.4
    assert flight.runtime.autopilot.estimator.origin is None
    blinkered = Flight(with_sensors(scenario, flow=["down"])).run(seconds=60)
    assert blinkered.reason.startswith("hit walls")


def test_on_the_wing_it_turns_away_from_a_wall_that_closes_in():
    wall = {"from_m": [20, 4], "to_m": [70, -0.5], "height_m": 20}
    flight = Flight(example("wall", scene=scene(walls=[wall])))
    flight.run(lambda: flight.aircraft.position[0] > 72, seconds=45)
    assert phase(flight) == WING
    assert not flight.over, flight.reason
    assert clearance_m(flight) > 0.4


def test_it_hovers_for_a_minute_without_gps():
    flight, passed, figures = TRIALS["hover"]()
    assert passed, (flight.reason, figures)
    assert height(flight) == pytest.approx(1.5, abs=0.15)


def test_it_does_not_lurch_when_gps_goes_and_returns():
    flight = trials.hover(scene(), seed=2).run(seconds=4)
    start_s, estimator = flight.aircraft.time_s, flight.runtime.autopilot.estimator

    def jam(readings):
        if flight.aircraft.time_s < start_s + 15:
            readings.fix = None

    flight.before_tick.append(jam)
    flight.run(lambda: not estimator.has_position(), seconds=14)
    assert estimator.has_position()
    assert not estimator.gps.in_use
    flight.run(seconds=9)
    assert estimator.gps.in_use
    assert navigator(flight).mode == modes.MISSION
    assert np.linalg.norm(since(flight, start_s, r.VELOCITY), axis=1).max() < 0.4


def test_a_mission_begun_without_gps_keeps_its_waypoints_when_gps_arrives():
    indoors = scene(no_gps=[{"centre_m": [0, 0], "size_m": [30, 30, 9]}])
    flight = Flight(example("corridor", scene=indoors, parameters=trials.WITHOUT_GPS)).run()
    assert flight.outcome == "landed"
    assert flight.runtime.autopilot.estimator.gps.in_use
    assert math.dist(flight.aircraft.position[:2], (35, 0)) < 2.5


def test_flow_alone_does_not_arm_it_unasked():
    flight = Flight(example("corridor", parameters={"ARM_WITHOUT_GPS": 0})).run(seconds=5)
    assert flight.runtime.autopilot.supervisor.arming_problem() == "no GPS position"


def test_over_a_blank_floor_it_knows_that_it_is_lost():
    flight = trials.hover(scene(gps=False, ground={"texture": 0.05})).run(seconds=9)
    assert "position lost: land" in events(flight)


def test_it_finds_the_ground_by_range_when_the_barometer_has_drifted():
    hop = plan(item(m.TAKEOFF, height=14), item(m.LOITER_TIME, params=(12,)), item(m.LAND))
    flight = fly_until(flight_of("prophang", plan=hop), HOVER, then_s=6)
    start_s = flight.aircraft.time_s

    def drift(readings):  # it comes to think itself 3 m higher than it is
        rise_m = min(0.25 * (flight.aircraft.time_s - start_s), 3.0)
        if readings.pressure_pa:
            readings.pressure_pa -= 11.8 * rise_m

    flight.before_tick.append(drift)
    flight.run(lambda: height(flight) < 3)
    assert -flight.runtime.estimate[DOWN] - height(flight) > 1.5
    assert flight.runtime.autopilot.flight.height_m() == pytest.approx(height(flight), abs=0.2)
    assert flight.run().outcome == "landed"
    assert flight.touchdown_sink_m_s < 0.8


def test_flow_gives_the_height_above_a_roof_beyond_the_rangefinders_reach():
    roof = {"centre_m": [70, 0], "size_m": [100, 60, 6]}
    flight = flight_of("prophang", plan=straight(18), scene=scene(boxes=[roof]))
    flight.run(lambda: flight.aircraft.position[0] > 70, seconds=60)
    errors_m = []
    for _ in range(8):
        flight.run(seconds=1)
        errors_m.append(flight.runtime.autopilot.flight.height_m() - (height(flight) - 6))
    assert sum(errors_m) / len(errors_m) == pytest.approx(0, abs=1.2)
    assert height(flight) == pytest.approx(18, abs=1.5)


def test_a_box_below_does_not_make_it_jump():
    box = {"centre_m": [15, 0], "size_m": [6, 6, 1]}
    route = plan(item(m.TAKEOFF, 0, height=3), item(m.WAYPOINT, 30, 0, 3), item(m.LOITER))
    flight = Flight(example("", scene=scene(gps=False, boxes=[box]), plan=route)).run(seconds=20)
    over = flight.record["north_m"] > 8
    assert flight.aircraft.position[0] == pytest.approx(30, abs=1.5)
    assert np.ptp(flight.record["down_m"][over]) < 0.6


def test_a_silent_sensor_is_reported():
    flight = Flight(example("wall"))
    flight.before_tick.append(lambda readings: (readings.ranges_m or {}).pop("forward", None))
    assert "forward range or flow sensor is silent" in events(flight.run(seconds=3))


def test_prophang_flies_the_demo_without_a_false_alarm():
    flight = flight_of("prophang")
    flight.run(lambda: navigator(flight).is_descending())
    assert flight.runtime.autopilot.flight.height_m() == pytest.approx(
        height(flight), abs=5
    )  # by flow
    flight.run()
    assert flight.outcome == "landed"
    assert events(flight) == ["mode: mission", "armed", "mission: returning", "disarmed"]
