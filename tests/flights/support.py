"""Shorthand for setting up flights and reading what happened."""

import dataclasses

import numpy as np
from scipy.spatial.transform import Rotation

from firmware.geography import Origin
from firmware.guidance import mission as m
from host_sim.airframes import load_airframe
from host_sim.flight import record as r
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.missions import demo_plan

HOME = demo_plan().home
MAP = Origin(HOME.latitude, HOME.longitude)


def item(command, north=None, east=0.0, height=0.0, params=()):
    place = (0, 0) if north is None else MAP.to_global(north, east)
    return m.Item(command, *place, height, (*params, 0.0, 0.0, 0.0, 0.0)[:4])


def plan(*items):
    mission = m.Mission()
    for each in items:
        mission.append(each)
    return dataclasses.replace(demo_plan(), mission=mission, name="test")


def straight(height=30.0, length=3000.0):
    return plan(item(m.TAKEOFF, height=height), item(m.WAYPOINT, length, 0, height))


def flight_of(airframe, **options):
    if isinstance(airframe, str):
        airframe = load_airframe(airframe)
    return Flight(Scenario(airframe, **options))


def breezy(seed, wind=5.0, scatter=0.1):
    return {
        "seed": seed,
        "wind_m_s": wind,
        "wind_from_deg": seed * 137 % 360,
        "turbulence": "light",
        "scatter": scatter,
    }


def blow(flight, wind):
    flight.wind.step = lambda *_: wind


def navigator(flight):
    return flight.runtime.autopilot.navigator


def phase(flight):
    return navigator(flight).phases.phase


def height(flight):
    return -flight.aircraft.position[2]


def fly_until(flight, wanted_phase, then_s=0.0):
    flight.run(lambda: phase(flight) == wanted_phase).run(seconds=then_s)
    assert not flight.over, flight.reason
    return flight


def hovering(airframe, at_m=20.0, **options):
    """A flight that has taken off and holds its place."""
    flight = flight_of(airframe, plan=plan(item(m.TAKEOFF, height=at_m), item(m.LOITER)), **options)
    flight.run(lambda: height(flight) > at_m - 1).run(seconds=3)
    assert not flight.over, flight.reason
    return flight


def since(flight, start_s, names):
    return flight.record[names][flight.record["t_s"] >= start_s]


def tilts_deg(flight, start_s):
    """The nose's elevation and the wing's bank."""
    axes = Rotation.from_quat(np.roll(since(flight, start_s, r.ATTITUDE), -1, 1)).as_matrix()
    return np.degrees(np.arcsin(-axes[:, 2, 0].clip(-1, 1))), np.degrees(np.arcsin(axes[:, 2, 1]))


def events(flight):
    log, texts, place = flight.runtime.autopilot.events, [], 0
    while place < log.count:
        place, _, text = log.read(place)
        texts.append(text)
    return texts
