"""The failsafes, in closed loop."""

import numpy as np
import pytest

from firmware import health, modes, power
from firmware.guidance import mission as m
from firmware.guidance import steering
from firmware.guidance.phases import GROUND, HOVER, PHASE_NAMES, TO_HOVER, TO_WING, WING
from firmware.safety import fence
from host_sim.airframes import load_airframe
from host_sim.flight import record as r
from host_sim.flight.campaign.run import failsafes_fired as fired
from host_sim.flight.runtimes import InProcess
from tests.firmware.safety.support import (
    circle,
    fence_of,
    motors_turn,
    move,
    polygon,
    tamper,
    task,
)
from tests.flights.support import (
    MAP,
    breezy,
    events,
    flight_of,
    fly_until,
    hovering,
    item,
    navigator,
    plan,
    since,
    straight,
)

pytestmark = pytest.mark.usefixtures("fast")

BRISK = {"HOVER_SINK": 2.5, "LAND_SLOW_ALT": 2, "FS_LINK_TIME": 1, "FS_GPS_TIME": 1}


def autopilot(flight):
    return flight.runtime.autopilot


def away(flight):
    return np.hypot(*flight.aircraft.position[:2])


def outbound(airframe="darko", at_m=15, parameters=(), **options):
    parameters = BRISK | dict(parameters)
    return flight_of(airframe, plan=straight(at_m), parameters=parameters, **options)


def until_mode(flight, mode, seconds=10):
    flight.run(lambda: navigator(flight).mode == mode, seconds=seconds)
    assert navigator(flight).mode == mode, events(flight)
    return flight


def lands(flight):
    flight.run(lambda: not autopilot(flight).supervisor.armed).run(seconds=0.5)
    assert not flight.over and flight.aircraft.foot_clearance_m < 0.05, flight.reason
    assert flight.touchdown_sink_m_s < 2
    return flight


def lose_link(flight):
    return tamper(flight, channels_us=None)


def lose_pilot(flight):
    move(flight, 0.05, throttle=0)
    navigator(flight).set_mode(modes.ASSISTED)
    lose_link(flight)


def run_low(flight):
    autopilot(flight).parameters.set("BAT_RESERVE", 0.8)
    autopilot(flight).power.values[power._COUNTED] = 0.75


def run_flat(flight):
    autopilot(flight).power.values[power._COUNTED] = 0.06


def fence_off(flight):
    north, east, _ = flight.aircraft.position
    autopilot(flight).fence.replace(fence_of(circle(north, east, 60, fence.STAY_OUTSIDE_CIRCLE)))


def lose_barometer(flight):
    supervise = task(flight, "supervise")
    update = supervise.run

    def told_so():
        autopilot(flight).estimator.unhealthy |= health.BAROMETER
        update()

    supervise.run = told_so


CAUSES = {
    "link lost": (lose_link, modes.RETURN),
    "RC lost": (lose_pilot, modes.RETURN),
    "battery low": (run_low, modes.RETURN),
    "battery critical": (run_flat, modes.LAND),
    "position lost": (lambda flight: tamper(flight, fix=None), modes.LAND),
    "fence breached": (fence_off, modes.RETURN),
    "barometer failed": (lose_barometer, modes.RETURN),
}


@pytest.mark.parametrize("during", [HOVER, TO_WING, WING, TO_HOVER], ids=PHASE_NAMES[1:])
@pytest.mark.parametrize("name", CAUSES)
def test_each_failsafe_in_each_phase(name, during):
    flight = fly_until(
        outbound(at_m=6, parameters={"TRANS_MIN_ALT": 6, "NAV_RETURN_ALT": 6}),
        min(during, WING),
        0.5,
    )
    if during == TO_HOVER:
        navigator(flight).request_transition(False)
        fly_until(flight, TO_HOVER)
    cause, mode = CAUSES[name]
    cause(flight)
    until_mode(flight, mode, seconds=4)
    assert f"{name}: {modes.NAMES[mode]}" in events(flight)
    if name in ("link lost", "battery low") or (mode, during) == (modes.LAND, WING):
        lands(flight)  # the others fly the same two modes
        assert mode == modes.LAND or away(flight) < 3


@pytest.mark.parametrize(("airframe", "name"), [("vertigo", "link lost"), ("darko", "battery low")])
def test_5_m_up_and_10_m_from_home_needs_no_transition(airframe, name):
    near = plan(item(m.TAKEOFF, height=5), item(m.LOITER, 10, 0, 5))
    flight = flight_of(airframe, plan=near, parameters=BRISK)
    flight.run(lambda: away(flight) > 8)
    CAUSES[name][0](flight)
    assert fired(lands(flight)) == [name] and away(flight) < 2
    assert set(flight.record["phase"]) == {GROUND, HOVER}
    assert flight.record["down_m"].min() > -6.5


def test_a_failsafe_while_lining_up_near_home_starts_no_transition():
    flight = hovering("darko", 4, parameters=BRISK)
    navigator(flight).go_to(*MAP.to_global(30, 0), 4)
    flight.run(lambda: away(flight) > 28)
    move(flight, flight=1)
    lose_link(flight)
    assert set(lands(flight).record["phase"]) == {GROUND, HOVER}


def test_a_conventional_aircraft_in_wind_comes_home_without_its_link():
    flight = fly_until(outbound("mh850", 20, **breezy(13, scatter=0.15)), WING, 10)
    lose_link(flight)
    assert fired(lands(flight)) == ["link lost"] and away(flight) < 40


def test_either_link_will_do_and_a_landing_is_not_interrupted():
    flight = hovering("darko", 8, parameters=BRISK)
    lose_link(flight)
    flight.after_tick.append(autopilot(flight).commands.note_heartbeat)
    assert fired(flight.run(seconds=3)) == []
    navigator(flight).set_mode(modes.LAND)
    flight.after_tick.clear()
    assert fired(lands(flight)) == ["link lost"] and "mode: return" not in events(flight)


def test_a_pilot_may_overrule_a_flat_battery_but_only_while_in_touch():
    flight = hovering("darko", 10, parameters=BRISK)
    run_flat(flight)
    move(until_mode(flight, modes.LAND), 0.1, throttle=0)
    navigator(flight).set_mode(modes.ASSISTED)
    assert navigator(flight.run(seconds=3)).mode == modes.ASSISTED
    lose_link(flight)
    assert "RC lost: land" in events(flight.run(seconds=1))


def test_a_pilot_with_the_throttle_is_only_warned():
    flight = move(hovering("darko", 10), 0.1, throttle=0.2)
    navigator(flight).set_mode(modes.ATTITUDE)
    run_flat(flight)
    assert "battery critical" in events(flight.run(seconds=3))
    assert navigator(flight).mode == modes.ATTITUDE


def test_a_short_gps_outage_neither_lands_it_nor_stops_its_return():
    flight = hovering("darko", 10, parameters={"FS_LINK_TIME": 2})
    restore = tamper(flight, fix=None)
    lose_link(flight)
    until_mode(flight, modes.RETURN, seconds=3)
    restore()
    assert fired(lands(flight)) == ["link lost"]


def test_without_its_imu_it_stops_the_motors_once_another_sensor_shows_it_going():
    flight = hovering("darko", 20)
    tamper(flight, imu=None)
    assert motors_turn(flight.run(seconds=1.6))
    flight.run(lambda: not motors_turn(flight), seconds=8).run(seconds=0.05)
    assert fired(flight) == ["IMU lost"] and flight.aircraft.foot_clearance_m > 15


@pytest.mark.parametrize("shape", ["radius", "circle", "polygon"])
def test_a_fence_turns_it_back_at_each_breach(shape):
    flight = outbound(parameters={"FENCE_RADIUS": 150 * (shape == "radius")})
    corners = [(150, 400), (150, -400), (-200, 0)]
    shapes = {"radius": [], "circle": circle(-350, 0, 500), "polygon": polygon(corners)}
    autopilot(flight).fence.replace(fence_of(shapes[shape]))
    for _ in range(2 if shape == "radius" else 1):
        until_mode(flight, modes.RETURN, seconds=60)
        assert 148 < flight.aircraft.position[0] < 162
        flight.run(lambda: flight.aircraft.position[0] < 130)
        navigator(flight).set_mode(modes.MISSION)
    assert flight.record["north_m"].max() < 150 + 70


def test_a_breach_that_lasts_is_answered_again():
    flight = until_mode(outbound(parameters={"FENCE_RADIUS": 80}), modes.RETURN, seconds=40)
    navigator(flight).set_mode(modes.MISSION)
    until_mode(flight, modes.RETURN, seconds=10.2)
    assert events(flight).count("fence breached: return") == 2


def test_a_return_that_only_gets_further_away_becomes_a_landing():
    flight = until_mode(outbound(parameters={"FENCE_RADIUS": 80}), modes.RETURN, seconds=40)
    navigator(flight.run(seconds=0.2)).goal[steering.OFF_PATH] = 1  # as if it could not steer
    assert 330 < away(until_mode(flight, modes.LAND, seconds=25)) < 360
    assert "flying away: land" in events(flight)


def test_the_ceiling():
    flight = outbound(at_m=30, parameters={"FENCE_CEILING": 10})
    assert fired(lands(until_mode(flight, modes.RETURN, seconds=20))) == ["fence breached"]
    assert 10 < -flight.record["down_m"].min() < 13.5


def test_a_return_stays_under_a_low_ceiling():
    flight = hovering("darko", 5, parameters=BRISK | {"FENCE_CEILING": 9})
    navigator(flight).go_to(*MAP.to_global(25, 0), 5)
    flight.run(lambda: away(flight) > 24)
    lose_link(flight)
    assert fired(lands(flight)) == ["link lost"]


def with_pack(capacity_mah, resistance_ohm=0.04):
    airframe = load_airframe("darko")
    pack = {"capacity_mah": capacity_mah, "resistance_ohm": resistance_ohm}
    return airframe.model_copy(update={"battery": airframe.battery.model_copy(update=pack)})


def misread_current(flight, amps):
    def hook(readings):
        if readings.battery and amps is not None:
            readings.battery = (readings.battery[0], amps)

    flight.before_tick.append(hook)


@pytest.mark.parametrize("amps", [None, 0.0], ids=["measured", "no current sensor"])
def test_sag_on_a_tired_pack_trips_nothing_until_it_is_really_empty(amps):
    flight = flight_of("darko", plan=plan(item(m.TAKEOFF, height=12), item(m.LOITER)))
    battery = flight.aircraft.battery
    battery.charge, battery.resistance_ohm = 0.6, 0.2
    misread_current(flight, amps)
    flight.run(seconds=12)
    assert battery.volts / 4 < 3.55  # at rest, that would be under a tenth of the charge
    assert autopilot(flight).power.values[power.RESISTANCE] == pytest.approx(0.2, rel=0.25)
    assert fired(flight) == []
    battery.charge = 0.3
    assert fired(flight.run(seconds=8)) == []
    battery.charge = 0.1
    assert fired(flight.run(seconds=8))[0].startswith("battery") and lands(flight)


@pytest.mark.parametrize(("capacity_mah", "stated_mah"), [(200, 200), (200, 300)])
def test_it_turns_home_against_the_wind_with_enough_to_land(capacity_mah, stated_mah):
    flight = outbound(
        with_pack(capacity_mah), 20, {"BAT_CAPACITY": stated_mah}, wind_m_s=4, wind_from_deg=180
    )
    lands(until_mode(flight, modes.RETURN, seconds=300))
    assert fired(flight)[0] == "battery low"
    assert flight.record["north_m"].max() > 150 and away(flight) < 3
    assert 0.05 < flight.aircraft.battery.charge < 0.45


@pytest.mark.parametrize(
    ("trouble", "tolerance"),
    [("none", 0.06), ("dead", 0.12), ("railed", 0.12), ("silent", 0.12), ("task", 0.12)],
)
def test_charge_endurance_and_range_match_the_plant(trouble, tolerance):
    flight = fly_until(outbound(), HOVER, 1)
    misread_current(flight, {"dead": 0.0, "railed": 56.0}.get(trouble))
    if trouble == "silent":
        tamper(flight, battery=None)
    if trouble == "task":
        task(flight, "power").run = lambda: 1 / 0
    battery, values = flight.aircraft.battery, autopilot(flight).power.values
    before = fly_until(flight, WING, 16).aircraft.battery.charge
    flight.run(seconds=3)
    endurance_s = 3 * battery.charge / (before - battery.charge)
    assert values[power.USED_MAH] == pytest.approx(battery.used_mah, rel=tolerance)
    assert values[power.ENDURANCE_S] == pytest.approx(endurance_s, rel=0.15)
    assert values[power.RANGE_M] == pytest.approx(16 * endurance_s, rel=0.15)
    assert fired(flight) == [] and navigator(flight).mode == modes.MISSION
    assert any("task power stopped" in text for text in events(flight)) == (trouble == "task")


# Vertigo's stubby wing glides steeply, and needs about 30 m to regain the speed that it loses.
@pytest.mark.parametrize(("airframe", "at_m", "sink_m_s"), [("mh850", 25, 2), ("vertigo", 70, 2.5)])
def test_with_no_thrust_on_the_wing_it_glides_down(airframe, at_m, sink_m_s):
    flight = fly_until(outbound(airframe, at_m), WING, 12)
    for motor in range(len(flight.scenario.airframe.motors)):
        flight.aircraft.fail_motor(motor)
    assert not motors_turn(until_mode(flight, modes.GLIDE, seconds=4).run(seconds=0.05))
    flight.run(lambda: flight.aircraft.foot_clearance_m <= 0)
    assert fired(flight) == ["motor out"] and flight.record["vd_mps"][-3] < sink_m_s
    assert airframe == "vertigo" or lands(flight)


@pytest.mark.parametrize(
    ("airframe", "during", "name"),
    [("darko", HOVER, "spinning"), ("darko", WING, "spinning"), ("vertigo", HOVER, "falling")],
)
def test_a_motor_out_that_cannot_be_flown_stops_the_propellers_before_impact(
    airframe, during, name
):
    flight = hovering(airframe, 15) if during == HOVER else fly_until(outbound(airframe), WING, 3)
    flight.aircraft.fail_motor(0)
    flight.run()
    assert fired(flight) == [name]
    assert flight.record[r.ACTUATORS][-1, :2].max() < 0.05


@pytest.mark.parametrize("during", [HOVER, WING], ids=["hover", "wing"])
def test_a_servo_hard_over_is_flown_or_the_propellers_are_stopped(tailsitter, during):
    flight = (
        hovering(tailsitter, 15) if during == HOVER else fly_until(outbound(tailsitter), WING, 3)
    )
    flight.aircraft.stick_servo(0, 0.45)
    flight.run(seconds=8)
    if (tailsitter, during) == ("vertigo", HOVER):  # its other surfaces make up for it
        assert not flight.over and fired(flight) == []
    else:
        assert flight.over and flight.record[r.ACTUATORS][-1, :2].max() < 0.05


def test_caught_in_a_tree_it_disarms():
    flight = fly_until(outbound(), WING, 2)
    state, step = flight.aircraft.state, flight.aircraft.step
    caught = state.copy()
    caught[3:6] = caught[10:13] = 0
    force = flight.aircraft.to_body((0.0, 0.0, -9.81))
    braking = flight.aircraft.to_body(tuple(-np.array(flight.aircraft.velocity) / 0.2))
    start_s = flight.aircraft.time_s

    def hold_fast(pulses_us):
        step(pulses_us)
        state[:13] = caught[:13]
        stopping = flight.aircraft.time_s < start_s + 0.2
        flight.aircraft.motion[:, :6] = (0, 0, 0, *(np.array(force) + stopping * np.array(braking)))

    flight.aircraft.step = hold_fast
    assert not motors_turn(flight.run(lambda: not motors_turn(flight), seconds=10).run(seconds=0.1))
    assert fired(flight)[-1] == "crash"


def test_too_heavy_to_leave_the_ground_it_disarms():
    flight = outbound()
    flight.aircraft.model.body["mass"] *= 2
    assert fired(fly_until(flight, HOVER, 5)) == ["stuck"]
    assert not motors_turn(flight)


def test_after_a_reset_in_the_air_the_motors_stay_off():
    flight = move(hovering("darko", 15), arm=1, throttle=0)
    flight.runtime = InProcess(flight.scenario.firmware_setup())  # which keeps trying to arm
    start_s = flight.aircraft.time_s
    flight.run()
    assert since(flight, start_s + 0.03, r.PULSES)[:, :2].max() == 1000


@pytest.mark.parametrize(("airframe", "seed"), [("darko", 11), ("vertigo", 12)])
def test_no_false_failsafe_in_wind(airframe, seed):
    circuit = plan(item(m.TAKEOFF, height=13), item(m.WAYPOINT, 90, 0, 13), item(m.RETURN))
    flight = flight_of(airframe, plan=circuit, **breezy(seed, wind=5, scatter=0.15)).run()
    assert (flight.outcome, fired(flight)) == ("landed", [])
