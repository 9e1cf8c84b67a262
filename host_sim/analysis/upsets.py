"""Throws an aircraft into a seeded upset, and measures how it recovers.

Run `python -m host_sim.analysis.upsets --help`.
"""

import dataclasses
import math
import multiprocessing
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import typer

from firmware import maths, modes
from firmware.guidance import mission as m
from host_sim.airframes import load_airframe
from host_sim.compiler.backends import use_kernels
from host_sim.flight.campaign.workers import local_cores
from host_sim.flight.runtimes import InProcess
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.missions import demo_plan
from host_sim.world.noise import stream
from host_sim.world.plant.carrier import Move
from host_sim.world.plant.model import RATES

AIRFRAMES = ("vertigo", "darko", "tyto", "mh850", "bat")
HEIGHT_M, FASTEST_M_S, FASTEST_RAD_S = 40.0, 10.0, 5.0

_TAKING_OVER = (modes.HOLD, modes.RETURN, modes.ASSISTED, modes.MISSION)
_SHOVE_S = 1.5
_WATCHED_S = 10.0


@dataclass(frozen=True)
class Recovery:
    seed: int
    airframe: str
    recovered: bool
    height_lost_m: float


def at_height(airframe: str, seed: int) -> Flight:
    """In a hover or a circle at 40 m, with 15% of model error."""
    mission = m.Mission()
    mission.append(m.Item(m.TAKEOFF, height_m=HEIGHT_M))
    mission.append(m.Item(m.LOITER))
    plan = dataclasses.replace(demo_plan(), mission=mission)
    quick = {"HOVER_CLIMB": 5.0, "WING_CLIMB": 4.0}
    scenario = Scenario(load_airframe(airframe), plan, seed, 120, scatter=0.15, parameters=quick)
    flight = Flight(scenario)
    return flight.run(lambda: -flight.aircraft.position[2] > HEIGHT_M - 3)


def upset(flight: Flight, end: Move, mode: int) -> None:
    """Shove it into this motion in manual mode, as its sensors feel, and then select `mode`."""
    assert isinstance(flight.runtime, InProcess)
    commands, aircraft = flight.runtime.autopilot.commands, flight.aircraft
    flight.sticks.move(aircraft.time_s, throttle=0)
    commands.set_mode(modes.MANUAL, by_switch=True)
    aircraft.carry([end], True)
    flight.run(lambda: not aircraft.held)
    commands.set_mode(mode, by_switch=True)


def draw_upset(flight: Flight) -> Move:
    """Any attitude. Speed and rate of turn are each even from zero up, in any direction."""
    rng, aircraft = stream(flight.scenario.seed, "upset"), flight.aircraft
    velocity, rates = (
        maths.scale(maths.unit(tuple(rng.normal(size=3))), rng.uniform(0, most))
        for most in (FASTEST_M_S, FASTEST_RAD_S)
    )
    travel = maths.scale(maths.add(aircraft.velocity, velocity), _SHOVE_S / 2)
    north, east, _ = maths.add(aircraft.position, travel)
    attitude = maths.normalise(tuple(rng.normal(size=4)))
    return Move(_SHOVE_S, (north, east, -HEIGHT_M), attitude, velocity, rates)


def fly_upset(airframe: str, seed: int) -> Recovery | None:
    """It has recovered if, 10 s later, it is armed, no longer falling and no longer tumbling.

    None if the model's error has left it too weak to climb to the upset.
    """
    with use_kernels("native"):
        flight = at_height(airframe, seed)
        if flight.over:
            return None
        upset(flight, draw_upset(flight), _TAKING_OVER[seed // len(AIRFRAMES) % len(_TAKING_OVER)])
        start_s, aircraft = flight.aircraft.time_s, flight.aircraft
        flight.run(seconds=_WATCHED_S)
    since = flight.record["t_s"] >= start_s
    steady = aircraft.velocity[2] < 3 and math.hypot(*aircraft.state[RATES : RATES + 3]) < 2
    recovered = not flight.over and bool(flight.record["armed"][since].all()) and steady
    # A return goes on to descend by choice, which is no part of the recovery.
    falling = since & (flight.record["t_s"] < start_s + 6)
    return Recovery(seed, airframe, recovered, HEIGHT_M + flight.record["down_m"][falling].max())


def main(
    runs: Annotated[int, typer.Option(min=1, help="The airframes take turns.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The first run's.")] = 0,
) -> None:
    """Upsets at 40 m: any attitude, up to 10 m/s and 5 rad/s."""
    cases = [(AIRFRAMES[each % len(AIRFRAMES)], each) for each in range(seed, seed + runs)]
    with multiprocessing.get_context("spawn").Pool(local_cores()) as pool:
        flown = pool.starmap(fly_upset, cases, chunksize=5)
    results = [result for result in flown if result]
    print("airframe  recovered    height lost: median, 95%, worst")
    for name in (*AIRFRAMES, "all"):
        own = [result for result in results if name in (result.airframe, "all")]
        lost = [result.height_lost_m for result in own if result.recovered] or [math.nan]
        figures = ", ".join(f"{value:.1f}" for value in np.percentile(lost, (50, 95, 100)))
        print(f"{name:<10}{sum(r.recovered for r in own):>4} of {len(own):<5}{figures} m")
    if grounded := [each for (_, each), result in zip(cases, flown) if not result]:
        print(f"Seeds that never reached {HEIGHT_M:.0f} m:", *grounded)
    if failed := [result.seed for result in results if not result.recovered]:
        print("Seeds that did not recover:", *failed)
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
