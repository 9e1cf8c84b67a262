"""Identifies aircraft that differ from their files, and flies the corrected files on them.

python -m host_sim.analysis.identify.trials --count 30 --seed 2000
"""

import multiprocessing
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from firmware.guidance import mission as m
from host_sim.airframes import Airframe, load_airframe
from host_sim.analysis.identify.correction import corrected_airframe, corrections
from host_sim.analysis.identify.expected import FileModel
from host_sim.analysis.identify.findings import identify
from host_sim.analysis.identify.page import worst_of
from host_sim.analysis.identify.response import DELAY, LAG
from host_sim.board.image.contents import short_flight
from host_sim.compiler.backends import use_kernels
from host_sim.design.tuning import margins
from host_sim.design.tuning.schedule import DEFAULT_RATE_HZ, design
from host_sim.design.tuning.trim import trim_envelope
from host_sim.errors import InputError
from host_sim.flight.campaign.workers import local_cores
from host_sim.flight.runtimes import InProcess
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.flight.wired_board import wired_board
from host_sim.missions import demo_plan
from host_sim.world.noise import stream
from host_sim.world.plant.model import build_model

AIRFRAMES = ("vertigo", "darko", "tyto", "skycat", "quadtailsitter")
_ON_A_BOARD = 7  # one in so many


@dataclass(frozen=True)
class Trial:
    errors: list[tuple[float, float, float, float]]  # of effectiveness and of time, with intervals
    has_margins: bool
    landed: bool
    text: str


def draw_plant(airframe: Airframe, seed: int) -> Airframe:
    """Each axis's inertia and the servos' travel are 0.6 to 1.6 times the file's."""
    rng, fields = stream(seed, "true plant"), airframe.model_dump()
    *inertias, authority = np.exp(rng.uniform(np.log(0.6), np.log(1.6), 4))
    # As factors on the moments, since not every set of inertias is a possible body's.
    factors = tuple(1 / each for each in inertias)
    fields["identified"] = {"hover_effectiveness": factors, "wing_effectiveness": factors}
    delay_s, backlash_deg = rng.uniform(0, 0.03), rng.uniform(0, 2)
    for kind, slower in zip(("motors", "servos"), rng.uniform(1, 2, 2)):
        for part in fields[kind]:
            part.update(lag_s=slower * part["lag_s"], delay_s=delay_s)
    for servo in fields["servos"]:
        servo.update(
            travel_deg=min(authority * servo["travel_deg"], 60.0), backlash_deg=backlash_deg
        )
    return Airframe.model_validate(fields)


def truths(airframe: Airframe, plant: Airframe) -> list[tuple[float, float]]:
    """By axis, in still air: the plant's effectiveness with the file's mixer, and its lag plus
    delay. Raises InputError for a plant that cannot be trimmed.
    """
    speeds = np.array([trim.airspeed_m_s for trim in design(airframe).trims])
    real = FileModel(plant, 0.0, trim_envelope(plant, build_model(plant), speeds))
    real.inverse = replace(real.inverse, mixer=FileModel(airframe, 0.0).inverse.mixer)
    effectiveness = np.diag(real.inverse.effect.T @ real.inverse.mixer)
    values = np.array([real.expect(axis).prior.values for axis in range(3)])
    return list(zip(effectiveness.tolist(), (values[:, LAG] + values[:, DELAY]).tolist()))


def sweeping_hover(airframe: Airframe, plant: Airframe, seed: int) -> Scenario:
    mission = m.Mission()
    mission.append(m.Item(m.TAKEOFF, height_m=20.0))
    mission.append(m.Item(m.LOITER_TIME, params=(60.0, 0.0, 0.0, 0.0)))
    return Scenario(
        airframe,
        replace(demo_plan(), name="hover", mission=mission, items=[]),
        seed=seed,
        duration_s=75,
        turbulence="light",
        parameters={"ID_SWEEP": 1},
        parts=("log",),
        plant=plant,
    )


def fly(scenario: Scenario, runtime: Any = InProcess) -> Flight:
    design(scenario.airframe)  # which cannot be done with compiled kernels
    with use_kernels("native"):
        return Flight(scenario, runtime).run()


def _errors(
    found: dict | None, effectiveness: float, time_s: float
) -> tuple[float, float, float, float]:
    if not found:
        return np.inf, 0.0, np.inf, 0.0
    return (
        found["effectiveness"] / effectiveness - 1,
        found["effectiveness_95"] / effectiveness,
        found["lag_s"] + found["delay_s"] - time_s,
        found["lag_plus_delay_s_95"],
    )


def trial(seed: int) -> Trial:
    airframe = load_airframe(AIRFRAMES[seed % len(AIRFRAMES)])
    plant = draw_plant(airframe, seed)
    try:
        real = truths(airframe, plant)
    except InputError as error:
        return Trial([], False, False, f"seed {seed}: no aircraft: {error}")
    runtime = wired_board("pico2", airframe) if seed % _ON_A_BOARD == 0 else InProcess
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flight.ulg"
        path.write_bytes(fly(sweeping_hover(airframe, plant, seed), runtime).log)
        found = identify([path], airframe, [])
    usable = found.usable("hover") if found.responses else {}
    errors = [_errors(usable.get(name), *each) for name, each in zip("xyz", real)]
    text = f"seed {seed}, {airframe.name}: "
    text += "; ".join(f"{e[0]:+.0%} {1000 * e[2]:+.0f} ms" for e in errors)
    corrected = corrected_airframe(airframe, corrections(airframe, found)) if usable else airframe
    try:
        points = margins.verify(replace(design(corrected), airframe=plant))
    except InputError as error:
        return Trial(errors, False, False, f"{text}; {error}")
    route = short_flight(corrected, DEFAULT_RATE_HZ)
    flight = fly(replace(route, seed=seed, wind_m_s=3.0, turbulence="light", plant=plant))
    shortfall = margins.shortfall(points)
    text = "; ".join(filter(None, [text, worst_of(points), shortfall, flight.outcome]))
    return Trial(errors, not shortfall, flight.outcome == "landed", text)


def main(
    count: Annotated[int, typer.Option(min=1, help="The airframes take turns.")] = 30,
    seed: Annotated[int, typer.Option(min=0, help="The first plant's.")] = 0,
) -> None:
    """Identify plants that differ from their files."""
    trials = []
    with multiprocessing.get_context("spawn").Pool(local_cores()) as pool:
        for each in pool.imap(trial, range(seed, seed + count)):
            print(each.text, flush=True)
            trials += [each] * bool(each.errors)
    gain, gain_95, time_s, time_95 = np.abs([e for each in trials for e in each.errors]).T
    fitted = np.isfinite(gain)
    print(
        f"Of {len(gain)} axes, {fitted.sum()} were fitted, and"
        f" {np.sum((gain <= 0.15) & (time_s <= 0.01))} are within 15% and 10 ms.\n"
        f"The 95% intervals cover {np.mean((gain <= gain_95)[fitted]):.0%} of effectivenesses and"
        f" {np.mean((time_s <= time_95)[fitted]):.0%} of times.\n"
        f"Of {len(trials)} corrected files, {sum(t.has_margins for t in trials)} have their true"
        f" margins, and {sum(t.landed for t in trials)} land in 3 m/s."
    )


if __name__ == "__main__":
    typer.run(main)
