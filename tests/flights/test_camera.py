"""The camera in flight, judged from the plant's truth."""

import io
import math

import numpy as np
import pytest
from pyulog import ULog

from firmware.guidance import mission as m
from firmware.guidance.phases import TO_HOVER, TO_WING, WING
from host_sim.airframes import load_airframe
from host_sim.flight import record as r
from host_sim.flight.camera import attach
from host_sim.flight.figures import summarise
from host_sim.flight.runtimes import UnixMicroPython
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from tests.flights.support import MAP, events, flight_of, fly_until, item, plan

REGION, BY_DISTANCE, CAPTURE = 195, 206, 2000


def test_the_bat_holds_and_photographs_a_point_while_it_orbits(fast):
    route = plan(
        item(m.TAKEOFF, height=12),
        item(REGION, 60, -120),
        item(BY_DISTANCE, params=(40,)),
        item(m.LOITER, 60, -120, 50, (0, 0, 60)),
    )
    flight = flight_of("bat", plan=route, wind_m_s=5, turbulence="light", seed=1, parts=("log",))
    pointing = attach(flight)
    flight.run(seconds=65)
    mount_deg, fixed_deg = pointing.errors_deg(35)
    print(f"bat in an orbit: {mount_deg:.1f} deg RMS, and {fixed_deg:.1f} if fixed")
    assert mount_deg <= 3
    assert fixed_deg > 10
    assert summarise(flight)["photos"] == len(pointing.photo_times_s) > 15

    photos = ULog(io.BytesIO(flight.log)).get_dataset("tiltbody_photo").data
    assert photos["seq"].tolist() == list(range(1, len(pointing.photo_times_s) + 1))
    rows = np.searchsorted(flight.record["t_s"], pointing.photo_times_s)
    truth = flight.record[r.POSITION][rows, :2]
    assert np.linalg.norm(np.diff(truth, axis=0), axis=1) == pytest.approx(40, abs=1.5)
    for n in range(-8, 0):
        place = MAP.to_local(photos["lat_e7"][n], photos["lon_e7"][n])
        assert math.dist(place, truth[n]) < 5  # the GPS wanders 1 m each way
        in_view = MAP.to_local(photos["ground_lat_e7"][n], photos["ground_lon_e7"][n])
        assert math.dist(in_view, (60, -120)) < 2


def test_tyto_holds_a_point_while_it_orbits_in_a_wind(fast):
    orbit = item(m.LOITER, 60, -120, 50, (0, 0, 60))
    route = plan(item(m.TAKEOFF, height=12), item(REGION, 60, -120), orbit)
    flight = flight_of("tyto", plan=route, wind_m_s=5, turbulence="light", seed=2)
    pointing = attach(flight)
    flight.run(seconds=85)
    mount_deg, fixed_deg = pointing.errors_deg(45)
    print(f"tyto in an orbit: {mount_deg:.1f} deg RMS, and {fixed_deg:.1f} if fixed")
    assert mount_deg <= 3
    assert fixed_deg > 10


def test_tyto_holds_a_point_ahead_through_both_transitions(fast):
    route = plan(
        item(m.TAKEOFF, height=20),
        item(REGION, 220, 10),
        item(m.WAYPOINT, 140, 0, 20),
        item(m.TRANSITION, params=(m.TO_HOVER,)),
        item(m.LOITER),
    )
    flight = flight_of(
        "tyto",
        plan=route,
        wind_m_s=3,
        wind_from_deg=0,
        turbulence="light",
        seed=1,
        parameters={"MAG_DECLINATION": 2},
    )
    pointing = attach(flight)
    fly_until(fly_until(flight, WING), TO_HOVER, then_s=6)
    for phase in (TO_WING, TO_HOVER):
        assert pointing.errors_deg(phase=phase)[0] <= 8  # mostly the heading estimate's error
    mount_deg, fixed_deg = pointing.errors_deg()
    print(f"tyto through transitions: {mount_deg:.1f} deg RMS, and {fixed_deg:.1f} if fixed")
    assert mount_deg < fixed_deg / 2
    assert not [text for text in events(flight) if "skipped" in text or "stopped" in text]


def test_micropython_drives_the_same_outputs(fast, micropython):
    route = plan(item(REGION, 30, 10), item(CAPTURE, params=(0, 0.3, 2)), item(m.TAKEOFF))
    scenario = Scenario(load_airframe("tyto"), route)
    outputs = []
    for flight in (Flight(scenario), Flight(scenario, UnixMicroPython)):
        with flight:
            pointing = attach(flight)
            flight.run(lambda: len(pointing.photo_times_s) == 2, seconds=10)  # noqa: B023
            outputs.append((len(pointing.photo_times_s), *flight.runtime.auxiliary_us))
    assert outputs[0][0] == 2
    assert outputs[1] == pytest.approx(outputs[0], abs=1)
