"""Sensors that fail in flight. TILTBODY_ALL_FAULTS=1 flies every fault in every phase,
including the cases that docs/results.md lists as falling short.
"""

import itertools
import math
import os

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware import health, state
from firmware.guidance import mission as m
from firmware.guidance.phases import PHASE_NAMES, WING
from firmware.parameters import WING_BANK
from host_sim.airframes import load_airframe
from host_sim.flight import record as r
from host_sim.flight.faults import Fault, inject
from host_sim.flight.figures import attitude_errors_deg
from tests.flights.support import (
    blow,
    breezy,
    flight_of,
    fly_until,
    hovering,
    item,
    plan,
    since,
    straight,
)

pytestmark = pytest.mark.usefixtures("fast")

EVERYTHING = os.getenv("TILTBODY_ALL_FAULTS")
ALARMS = {
    "gps_loss": health.GPS,
    "gps_jump": health.GPS,
    "baro_drift": health.BAROMETER,
    "mag_disturbance": health.MAGNETOMETER,
    "pitot_blocked": health.PITOT,
    "imu_dropout": 0,
    "accel_clipping": health.CLIPPING,
    **dict.fromkeys(("link_loss", "battery_low", "cpu_stall", "task_crash"), 0),
}
TABLE = list(itertools.product(ALARMS, ("vertigo", "darko"), PHASE_NAMES[1:]))
SAMPLE = [
    ("gps_loss", "darko", "wing"),
    ("gps_jump", "vertigo", "to_hover"),
    ("mag_disturbance", "vertigo", "to_wing"),
    ("pitot_blocked", "darko", "to_wing"),
    ("imu_dropout", "vertigo", "to_wing"),
    ("accel_clipping", "darko", "wing"),
]


def with_pitot(name):
    airframe = load_airframe(name)
    return airframe.model_copy(
        update={"sensors": airframe.sensors.model_copy(update={"pitot": True})}
    )


def estimator(flight):
    return flight.runtime.autopilot.estimator


def alarms(flight):
    """A set that collects each value of `unhealthy` while armed."""
    seen, autopilot = set(), flight.runtime.autopilot
    flight.after_tick.append(
        lambda: seen.add(autopilot.estimator.unhealthy * autopilot.supervisor.armed)
    )
    return seen


def strike(flight, name):
    return inject(flight, Fault(name, flight.aircraft.time_s))


def worst_miss(flight, start_s, names):
    misses = since(flight, start_s, names) - since(flight, start_s, r.estimated(names))
    return np.linalg.norm(misses, axis=1).max()


@pytest.mark.parametrize("air", ["calm", "gusty"] if EVERYTHING else ["gusty"])
@pytest.mark.parametrize("case", TABLE if EVERYTHING else SAMPLE, ids="-".join)
def test_it_lands_gently_and_blames_only_the_faulty_sensor(case, air):
    fault, name, phase = case
    route = plan(item(m.TAKEOFF, height=15), item(m.WAYPOINT, 200, 0, 15), item(m.LAND, 280))
    airframe = with_pitot(name) if fault == "pitot_blocked" else name
    seed = TABLE.index(case)
    weather = breezy(seed, wind=3) if air == "gusty" else {"seed": seed}
    flight = flight_of(airframe, plan=route, **weather)
    injection, seen = inject(flight, Fault(fault, phase)), alarms(flight)
    flight.run()
    print(*case, air, flight.outcome, flight.reason, flight.touchdown_sink_m_s, seen)
    assert injection.began_s and seen <= {0, ALARMS[fault]}
    assert flight.outcome == "landed" and flight.touchdown_sink_m_s <= 2, flight.reason
    # A drift takes most of a minute to show, and a pitot says nothing in hover.
    unseen = fault == "baro_drift" or (fault, phase) == ("pitot_blocked", "to_hover")
    assert ALARMS[fault] in seen or unseen


def test_a_drifting_barometer_is_set_aside():
    flight = hovering("darko", at_m=15)
    strike(flight, "baro_drift")
    assert (
        estimator(flight.run(lambda: estimator(flight).unhealthy, 60)).unhealthy == health.BAROMETER
    )
    assert worst_miss(flight, 0, ("down_m",)) < 10
    # The barometer goes on to be 12 m out. What is left is the receiver's wandering.
    assert worst_miss(flight.run(seconds=30), flight.aircraft.time_s - 1, ("down_m",)) < 9


def test_wind_raises_no_alarm(tailsitter):
    flight = flight_of(with_pitot(tailsitter), **breezy(3, wind=6))
    seen = alarms(flight)
    assert (flight.run(seconds=45).record["phase"] == WING).sum() > 500 and seen == {0}


@pytest.mark.parametrize(("gps", "limit_deg"), [(True, 3), (False, 6)])
def test_the_horizon_holds_through_a_minute_at_45_degrees_of_bank(gps, limit_deg):
    radius_m = 0.75 * load_airframe("darko").speeds.cruise_m_s ** 2 / 9.81
    route = plan(item(m.TAKEOFF, height=40), item(m.LOITER, 150, 0, 40, (0, 0, radius_m)))
    parameters = {"FS_GPS_TIME": 120}
    flight = flight_of("darko", plan=route, parameters=parameters, **breezy(1, wind=2))
    # Past the parameter's range, because guidance keeps a reserve of bank in a circle.
    flight.runtime.autopilot.parameters.values[WING_BANK] = 68
    start_s = fly_until(flight, WING, then_s=14).aircraft.time_s
    if not gps:
        strike(flight, "gps_loss")
    flight.run(seconds=60)
    true, estimated = (
        Rotation.from_quat(np.roll(since(flight, start_s, names), -1, 1))
        for names in (r.ATTITUDE, r.estimated(r.ATTITUDE))
    )
    tilt_deg = np.degrees(np.arccos((estimated * true.inv()).as_matrix()[:, 2, 2].clip(-1, 1)))
    bank_deg = np.abs(true.as_euler("ZYX", degrees=True)[:, 2]).mean()
    print(gps, f"bank {bank_deg:.1f}, tilt error {tilt_deg.max():.2f}")
    assert bank_deg > 43 and tilt_deg.max() < limit_deg


def test_a_gps_jump_is_not_chased():
    flight = hovering("darko", at_m=10)
    start_s = flight.aircraft.time_s
    strike(flight, "gps_jump")
    assert np.ptp(since(flight.run(seconds=25), start_s, r.POSITION), axis=0).max() < 1.5
    assert not estimator(flight).unhealthy


def test_when_gps_returns_the_estimate_comes_back_without_a_step():
    flight = flight_of("darko", plan=straight(), parameters={"FS_GPS_TIME": 120}, **breezy(2))
    strike(fly_until(flight, WING, then_s=3), "gps_loss").lasts_s = 20
    assert not estimator(flight.run(seconds=19.9)).has_position()
    start_s = flight.aircraft.time_s
    assert estimator(flight.run(seconds=2)).has_position()
    flight.run(seconds=35)
    level = r.POSITION[:2]
    misses = since(flight, start_s, level) - since(flight, start_s, r.estimated(level))
    sizes = np.linalg.norm(misses, axis=1)
    assert sizes[0] > 10 and sizes[-1] < 4 and np.abs(np.diff(sizes)).max() < 1


def test_height_holds_while_the_accelerometer_clips(tailsitter):
    flight = hovering(tailsitter, at_m=10)
    start_s, peaks = flight.aircraft.time_s, []
    strike(flight, "accel_clipping")
    flight.before_tick.append(lambda readings: peaks.append(np.abs(readings.imu[:, 3]).max()))
    assert np.ptp(since(flight.run(seconds=15), start_s, "down_m")) < 2
    assert np.median(peaks) > 16 * 9.81 and estimator(flight).unhealthy == health.CLIPPING


@pytest.mark.parametrize(("axes", "clips"), [([5], False), ([4, 5], True)])
def test_a_wing_that_is_shaken_square_to_itself_is_not_taken_to_clip(axes, clips):
    flight = hovering("darko", at_m=10)
    seen = alarms(flight)

    def shake(readings):
        for turn, axis in enumerate(axes):
            readings.imu[:, axis] += 30 * math.sin(70 * flight.aircraft.time_s + turn * math.pi / 2)

    flight.before_tick.append(shake)
    flight.run(seconds=2)
    assert (health.CLIPPING in seen) == clips


def test_a_clipping_accelerometer_still_feels_the_wind():
    flight = hovering("vertigo", at_m=10)
    strike(flight, "accel_clipping")
    blow(flight.run(seconds=2), (3.0, 0.0, 0.0))
    wind = since(flight.run(seconds=8), 0, r.estimated(r.WIND))[-1, :2]
    assert wind == pytest.approx([3, 0], abs=1)


@pytest.mark.parametrize("pressure_pa", [None, 100_000.0], ids=["silent", "stuck"])
def test_without_a_barometer_it_comes_down_on_gps(pressure_pa):
    flight = hovering("darko", at_m=10)
    seen = alarms(flight)
    flight.before_tick.append(lambda readings: setattr(readings, "pressure_pa", pressure_pa))
    assert flight.run().outcome == "landed" and flight.touchdown_sink_m_s < 2
    assert seen == {0, health.BAROMETER}


@pytest.mark.parametrize(
    ("sensor", "value"),
    [("pressure_pa", None), ("pressure_pa", 100_000.0), ("field_ut", None), ("pitot_pa", None)],
)
def test_it_never_arms_with_a_sensor_that_has_never_worked(sensor, value):
    flight = flight_of(with_pitot("darko"))
    flight.before_tick.append(lambda readings: setattr(readings, sensor, value))
    assert not flight.run(seconds=5).record["armed"].any() and estimator(flight).aligned


@pytest.mark.parametrize("frozen", [False, True])
def test_the_imu_is_given_up_after_half_a_second(frozen):
    flight = flight_of("darko", self_launching=False).run(seconds=4)
    samples = np.tile([0.3, 0, 0, 9.8, 0, 0], (5, 1)) if frozen else None
    flight.before_tick.append(lambda readings: setattr(readings, "imu", samples))
    assert not estimator(flight.run(seconds=0.45)).unhealthy
    assert estimator(flight.run(seconds=0.25)).unhealthy == health.IMU
    assert attitude_errors_deg(flight.run(seconds=2).record)[-1] < 5  # no stale rate is integrated


@pytest.mark.parametrize("turn_deg", [70, 180])
def test_gps_finds_the_heading_after_aligning_to_a_false_north(turn_deg):
    flight = flight_of("darko", plan=straight(), seed=1)
    turn = Rotation.from_euler("x", turn_deg, degrees=True)  # standing, x is vertical

    def mislead(readings):
        if readings.field_ut is not None:
            on_ground = flight.aircraft.foot_clearance_m < 0.3
            readings.field_ut = turn.apply(readings.field_ut) if on_ground else None

    flight.before_tick.append(mislead)
    errors_deg = attitude_errors_deg(flight.run(seconds=35).record)
    assert errors_deg[150] > 60 and errors_deg[-1] < 10 and not flight.over


@pytest.mark.parametrize("poisoned", ["covariance", "state"])
def test_it_recovers_from_nan(poisoned):
    flight = hovering("darko", at_m=10)
    start_s = flight.aircraft.time_s
    getattr(estimator(flight), poisoned)[state.ATTITUDE] = math.nan
    flight.run(seconds=8)
    assert estimator(flight).recoveries == 1 and not estimator(flight).unhealthy
    assert np.ptp(since(flight, start_s, r.POSITION), axis=0).max() < 2
    assert worst_miss(flight, start_s + 3, r.VELOCITY) < 0.5


def test_it_aligns_in_a_hand_that_is_never_still():
    flight = flight_of("mh850", self_launching=False)

    def tremble(readings):  # a sway about the wing, as the gyro would feel it
        readings.imu[:, 1] += 0.1 * math.cos(9 * flight.aircraft.time_s)

    flight.before_tick.append(tremble)
    assert not estimator(flight.run(seconds=5)).aligned
    assert estimator(flight.run(seconds=7)).aligned and not estimator(flight).unhealthy
    assert estimator(flight).has_position() and attitude_errors_deg(flight.record)[-1] < 5


def test_another_sensor_can_vouch_for_the_position():
    flight = flight_of("darko", self_launching=False)
    strike(flight, "gps_loss")
    assert not estimator(flight.run(seconds=3)).has_position()
    estimator(flight).vouch_for_position()
    assert estimator(flight.run(seconds=0.8)).has_position()
    assert not estimator(flight.run(seconds=0.4)).has_position()


@pytest.mark.parametrize("seed", range(3))
def test_it_aligns_promptly_while_a_wind_rocks_it_on_its_feet(seed):
    flight = flight_of("darko", self_launching=False, **breezy(seed, wind=5))
    assert estimator(flight.run(seconds=4)).aligned
    assert attitude_errors_deg(flight.run(seconds=4).record)[-1] < 5
