"""Each row of the failsafes: all of its signs act in their time, and any fewer never do."""

import math

import pytest

from firmware import flight_state, health, modes, power, radio
from firmware import state as s
from firmware.control.signals import COLLECTIVE, COLLECTIVE_BIAS, TARGET
from firmware.estimation.gps import SPEED_SQUARED
from firmware.guidance.phases import GROUND, HOVER, WING
from firmware.modes import ASSISTED, ATTITUDE, GLIDE, HOLD, LAND, MANUAL, RETURN
from firmware.safety import fence
from firmware.sensing import PRESSURE_ALTITUDE
from hal.kernel import store
from hal.sensors import GPS_VELOCITY_MM_S
from tests.firmware.safety.desk import Desk
from tests.firmware.safety.support import circle, fence_of

DISARMED = "disarming"


def arrange(desk, signs):
    """The signs, by name. What is not named is as in a healthy flight."""
    get, state = signs.get, desk.state
    if "pitch" in signs:
        desk.pitch(signs["pitch"], get("target"))
    for name, field in (("turning", s.RATES), ("speed", s.VELOCITY), ("sink", s.SINK_RATE)):
        state[field] = get(name, state[field])
    state[s.AIRSPEED] = get("airspeed", state[s.AIRSPEED])
    state[s.POSITION], state[s.WIND] = get("north", 0), get("wind", 0)
    state[s.DOWN] = desk.flight.ground_down - get("height", 30)
    pitch = math.radians(get("pitch", 90 if desk.navigator.phases.phase == HOVER else 10))
    axial, normal = get("axial", 9.81 * math.sin(pitch)), 9.81 * math.cos(pitch)
    force = (axial * math.cos(pitch) - normal * math.sin(pitch) + get("forward", 0), 0)
    store(state, s.MEAN_FORCE, (*force, -axial * math.sin(pitch) - normal * math.cos(pitch)))
    desk.control[COLLECTIVE], desk.control[COLLECTIVE_BIAS] = get("collective", 0.5), get("bias", 0)
    desk.power[power.DRAW_SHARE] = get("draw", 1)
    desk.charge(get("charge", 1)).autopilot.power.measured = get("measured", True)
    desk.estimator.unhealthy = get("unhealthy", 0)
    desk.estimator.gps.in_use, desk.rc.connected = get("gps", True), get("rc", True)
    if "joystick" in signs:
        desk.rc.on_joystick, desk.rc.joystick = True, signs["joystick"]
    desk.flight.situation = get("situation", desk.flight.situation)
    desk.flight.ground_certainty = get("ground", flight_state.ASSUMED)
    desk.navigator.phases.intent.recovering = get("recovering", False)
    if "gps_speed" in signs:
        desk.estimator.gps._silence = 0
        desk.estimator.gps.motion[SPEED_SQUARED] = signs["gps_speed"] ** 2
    return desk


def flown(signs):
    options = {"airframe": signs.get("airframe", "darko"), **signs.get("parameters", {})}
    desk = Desk(**options).flying(signs.get("mode", HOLD), signs.get("wing", False)).run(0.5)
    return arrange(desk, signs)


ASKEW = {"pitch": 30, "target": 90, "speed": 0.9, "turning": 0.45}
LYING = {"pitch": 40, "collective": 0.9, "bias": 0.3}
SPIN = {"turning": 9, "draw": 0.35}
CENTRED = (0.0, 0.0, 0.0, 0.0)
FALL = {"sink": 6, "height": 3.8}
WEAK = FALL | {"collective": 0.9, "axial": 8, "airspeed": 7}
NO_THRUST = {"wing": True, "collective": 0.75, "bias": 0.48, "axial": 0.7, "speed": 18}
GLIDING = NO_THRUST | {"draw": -1, "forward": -0.5, "axial": 0.9}

# Message, action, seconds, signs; then changes to those, each of which clears it.
# fmt: off
ROWS = [
    ("crash", DISARMED, 1, ASKEW, [{"speed": 1.1}, {"turning": 0.55}, {"pitch": 55},
                                   {"mode": MANUAL}, {"mode": modes.DAMPED}]),
    ("crash", DISARMED, 1, ASKEW | {"speed": 4, "gps_speed": 0.4}, [{"gps_speed": 0.6},
                                                                     {"turning": 0.55}]),
    ("crash", DISARMED, 1, LYING, [{"pitch": 50}, {"collective": 0.8}, {"bias": 0.2}]),
    ("crash", DISARMED, 1, {"situation": flight_state.UPSET}, [{"speed": 1.1}]),
    ("crash", DISARMED, 1, {"recovering": True, "pitch": 40}, [{"pitch": 50},
                                                               {"recovering": False}]),
    ("spinning", DISARMED, 0.3, SPIN, [{"turning": 7}, {"draw": 0.45}, {"draw": -1},
                                       {"mode": MANUAL}]),
    ("spinning", DISARMED, 0.3, SPIN | {"draw": 0, "mode": ATTITUDE}, []),
    ("falling", DISARMED, 0.5, FALL | {"turning": 9}, [
        {"turning": 7}, {"sink": 4.5, "height": 2}, {"height": 4.3}, {"mode": MANUAL},
        {"ground": flight_state.UNKNOWN}]),
    ("falling", DISARMED, 0.9, WEAK, [{"collective": 0.8}, {"axial": 10.5}, {"airspeed": 9},
                                      {"height": 4.3}, {"mode": MANUAL}, {"sink": 6, "pitch": -40},
                                      {"airframe": "mh850", "speed": 0, "airspeed": 2},
                                      {"unhealthy": health.CLIPPING}]),
    ("falling", DISARMED, 0.9, WEAK | {"pitch": 0, "speed": 2.5}, [{"speed": 3.5}]),
    ("motor out", "glide", 1, NO_THRUST | {"draw": 0.15}, [
        {"draw": 0.25}, {"draw": -1, "axial": 0.9, "pitch": 0}, {"collective": 0.65},
        {"bias": 0.4}, {"axial": 1.3}, {"speed": 19.5}, {"wing": False, "speed": 2},
        {"wind": -2}, {"mode": GLIDE}]),
    ("motor out", "glide", 1, GLIDING, [{"draw": 0.25}, {"pitch": 0, "forward": -1.05}]),
    ("battery critical", "land", 2, {"charge": 0.06}, [{"charge": 0.3}, {"measured": False},
                                                       {"parameters": {"BAT_CAPACITY": 0}}]),
    ("position lost", "land", 5, {"gps": False}, []),
    ("battery low", "return", 2, {"charge": 0.14}, [{"charge": 0.16}, {"measured": False},
                                                    {"parameters": {"BAT_CAPACITY": 0}}]),
    ("fence breached", "return", 0.1, {"north": 101, "parameters": {"FENCE_RADIUS": 100}},
     [{"north": 99}, {"parameters": {}}]),
    ("fence breached", "return", 0.1, {"height": 41, "parameters": {"FENCE_CEILING": 40}},
     [{"height": 39}]),
    ("RC lost", "return", 0, {"rc": False, "mode": ASSISTED, "parameters": {"FS_LINK_TIME": 0}},
     [{"rc": True}, {"mode": HOLD}, {"joystick": CENTRED}]),
    ("joystick lost", "return", 0, {"joystick": None, "mode": ASSISTED},
     [{"joystick": CENTRED}, {"mode": HOLD}]),
    ("link lost", "return", 5, {"rc": False}, [{"parameters": {"FS_LINK_TIME": 0}}]),
    ("barometer failed", "return", 2, {"unhealthy": health.BAROMETER},
     [{"unhealthy": health.PITOT}]),
]
# fmt: on


@pytest.mark.parametrize(("name", "action", "seconds", "signs"), [row[:4] for row in ROWS])
def test_a_row_acts_once_in_its_time(name, action, seconds, signs):
    desk = flown(signs)
    assert name not in desk.run(seconds).active
    assert f"{name}: {action}" in desk.run(0.1).said()
    assert name in desk.active and desk.is_armed == (action != DISARMED)
    assert action == DISARMED or modes.NAMES[desk.mode] == action
    assert desk.motors_turn() == (action != DISARMED and signs.get("draw") != 0.15)
    assert not [text for text in desk.run(3).said() if name in text]


@pytest.mark.parametrize(
    ("name", "seconds", "signs"),
    [(row[0], row[2], row[3] | change) for row in ROWS for change in row[4]],
)
def test_with_any_sign_missing_a_row_does_nothing(name, seconds, signs):
    desk = flown(signs).run(2 * seconds + 2)
    assert not [text for text in desk.said() if name in text] and desk.is_armed


def test_a_sign_that_comes_and_goes_starts_its_time_again():
    desk = flown({})
    for _ in range(3):
        arrange(arrange(desk, ASKEW).run(0.9), {"pitch": 90}).run(0.1)
        arrange(arrange(desk, {"gps": False}).run(4), {}).run(0.1)
    assert desk.said() == []


def test_a_tumble_is_remembered_through_a_flicker_but_not_for_long():
    for calm_s, falls in ((1.2, True), (1.8, False)):
        desk = arrange(flown({"turning": 9, "sink": 6}).run(9), {"turning": 2}).run(calm_s)
        assert arrange(desk, FALL).run(0.1).is_armed != falls


def test_a_row_clears_when_its_sign_goes_and_all_clear_after_the_flight():
    desk = flown({"unhealthy": health.BAROMETER, "charge": 0.14}).run(3)
    assert desk.active == ["battery low", "barometer failed"]
    assert arrange(desk, {}).run(1).active == ["battery low"]  # which stays so
    desk.commands.disarm(True)
    assert desk.run(0.1).active == []


def without_imu(airframe="darko", mode=HOLD):
    desk = Desk(airframe).flying(mode)
    sensing = desk.autopilot.sensing
    sensing.fix[GPS_VELOCITY_MM_S + 2], sensing.measured[PRESSURE_ALTITUDE] = 1000, 200
    desk.run(0.1)
    sensing.imu_silent_us = 100_000
    return desk, sensing


@pytest.mark.parametrize(
    ("airframe", "risen_m", "speed_m_s", "seconds"),
    [
        *[("darko", risen_m, 1, 1) for risen_m in (3.5, -3.5)],
        ("darko", 0, 3.3, 1),
        ("darko", 0, 0.25, 3.3),
        ("darko", 2.5, 2.8, None),
        ("darko", 0, 0.35, None),
        ("mh850", -26, 9, None),
        ("mh850", -28, 9, 1),
    ],
)
def test_a_lost_imu_stops_the_motors_only_on_a_second_sign(airframe, risen_m, speed_m_s, seconds):
    desk, sensing = without_imu(airframe)
    desk.pitch(30, 90).state[s.DOWN] += 10  # the estimate means nothing now
    sensing.fix[GPS_VELOCITY_MM_S + 2] = round(1000 * speed_m_s)
    sensing.measured[PRESSURE_ALTITUDE] += risen_m
    assert desk.run(seconds or 10).is_armed
    assert desk.run(0.1).said()[:1] == (["IMU lost: disarming"] if seconds else [])


def test_a_lost_imu_leaves_manual_flight_alone_and_disarms_on_the_ground():
    desk, sensing = without_imu(mode=MANUAL)
    sensing.measured[PRESSURE_ALTITUDE] += 20
    assert desk.run(10).is_armed
    desk = Desk().armed()
    desk.autopilot.sensing.fix[GPS_VELOCITY_MM_S], desk.estimator.unhealthy = 1000, health.IMU
    assert desk.run(1).is_armed and not desk.run(0.1).is_armed


def test_a_glide_on_one_sign_keeps_the_motors_until_the_current_agrees():
    desk = flown(GLIDING).run(5)
    assert (desk.mode, desk.motors_turn()) == (GLIDE, True)
    assert arrange(desk, GLIDING | {"draw": 0.1}).run(0.9).motors_turn()
    assert not desk.run(0.1).motors_turn() and desk.is_armed
    assert arrange(desk, {}).run(3).mode == GLIDE and desk.active == ["motor out"]


def test_no_current_alone_stops_nothing():
    desk = flown({"wing": True, "draw": 0}).run(10)
    assert (desk.mode, desk.motors_turn(), desk.said()) == (HOLD, True, [])


def test_a_glide_on_one_sign_ends_when_the_thrust_is_seen_again():
    desk = flown(GLIDING).run(3)
    assert arrange(desk, {"bias": 0.3}).run(3).mode == GLIDE
    assert arrange(desk, {"bias": 0.2}).run(0.1).mode == RETURN and desk.active == []


@pytest.mark.parametrize(("mode", "signs"), [(ASSISTED, GLIDING), (ATTITUDE, {"charge": 0.05})])
def test_a_pilot_is_only_warned_until_the_rc_is_lost(mode, signs):
    desk = flown(signs | {"mode": mode}).run(3)
    assert desk.mode == mode and desk.said()[0] == desk.active[0]
    desk.rc.connected = False
    assert desk.run(0.1).mode == (GLIDE if mode == ASSISTED else LAND)


def test_a_failsafe_never_makes_a_flight_less_cautious_or_interrupts_a_final_descent():
    desk = flown({"mode": LAND, "unhealthy": health.BAROMETER}).run(3)
    assert desk.mode == LAND and desk.said()[-1] == "barometer failed"
    desk = flown({"mode": RETURN, "charge": 0.05})
    desk.navigator.phases.intent.descending = True
    assert desk.run(3).mode == RETURN


def test_a_flight_that_never_had_a_position_lands_where_it_would_return():
    desk = flown({"unhealthy": health.BAROMETER})
    desk.estimator.gps.origin = None
    assert desk.run(3).mode == LAND


def test_a_breach_that_lasts_acts_again_every_10_s():
    desk = flown({})
    desk.commands.replace_fence(fence_of(circle(0, 0, 20, fence.STAY_OUTSIDE_CIRCLE)))
    assert desk.run(0.2).mode == RETURN
    desk.commands.set_mode(HOLD)
    assert desk.run(9.9).mode == HOLD and desk.run(0.1).mode == RETURN


@pytest.mark.parametrize(
    ("reach_m", "north_m", "mode"),
    [(0, 345, RETURN), (0, 355, LAND), (300, 545, RETURN), (300, 555, LAND)],
)
def test_a_return_that_goes_far_beyond_its_plan_outside_the_fence_lands(reach_m, north_m, mode):
    desk = flown({"north": 101, "parameters": {"FENCE_RADIUS": 100}}).run(0.5)
    desk.navigator.phases.intent.reach_m = reach_m
    assert arrange(desk, {"north": north_m}).run(1).mode == mode


def test_far_away_inside_the_fence_or_by_choice_is_not_flying_away():
    assert arrange(flown({"mode": RETURN}).run(1), {"north": 900}).run(1).said() == []
    desk = flown({"mode": ATTITUDE, "parameters": {"FENCE_RADIUS": 100}})
    assert arrange(desk, {"north": 900}).run(1).active == ["fence breached"]


def test_either_link_keeps_it_flying_and_one_never_heard_is_not_missed():
    desk = flown({"rc": False})
    for _ in range(4):
        desk.commands.note_heartbeat()
        assert desk.run(4.9).mode == HOLD
    assert desk.run(0.2).mode == RETURN
    desk = flown({})
    desk.commands.note_heartbeat()
    assert desk.run(20).mode == HOLD
    desk = Desk(ARM_WITHOUT_RC=1)
    desk.autopilot.supervisor.failsafes._radio_steps, desk.rc.connected = -1, False
    assert desk.flying().run(20).mode == HOLD
    desk.commands.note_heartbeat()
    assert desk.run(4.9).mode == HOLD and desk.run(0.2).mode == RETURN


@pytest.mark.parametrize(("charge", "timeout_s"), [(1, 240), (0.14, 60), (0.06, 2)])
def test_the_battery_shortens_the_wait_for_a_lull(charge, timeout_s):
    assert flown({"charge": charge}).run(1).orders.lull_timeout_s == timeout_s


@pytest.mark.parametrize(
    "signs", [{"charge": 0.05}, {"gps": False}, {"unhealthy": health.BAROMETER}, {"rc": False}]
)
def test_on_the_ground_no_failsafe_changes_the_mode(signs):
    desk = arrange(Desk().armed(), signs | {"height": 0, "pitch": 90}).run(20)
    assert (desk.mode, desk.active, desk.is_armed) == (HOLD, [], True)


def test_on_the_ground_it_disarms_when_left_tipped_or_without_its_pilot():
    desk = Desk().armed()
    assert desk.run(30).is_armed and desk.run(0.1).said()[0] == "no take-off: disarming"
    desk = Desk().armed()
    assert desk.pitch(50).run(1).is_armed
    assert desk.pitch(40).run(0.1).said() == ["tipped over: disarming", "disarmed"]
    desk = Desk("mh850").armed(MANUAL)
    assert desk.run(1).is_armed
    desk.rc.connected = False
    assert desk.run(0.1).said() == ["RC lost: disarming", "disarmed"]


def landed(desk, phase):
    desk.run(0.1)
    desk.flight.airborne, desk.flight.situation = False, flight_state.AT_REST
    desk.state[s.VELOCITY] = 0
    desk.navigator.phases.enter(phase)
    return desk


def test_landed_by_hand_it_disarms_once_the_throttle_has_been_closed_for_3_s():
    desk = landed(Desk().flying(ATTITUDE), HOVER)
    assert desk.run(40).is_armed
    desk.navigator.phases.enter(GROUND)
    assert desk.run(3).is_armed and desk.run(0.1).said()[0] == "left idling: disarming"
    assert Desk().armed(ATTITUDE).run(10).is_armed
    assert landed(Desk().flying(), GROUND).run(10).is_armed


def test_on_the_ground_when_guidance_means_to_fly_it_is_stuck():
    assert landed(Desk("mh850").flying(), WING).run(0.1).said()[0] == "stuck: disarming"
    assert landed(Desk("mh850").flying(ATTITUDE), WING).run(5).is_armed
    assert Desk("mh850").armed().run(5).is_armed
    flaring = Desk("mh850").flying()
    flaring.navigator.phases.intent.flaring = True
    assert landed(flaring, WING).run(5).is_armed

    desk = landed(Desk().flying(), HOVER)
    for collective, seconds in ((0.9, 2), (0.8, 5), (0.9, 3)):
        desk.control[COLLECTIVE] = collective
        assert desk.run(seconds).is_armed
    assert desk.run(0.1).said()[0] == "stuck: disarming"
    assert flown({"collective": 0.9, "height": 0.2}).run(10).is_armed


def test_the_kill_switch_stops_the_motors_in_every_mode_and_phase():
    cases = [Desk().armed(), Desk("mh850").flying(), Desk().flying(GLIDE, True)]
    cases += [Desk().flying(mode, wing) for mode in range(1, GLIDE) for wing in (False, True)]
    for desk in cases:
        desk.rc.switches[radio.KILL] = radio.MIDDLE
        assert desk.motors_turn() == (desk.mode != GLIDE)
        desk.rc.switches[radio.KILL] = radio.HIGH
        assert not desk.motors_turn() and not desk.motors_turn()
        assert desk.said() == ["kill switch", "disarmed"]


def test_only_the_fence_acts_again():
    desk = flown({"unhealthy": health.BAROMETER}).run(3)
    desk.commands.set_mode(HOLD)
    assert desk.run(25).mode == HOLD


def test_another_row_neither_ends_a_glide_nor_stops_its_motors_nor_passes_for_it():
    desk = flown(GLIDING | {"unhealthy": health.BAROMETER}).run(3)
    assert arrange(desk, GLIDING).run(1).mode == GLIDE
    desk = flown({"wing": True, "unhealthy": health.BAROMETER, "bias": 0.3}).run(3)
    assert (
        arrange(desk, {"unhealthy": health.BAROMETER, "bias": 0.3, "draw": 0}).run(3).motors_turn()
    )
    assert desk.mode == RETURN


def test_a_glide_needs_no_position():
    desk = flown(GLIDING)
    desk.estimator.gps.origin = None
    assert desk.run(2).mode == GLIDE


@pytest.mark.parametrize("signs", [FALL | {"turning": 9}, WEAK])
def test_what_the_pilot_did_in_manual_does_not_count_against_the_recovery(signs):
    desk = flown(signs | {"mode": MANUAL}).run(3)
    desk.commands.set_mode(HOLD, by_switch=True)
    assert desk.run(0.4).is_armed


def test_a_pilot_who_takes_a_tumbling_aircraft_in_manual_keeps_its_motors():
    desk = flown({"turning": 9}).run(3)
    desk.commands.set_mode(MANUAL, by_switch=True)
    assert arrange(desk, FALL).run(1).is_armed


def test_a_glide_that_tumbles_keeps_its_surfaces():
    assert flown(FALL | {"turning": 9, "wing": True, "mode": GLIDE}).run(3).is_armed


def test_on_the_ground_an_attitude_that_nobody_is_steering_is_no_crash():
    assert Desk("mh850").armed().pitch(0, 90).run(5).is_armed


def test_a_tailsitter_that_leans_as_it_lifts_off_is_not_disarmed():
    desk = Desk().armed()
    desk.navigator.phases.lift_off()
    assert desk.pitch(40).run(0.5).is_armed


def test_full_throttle_in_the_air_does_not_count_towards_being_stuck():
    desk = flown({"collective": 0.9}).run(5)
    assert landed(desk, HOVER).run(2).is_armed


def test_a_disarm_is_the_last_thing_that_happens():
    desk = flown(ASKEW).run(1)
    desk.rc.connected = False
    desk.navigator.mode = ASSISTED
    assert desk.run(0.1).said() == ["crash: disarming", "disarmed"]


@pytest.mark.parametrize(
    ("home_m", "barred", "ceiling_m", "is_low"),
    [(0, False, 0, True), (2500, False, 0, False), (2500, True, 0, True), (2500, False, 9, True)],
)
def test_the_way_is_priced_from_home_and_in_hover_if_the_wing_is_barred(
    home_m, barred, ceiling_m, is_low
):
    desk = flown(
        {"north": 3000, "height": 5, "charge": 0.3, "parameters": {"FENCE_CEILING": ceiling_m}}
    )
    desk.power[power.HOVER_SHARE_PER_S] = desk.power[power.CRUISE_SHARE_PER_S] = 0.001
    desk.orders.home, desk.orders.wing_barred = (home_m, 0, 0), barred
    assert ("battery low" in desk.run(3).active) == is_low


def test_a_row_that_has_cleared_acts_again():
    desk = flown({"mode": ASSISTED})
    for _ in range(2):
        assert arrange(desk, {"rc": False}).run(0.1).mode == RETURN
        assert arrange(desk, {}).run(1).commands.set_mode(ASSISTED, by_switch=True) is None


def test_a_glide_that_has_reached_the_ground_is_not_taken_for_thrust_coming_back():
    assert landed(flown(GLIDING).run(3), WING).run(0.1).mode != RETURN


def test_a_closed_throttle_in_the_air_is_not_left_idling():
    desk = Desk().flying(ATTITUDE)
    desk.navigator.phases.enter(GROUND)
    assert desk.run(10).is_armed


def test_the_attitude_is_judged_alike_whatever_else_the_state_holds():
    desk = flown(ASKEW)
    desk.state[s.ATTITUDE + 4] = desk.control[TARGET + 4] = 0.5
    assert not desk.run(1.1).is_armed


@pytest.mark.parametrize(("before", "seconds"), [({"axial": 9}, 1.6), ({"forward": 6}, 1.7)])
def test_the_signs_of_lost_thrust_are_smoothed_so_that_a_gust_does_not_set_them(before, seconds):
    signs = GLIDING if "forward" in before else NO_THRUST | {"draw": 0.15}
    desk = arrange(flown(signs | before).run(3), signs)
    assert desk.run(seconds).mode == HOLD and desk.run(1).mode == GLIDE
