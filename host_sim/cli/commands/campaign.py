import json
from contextlib import closing
from pathlib import Path
from typing import Annotated

from rich import progress
from rich.console import Console
from typer import Option

from host_sim.airframes import load_airframe
from host_sim.cli import options as o
from host_sim.design.tuning.schedule import DEFAULT_RATE_HZ
from host_sim.errors import CheckFailed, InputError
from host_sim.files.parameter_files import read_parameter_file
from host_sim.flight.campaign import conditions, folder
from host_sim.flight.campaign.conditions import Campaign
from host_sim.flight.campaign.page import write_report
from host_sim.flight.campaign.statistics import describe, summarise
from host_sim.flight.campaign.workers import fly_runs, local_cores
from host_sim.flight.runtimes import RUNTIMES
from host_sim.flight.scenario import Scenario, require
from host_sim.flight.sticks import load_sticks

_MOST_RUNS = 1_000_000
_MOST_WORKERS = 512


def command(
    mission: o.Mission = None,
    runs: Annotated[int, Option(metavar="N", help="How many flights.")] = 100,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Fly on this Dask cluster instead.")
    ] = None,
    airframe: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE", help="May be repeated: the airframes take turns."),
    ] = None,
    out: o.Out = Path("out/campaign"),
    seed: Annotated[int, Option(metavar="N", help="The first run's seed.")] = 0,
    duration: o.Duration = None,
    wind: Annotated[
        str, Option(metavar="M/S", help="Mean wind speed, or a range such as 0-6.")
    ] = "0",
    wind_from: Annotated[
        str, Option(metavar="DEG", help="Where the wind comes from, or a range.")
    ] = "0-360",
    turbulence: o.Turbulence = "none",
    scatter: o.Scatter = 0.0,
    rate: o.Rate = DEFAULT_RATE_HZ,
    param: o.Params = None,
    params: o.ParamFile = None,
    sticks: o.SticksFile = None,
    fault: Annotated[
        list[str] | None,
        Option(
            metavar="NAME@SECONDS|PHASE",
            help="May be repeated. Either half, or the whole, may be `random`.",
        ),
    ] = None,
    runtime: o.Runtime = "cpython",
    pilot: Annotated[
        bool, Option("--pilot", help="A seeded, fallible pilot works the sticks and the link.")
    ] = False,
    plant: o.Plant = None,
    shear: o.Shear = False,
) -> None:
    """Fly many seeds across wind, scatter and faults. Run it again to resume."""
    require("--runs", runs, 1, _MOST_RUNS)
    require("--seed", seed, 0, 2**63 - runs)
    if workers is not None:
        require("--workers", workers, 1, _MOST_WORKERS)
        if scheduler:
            o.warn("--workers is ignored: the cluster has its own")
    if runtime.lower() not in RUNTIMES:
        raise InputError(f"--runtime: must be {' or '.join(RUNTIMES)}, not {runtime!r}")
    if pilot and sticks:
        raise InputError("--pilot and --sticks each say what the pilot does: give one")
    airframes = tuple((name, load_airframe(name)) for name in airframe or [o.DEFAULT_AIRFRAME])
    saved = read_parameter_file(params, o.warn) if params else {}
    campaign = Campaign(
        Scenario(
            airframes[0][1],
            o.read_plan(mission),
            duration_s=duration,
            turbulence=turbulence.lower(),
            scatter=scatter,
            rate_hz=rate,
            parameters=saved | o.parse_params(param),
            sticks=load_sticks(sticks) if sticks else None,
            plant=load_airframe(plant) if plant else None,
            shear=shear,
        ),
        airframes,
        mission,
        conditions.parse_range("--wind", wind, 0, 40),
        conditions.parse_range("--wind-from", wind_from, -360, 360),
        tuple(map(conditions.parse_fault_pattern, fault or [])),
        runtime.lower(),
        sticks,
        pilot,
        plant,
    )
    for each in range(len(airframes)):
        campaign.scenario(each)  # refuses an airframe that does not go with the plant
    o.make_folder(out)
    journal = folder.Journal(out, campaign.identity())
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    seeds = range(seed, seed + runs)
    _fly(campaign, seeds, journal, workers or local_cores(), scheduler, console)

    results = [journal.runs[each] for each in seeds]
    summary = summarise(campaign, results, out)
    folder.write_table(out / folder.TABLE, results)
    folder.write_scripts(out, results)
    (out / folder.SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
    write_report(out / folder.REPORT, campaign, results, summary)
    for failure in summary["failures"]:
        console.print("Seed {seed}, {outcome}: {reason}\n  {command}".format(**failure))
    for label, text in [*describe(summary), ("Report", out / folder.REPORT)]:
        console.print(f"{label:<21}{text}")
    if summary["failures"]:
        raise CheckFailed(f"{len(summary['failures'])} of {runs} flights failed")
    if not summary["runs"]:
        causes = ", ".join(sorted({run.reason for run in results}))
        raise CheckFailed(f"none of the {runs} flights counts: {causes}")


def _fly(
    campaign: Campaign,
    seeds: range,
    journal: folder.Journal,
    workers: int,
    scheduler: str | None,
    console: Console,
) -> None:
    """Fly the seeds that the journal lacks."""
    missing = [seed for seed in seeds if seed not in journal.runs]
    done = len(seeds) - len(missing)
    failed = sum(run.failed for run in journal.runs.values() if run.seed in seeds)
    if done:
        console.print(f"Resuming: {done} of {len(seeds)} runs are already flown")
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[failed]} failed"),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        refresh_per_second=2,
        speed_estimate_period=300,
    )
    with bar, closing(fly_runs(campaign, missing, workers, scheduler)) as flights:
        task = bar.add_task("", total=len(seeds), completed=done, failed=failed)
        for run in flights:
            journal.add(run)
            failed += run.failed
            bar.update(task, advance=1, failed=failed)
