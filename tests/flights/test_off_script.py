"""Used as a new pilot would use it: in the hand, at the wrong moment, with the wrong switch."""

import dataclasses
import math

import numpy as np
import pytest

from firmware import flight_state, modes, state
from firmware.flight_state import AT_REST, IN_HAND
from firmware.geography import Origin
from firmware.guidance import mission as m
from firmware.guidance.phases import GROUND, HOVER, TO_WING, WING
from firmware.state import AIRSPEED, RATES, VELOCITY
from hal.kernel import floats, store
from hal.outputs import MOTOR_IDLE_US, MOTOR_OFF_US, MOTORS
from host_sim.flight import record as r
from host_sim.flight.campaign.run import failsafes_fired as fired
from host_sim.flight.pilot.hands import LIFT_S, Hands
from host_sim.flight.sticks import Sticks
from tests.firmware.safety.support import motors_turn, move, standing
from tests.flights.support import (
    MAP,
    blow,
    events,
    flight_of,
    fly_until,
    height,
    hovering,
    item,
    phase,
    plan,
    since,
    straight,
)

pytestmark = pytest.mark.usefixtures("fast")


def commands(flight):
    return flight.runtime.autopilot.commands


def mode(flight):
    return flight.runtime.autopilot.navigator.mode


def is_armed(flight):
    return flight.runtime.autopilot.interlock.armed


def most_throttle_us(flight, start_s=0.0):
    return since(flight, start_s, r.PULSES)[:, :4].max()


def in_hand(airframe="mh850", wind_m_s=0, **parameters):
    """Armed, with nobody about to throw it."""
    flight = flight_of(
        airframe, sticks=Sticks(True), duration_s=100, wind_m_s=wind_m_s, parameters=parameters
    )
    move(flight.run(seconds=5), arm=1)
    assert is_armed(flight)
    return flight


def act(flight, action, seconds):
    flight.sticks.act(flight.aircraft.time_s, action)
    return flight.run(seconds=seconds)


@pytest.mark.parametrize("first", modes.DIRECT)
@pytest.mark.parametrize("then", [modes.ASSISTED, modes.HOLD, modes.RETURN, modes.MISSION])
def test_a_throttle_check_in_the_hand_is_no_flight(first, then):
    flight = in_hand(RC_MODE_LOW=first, RC_MODE_MIDDLE=then)
    assert motors_turn(move(flight, 1, throttle=-0.6))
    start_s = move(flight, 0.1, throttle=-1).aircraft.time_s
    move(flight, 3, mode=0)
    assert most_throttle_us(flight, start_s + 0.15) == MOTOR_OFF_US
    assert not is_armed(move(flight, arm=-1))


@pytest.mark.parametrize("airframe", ["mh850", "bat"])
@pytest.mark.parametrize(("speed_m_s", "wind_m_s"), [(2.5, 0), (4, 0), (5.2, 0), (4, 2)])
def test_the_motor_is_off_within_2_s_of_a_failed_throw(airframe, speed_m_s, wind_m_s):
    flight = in_hand(airframe, wind_m_s=wind_m_s)
    thrown_s = flight.aircraft.time_s + 0.3
    act(flight, f"throw {speed_m_s}", 5)
    assert flight.outcome == "flying" and flight.aircraft.foot_clearance_m < 0.05
    assert most_throttle_us(flight, thrown_s + 2) == MOTOR_OFF_US


@pytest.mark.parametrize("speed_m_s", [5, 5.5, 6, 6.5])
def test_a_failed_throw_in_a_crosswind_does_not_plough_on_at_full_power(speed_m_s):
    flight = in_hand()
    blow(flight, (0.5, 2.5, 0.0))
    act(flight, f"throw {speed_m_s}", 6)
    grounded = flight.record["clearance_m"] < 0.02
    powered = flight.record[r.PULSES][:, 0] > MOTOR_IDLE_US
    assert (grounded & powered).mean() * flight.aircraft.time_s < 1.5


@pytest.mark.parametrize(("clipping", "ploughing"), [(1, True), (0, False)])
def test_it_is_ploughing_though_bounces_have_sunk_the_estimate(clipping, ploughing):
    estimate, memory = floats(state.STATE.size), floats(flight_state._MEMORY.size)
    estimate[state.ATTITUDE], estimate[state.VELOCITY], memory[flight_state._SPEEDS + 2] = 1, 7, 7
    memory[flight_state._SLOWEST_M_S], memory[flight_state._HEIGHT_M] = 10, -1.5
    memory[flight_state._CLIPPING] = clipping
    assert flight_state._is_ploughing(estimate, memory, 1.0) == ploughing


@pytest.mark.parametrize("speed_m_s", [4, 6, 8])
@pytest.mark.parametrize("delay_s", [0, 0.03, 0.07])
def test_a_swing_that_does_not_let_go_is_no_throw(speed_m_s, delay_s):
    flight = act(in_hand().run(seconds=delay_s), f"swing {speed_m_s}", 3)
    assert most_throttle_us(flight) == MOTOR_OFF_US
    assert height(act(flight, "throw 11", 6)) > 8


@pytest.mark.parametrize("chosen", [modes.ATTITUDE, modes.MANUAL, modes.ASSISTED])
def test_a_throttle_blip_with_the_flight_switch_on_wing_leaves_it_standing(tailsitter, chosen):
    flight, _ = standing(tailsitter, parameters={"RC_MODE_LOW": chosen})
    move(move(flight, flight=1), arm=1)
    move(move(flight, 0.5, throttle=-0.8), 5, throttle=-1)
    assert flight.record["clearance_m"].max() < 0.01
    assert most_throttle_us(flight, flight.aircraft.time_s - 4.5) == MOTOR_IDLE_US


def test_a_throttle_check_in_attitude_mode_does_not_steer_against_the_ground():
    flight, _ = standing("vertigo", parameters={"RC_MODE_LOW": modes.ATTITUDE}, wind_m_s=3)
    move(move(flight, arm=1), 6, throttle=-0.4)
    assert not flight.over and most_throttle_us(flight) > 1400
    assert flight.record["clearance_m"].max() < 0.01


@pytest.mark.parametrize("chosen", ["hold", "return", "land"])
def test_a_mode_chosen_as_it_leaves_the_hand_flies_it(chosen):
    flight = act(act(in_hand(), "throw 11", 0.28), f"mode {chosen}", 8)
    assert is_armed(flight) and height(flight) > 8


def test_a_carried_tailsitter_idles_and_refuses_to_take_off(tailsitter):
    flight = in_hand(tailsitter)
    state = flight.runtime.autopilot.flight
    assert state.situation == AT_REST
    act(flight, "carry 5", 3)
    assert state.situation == IN_HAND
    assert commands(flight).take_off() == "it is being carried"
    flight.run(seconds=7)  # held still
    assert commands(flight).set_mode(modes.MISSION) == "it is being carried"
    assert act(flight, "put_down", LIFT_S + 2).runtime.autopilot.flight.situation == AT_REST
    assert most_throttle_us(flight) == MOTOR_IDLE_US
    assert commands(flight).take_off(3) is None
    assert height(flight.run(seconds=5)) > 2


def test_picked_up_while_it_spools_up_it_waits():
    flight = in_hand("darko")
    commands(flight).take_off()
    Hands(flight.aircraft, True, 0.0).carry(4)
    assert most_throttle_us(flight.run(seconds=5)) == MOTOR_IDLE_US


@pytest.mark.parametrize("chosen", modes.PILOTED)
def test_on_the_ground_a_throttle_that_was_left_open_starts_nothing(chosen):
    flight = in_hand("darko")
    commands(flight).set_mode(modes.HOLD)
    move(flight, throttle=1)
    assert commands(flight).set_mode(chosen) is None
    assert most_throttle_us(flight.run(seconds=2)) == MOTOR_IDLE_US
    assert events(flight)[-1] == "close the throttle first"
    assert most_throttle_us(move(move(flight, throttle=-1), throttle=1)) > 1700


def assisted(airframe="vertigo", at_m=15, **options):
    flight = move(hovering(airframe, at_m, **options), 0.1, throttle=0)
    assert commands(flight).set_mode(modes.ASSISTED) is None
    return flight


def test_after_an_aborted_transition_assisted_holds_obeys_and_says_so():
    flight = move(assisted(parameters={"TRANS_TIMEOUT": 2}), 12, flight=1)
    assert "transition aborted: hovering" in events(flight)
    held = flight.aircraft.position
    assert math.dist(flight.run(seconds=5).aircraft.position, held) < 1.5
    assert move(flight, 5, pitch=-1).aircraft.velocity[0] < -2


@pytest.mark.parametrize("how", ["sticks", "command"])
def test_a_return_flies_at_the_speed_that_was_priced(how):
    flight = fly_until(move(assisted("darko"), flight=1), WING)
    if how == "sticks":
        move(flight, throttle=1)
    else:
        commands(flight).set_speed(22)
    assert flight.run(seconds=20).record["airspeed_mps"][-1] > 20
    commands(flight).set_mode(modes.RETURN)
    assert flight.run(seconds=15).record["airspeed_mps"][-1] == pytest.approx(16, abs=1)


@pytest.mark.parametrize("commanded", [False, True])
@pytest.mark.parametrize("chosen", [modes.ASSISTED, modes.ATTITUDE])
def test_a_pilot_who_takes_over_while_it_lines_up_has_it(chosen, commanded):
    flight = move(hovering("darko", 5), 0.1, throttle=0.25)
    if commanded:
        commands(flight).request_transition(True)
    else:
        commands(flight).go_to(*MAP.to_global(-300, 0), 20)
    flight.run(seconds=1)
    assert commands(flight).set_mode(chosen) is None
    assert set(flight.run(seconds=8).record["phase"]) == {GROUND, HOVER}


@pytest.mark.parametrize("how", ["transition", "go-to", "mission", "assisted"])
def test_the_wing_has_a_minimum_height(how):
    low = plan(
        item(m.TAKEOFF, height=2), item(m.LOITER_TIME, params=(4,)), item(m.LOITER, 300, 0, 2)
    )
    flight = flight_of("darko", plan=low)
    flight.run(lambda: height(flight) > 1.5)
    if how == "go-to":
        commands(flight).go_to(*MAP.to_global(300, 0), 0)
    elif how != "mission":
        move(flight, 0.1, throttle=0)
        commands(flight).set_mode(modes.HOLD if how == "transition" else modes.ASSISTED)
        commands(flight).request_transition(True)
    move(fly_until(flight, WING), 25, pitch=1)
    assert -flight.record["down_m"][flight.record["phase"] >= TO_WING].max() > 8.5


@pytest.mark.parametrize("by_mission", [False, True])
def test_a_paused_take_off_finishes_its_climb(by_mission):
    flight, _ = standing(plan=straight(30))
    commands(flight).arm()
    assert (
        commands(flight).start_mission() if by_mission else commands(flight).take_off(30)
    ) is None
    flight.run(lambda: height(flight) > 4)
    commands(flight).pause()
    assert height(flight.run(seconds=4)) < 7
    assert commands(flight).resume() is None
    flight.run(lambda: height(flight) > 29, seconds=15)
    assert height(flight) > 29 and set(flight.record["phase"]) == {GROUND, HOVER}


def test_a_paused_return_or_go_to_continues_as_that():
    flight = hovering("darko", 8)
    commands(flight).go_to(*MAP.to_global(20, 0), 8)
    for then in (modes.GUIDED, modes.RETURN):
        commands(flight).set_mode(then)
        commands(flight.run(seconds=1)).pause()
        assert commands(flight.run(seconds=1)).resume() is None and mode(flight) == then
        assert flight.run(seconds=9).aircraft.position[0] == pytest.approx(20 * (then != 3), abs=3)


@pytest.mark.parametrize("chosen", [None, 3])
def test_the_next_flight_starts_from_the_item_chosen_after_landing(chosen):
    hops = [item(m.WAYPOINT, north, 0, 3) for north in (3, 5, -4)]
    route = plan(item(m.TAKEOFF, height=3), *hops, item(m.LAND))
    flight = flight_of("darko", plan=route, duration_s=200)
    flight.run(lambda: is_armed(flight)).run(lambda: not is_armed(flight)).run(seconds=2)
    assert chosen is None or commands(flight).set_item(chosen) is None
    start_s = flight.aircraft.time_s
    assert (commands(flight).set_mode(modes.MISSION) or commands(flight).arm()) is None
    flight.run(lambda: height(flight) > 2)
    assert set(since(flight, start_s + 0.1, "item")) == {chosen or 0}


@pytest.mark.parametrize("at_m", [11, 3])
def test_a_transition_asked_for_in_the_final_descent_is_refused(at_m):
    flight = hovering("darko", 12)
    commands(flight).set_mode(modes.LAND)
    flight.run(lambda: height(flight) < at_m)
    assert commands(flight).request_transition(True) == "it is landing"
    assert events(move(flight, flight=1))[-1] == "refused: it is landing"
    commands(flight).pause()
    assert set(flight.run(seconds=10).record["phase"]) == {GROUND, HOVER}


def test_carried_6_km_it_flies_the_mission_that_is_here_and_not_the_one_that_was():
    flight, autopilot = standing()

    def moved(readings):
        if fix := readings.fix:
            latitude, _ = Origin(fix.latitude, fix.longitude).to_global(6000, 0)
            readings.fix = dataclasses.replace(fix, latitude=latitude)

    flight.before_tick.append(moved)
    commands(flight.run(seconds=3)).set_mode(modes.MISSION)
    assert autopilot.navigator.home[0] == pytest.approx(6000, abs=10)
    assert commands(flight).arm() == "the mission starts over 5 km away"
    commands(flight).replace_mission(straight(length=6200).mission)
    assert commands(flight).arm() is None


@pytest.mark.parametrize(
    "name", ["BAT_CELLS", "BAT_CAPACITY", "MAG_DECLINATION", "SERVO2_REVERSE", "SERVO1_MIN"]
)
def test_what_would_upset_a_flight_cannot_be_set_while_armed(name):
    flight = in_hand("darko")
    parameters = flight.runtime.autopilot.parameters
    before = parameters.get(name)
    assert commands(flight).set_parameter(name, before + 1) == f"{name} cannot change while armed"
    assert commands(flight).set_parameter(name, before) is None and parameters.get(name) == before
    commands(flight).disarm()
    assert commands(flight).set_parameter(name, before + 1) is None


@pytest.mark.parametrize("chosen", modes.PILOTED)
@pytest.mark.parametrize("during", [HOVER, WING])
def test_no_mode_chosen_over_the_link_hands_it_to_a_closed_throttle(chosen, during):
    flight = fly_until(flight_of("darko", plan=straight(10)), during, 2)
    refusal = commands(flight).set_mode(chosen)
    unflyable = during == HOVER and chosen in (modes.MANUAL, modes.DAMPED)
    assert refusal.endswith("choose assisted" if unflyable else "centre it first")
    assert mode(flight) == modes.MISSION
    assert (commands(move(flight, 0.1, throttle=0.2)).set_mode(chosen) is None) != unflyable


def test_a_hold_chosen_on_touching_down_does_not_sit_there_under_power():
    flight = hovering("darko", 4)
    commands(flight).set_mode(modes.LAND)
    flight.run(lambda: flight.aircraft.foot_clearance_m <= 0).run(seconds=0.1)
    commands(flight).pause()
    flight.run(seconds=5)
    assert height(flight) > 0.5 or most_throttle_us(flight, flight.aircraft.time_s - 3) <= 1050


def test_let_down_with_the_sticks_left_over_it_slows_before_it_touches():
    flight = move(assisted("darko", 6), 25, throttle=-1, roll=-0.7, pitch=-0.7)
    assert flight.outcome == "landed" and math.hypot(*flight.aircraft.position[:2]) > 4


def test_let_down_too_gently_for_an_impact_it_still_disarms():
    flight = move(assisted("darko", 2), 30, throttle=-0.25)
    assert (flight.outcome, fired(flight), phase(flight)) == ("landed", [], GROUND)
    assert np.all(flight.record["armed"][flight.record["clearance_m"] > 0.05])


@pytest.mark.parametrize("airframe", ["mh850", "bat"])
def test_a_throttle_check_in_the_hand_teaches_it_no_wind(airframe):
    flight = in_hand(airframe, RC_MODE_LOW=modes.DAMPED)
    move(move(move(flight, 3, throttle=-0.5), 0.1, throttle=-1), mode=0)
    assert abs(flight.runtime.autopilot.estimator.state[AIRSPEED]) < 1
    assert height(act(flight, "throw 11", 6)) > 8


def test_a_stick_held_a_little_low_lands_it_without_bouncing(tailsitter):
    flight = in_hand(tailsitter, wind_m_s=2)
    move(move(flight, 3, throttle=0.6), 1, throttle=0)
    move(flight, 0, throttle=-0.5).run(lambda: flight.aircraft.foot_clearance_m <= 0, seconds=30)
    touched_s = flight.aircraft.time_s
    assert not is_armed(flight.run(seconds=5))
    assert most_throttle_us(flight, touched_s + 0.3) <= MOTOR_IDLE_US


@pytest.mark.parametrize(("north_m", "climbs"), [(5, False), (15, True)])
def test_a_return_chosen_at_touchdown_does_not_drag_it_home(tailsitter, north_m, climbs):
    route = plan(item(m.TAKEOFF, height=4), item(m.LAND, north_m, 0))
    flight = flight_of(tailsitter, plan=route)
    flight.run(lambda: height(flight) > 3).run(lambda: flight.aircraft.foot_clearance_m < 0.05)
    start_s = flight.aircraft.time_s
    commands(flight).set_mode(modes.RETURN)
    assert flight.run().outcome == "landed"
    assert (since(flight, start_s, r.POSITION)[:, 2].min() < -2) == climbs
    assert flight.aircraft.position[0] == pytest.approx(0 if climbs else north_m, abs=3)


def test_the_top_of_a_climb_on_little_thrust_is_no_landing(tailsitter):
    flight = hovering(tailsitter)
    autopilot = flight.runtime.autopilot
    for field in (VELOCITY, RATES):
        store(autopilot.estimator.state, field, (0, 0, 0))
    store(autopilot.pulses_us, 0, [1400] * MOTORS)
    for step in range(25):
        autopilot.flight.update(True, True)
        assert autopilot.flight.airborne == (step < 19)


def test_a_hover_that_was_taken_for_rest_is_airborne_again_once_it_has_sunk(tailsitter):
    flight = hovering(tailsitter)
    state = flight.runtime.autopilot.flight
    commands(flight).set_parameter("HOVER_SINK", 0.7)
    commands(flight).go_to(0, 0, 10)
    flight.run(seconds=1)
    state.airborne = False
    state._rest_here()
    assert flight.run(seconds=3) and state.airborne and motors_turn(flight)
