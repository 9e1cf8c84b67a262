import json
import time
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Option

from firmware.guidance.phases import PHASE_NAMES
from host_sim.airframes import load_airframe
from host_sim.cli import options as o
from host_sim.errors import CheckFailed, InputError
from host_sim.flight.figures import describe, summarise
from host_sim.flight.runtimes import RUNTIMES
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.onboard.rig import ITEM, PHASE
from host_sim.report.flight import write_flight_report
from host_sim.tuning.schedule import DEFAULT_RATE_HZ


def command(
    mission: o.Mission = None,
    airframe: o.AirframeName = o.DEFAULT_AIRFRAME,
    out: o.Out = Path("out"),
    seed: o.Seed = 0,
    duration: o.Duration = None,
    wind: o.WindSpeed = 0.0,
    wind_from: o.WindFrom = Scenario.wind_from_deg,
    turbulence: o.Turbulence = "none",
    scatter: o.Scatter = 0.0,
    rate: o.Rate = DEFAULT_RATE_HZ,
    param: o.Params = None,
    runtime: Annotated[
        str, Option(metavar="cpython|micropython", help="The Python that runs the firmware.")
    ] = "cpython",
) -> None:
    """Fly a mission in the simulator and write a report."""
    if runtime.lower() not in RUNTIMES:
        raise InputError(f"--runtime: must be {' or '.join(RUNTIMES)}, not {runtime!r}")
    scenario = Scenario(
        load_airframe(airframe),
        o.read_plan(mission),
        seed=seed,
        duration_s=duration,
        wind_m_s=wind,
        wind_from_deg=wind_from,
        turbulence=turbulence.lower(),
        scatter=scatter,
        rate_hz=rate,
        parameters=o.parse_params(param),
    )
    o.make_folder(out)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with console.status("Tuning (the first run also compiles the plant)"):
        flight = Flight(scenario, RUNTIMES[runtime.lower()])
    with flight:
        speed = _fly(flight, console)

    summary = summarise(flight)
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    flight.record.write_truth(out / "truth.csv")
    with console.status("Drawing the report"):
        write_flight_report(out / "report.html", flight, summary)
    console.print()
    for label, text in [*describe(summary), ("Speed", f"{speed:.1f} times real time")]:
        console.print(f"{label:<14}{text}")
    console.print(f"{'Report':<14}{out / 'report.html'}")
    if flight.outcome in ("crashed", "timeout"):
        raise CheckFailed(f"{flight.outcome}: {flight.reason}")


def _fly(flight: Flight, console: Console) -> float:
    """Fly to the end, with a line for each phase. Returns the speed over real time."""
    aircraft, status = flight.aircraft, flight.runtime.status
    flight.run(seconds=0.01)  # loads the compiled plant, which is no part of the speed
    began_s = time.perf_counter()
    phase = None
    with console.status("") as spinner:
        while not flight.over:
            line = (
                f"{aircraft.time_s:6.1f} s  {PHASE_NAMES[status[PHASE]]:<9}"
                f"{max(-aircraft.position[2], 0):6.1f} m up  item {status[ITEM] + 1}"
            )
            if phase != status[PHASE]:
                phase = status[PHASE]
                console.print(line)
            spinner.update(line)
            flight.run(lambda: status[PHASE] != phase, seconds=1)  # noqa: B023 (used at once)
    return aircraft.time_s / (time.perf_counter() - began_s)
