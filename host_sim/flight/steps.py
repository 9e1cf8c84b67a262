"""Step responses in cruise, measured against the same flight without the step."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from firmware.geography import Origin
from firmware.guidance import mission as m
from firmware.guidance import steering
from host_sim.airframes import Airframe
from host_sim.errors import CheckFailed
from host_sim.flight.runtimes import InProcess
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.missions import Plan, demo_plan

_HEIGHT_M = 40.0
_SETTLED_S = 60.0


@dataclass(frozen=True)
class Trace:
    """From the step onwards, from the plant's truth."""

    time_s: np.ndarray
    height_m: np.ndarray
    airspeed_m_s: np.ndarray
    amps: np.ndarray


def straight_plan(length_m: float) -> Plan:
    """Take off from the demo's home, and fly due north at one height."""
    plan = demo_plan()
    far = Origin(plan.home.latitude, plan.home.longitude).to_global(length_m, 0)
    mission = m.Mission()
    mission.append(m.Item(m.TAKEOFF, height_m=_HEIGHT_M))
    mission.append(m.Item(m.WAYPOINT, *far, _HEIGHT_M))
    return dataclasses.replace(plan, name="straight", mission=mission, items=[])


def fly_step(
    airframe: Airframe, wing_mode: int, climb_m: float, faster_m_s: float, seconds: float
) -> Trace:
    """Settle in level cruise in calm air, then change the wanted height and airspeed at once.

    Every flight has the same seed, so subtracting one with no step takes out the sensors' drift.
    """
    scenario = Scenario(
        airframe,
        straight_plan(4500),
        duration_s=_SETTLED_S + seconds,
        parameters={"WING_MODE": wing_mode, "BAT_CAPACITY": 0},
    )
    flight = Flight(scenario).run(seconds=_SETTLED_S)
    assert isinstance(flight.runtime, InProcess)
    navigator = flight.runtime.autopilot.navigator
    navigator.goal[steering.TARGET + 2] -= climb_m
    navigator.goal[steering.START + 2] = navigator.goal[steering.TARGET + 2]
    flight.runtime.autopilot.commands.set_speed(airframe.speeds.cruise_m_s + faster_m_s)
    if flight.run().outcome != "flying":
        raise CheckFailed(f"{airframe.name} in wing mode {wing_mode}: {flight.reason}")
    record = flight.record
    after = record["t_s"] > _SETTLED_S
    columns = record["t_s"] - _SETTLED_S, -record["down_m"], record["airspeed_mps"], record["amps"]
    return Trace(*(column[after] for column in columns))
