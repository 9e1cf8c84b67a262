import json
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Option

from firmware import modes
from firmware.guidance.mission import Mission
from firmware.guidance.phases import PHASE_NAMES
from host_sim.airframes import load_airframe
from host_sim.analysis.report.flight import write_flight_report
from host_sim.cli import options as o
from host_sim.compiler.backends import KINDS, use_kernels
from host_sim.design.tuning.advice import warn_of_margins
from host_sim.design.tuning.schedule import DEFAULT_RATE_HZ
from host_sim.errors import CheckFailed, InputError
from host_sim.files.parameter_files import read_parameter_file
from host_sim.flight.figures import describe, summarise
from host_sim.flight.link.housekeeping import housekeeping
from host_sim.flight.link.udp import connect_udp
from host_sim.flight.runtimes import RUNTIMES, Runtime
from host_sim.flight.scenario import LONGEST_FLIGHT_S, Scenario, require
from host_sim.flight.simulation import Flight
from host_sim.flight.sticks import load_sticks
from host_sim.onboard.rig import ARMED, MODE, PHASE
from host_sim.world.jsbsim_plant import RASCAL, jsbsim_plant
from host_sim.world.plant.aircraft import Aircraft
from host_sim.world.proximity import load_scene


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
    params: o.ParamFile = None,
    fault: o.Faults = None,
    sticks: o.SticksFile = None,
    scene: Annotated[Path | None, Option(metavar="FILE", help="Hills, walls and boxes.")] = None,
    runtime: o.Runtime = "cpython",
    kernels: Annotated[
        str,
        Option(
            metavar="|".join(KINDS),
            help="How CPython runs the kernels. plain and native give the same flight.",
        ),
    ] = "native",
    board: Annotated[
        str | None, Option(metavar="NAME", help="Go through this board's file and drivers.")
    ] = None,
    port: Annotated[
        str | None, Option(metavar="SERIAL", help="Run the firmware on a connected board.")
    ] = None,
    jsbsim: Annotated[
        Path | None, Option(metavar="FOLDER", help="Let the JSBSim aircraft here be the plant.")
    ] = None,
    mavlink: Annotated[
        str | None, Option(metavar="udp:HOST:PORT", help="Talk to a ground station there.")
    ] = None,
    speed: Annotated[
        float | None,
        Option(metavar="X", help="Times real time. Default: 1 with --mavlink, else flat out."),
    ] = None,
    plant: o.Plant = None,
    shear: o.Shear = False,
    home: Annotated[
        str | None,
        Option(metavar="LAT,LON[,ALT]", help="Where it waits, with --mavlink and no mission."),
    ] = None,
) -> None:
    """Fly a mission in the simulator and write a report."""
    if kernels not in KINDS:
        raise InputError(f"--kernels: must be one of {', '.join(KINDS)}, not {kernels!r}")
    if speed is not None:
        require("--speed", speed, 0.01, 1000)
    if jsbsim and plant:
        raise InputError("--jsbsim and --plant each say what is simulated: give one")
    if jsbsim and airframe == o.DEFAULT_AIRFRAME:
        airframe = str(RASCAL)
    plan = o.read_plan(mission)
    waits = bool(mavlink) and mission is None
    if home is not None:
        if not waits:
            raise InputError("--home: needs --mavlink and no mission, since a mission has its own")
        plan = replace(plan, home=o.parse_home(home))
    scenario = Scenario(
        load_airframe(airframe),
        replace(plan, mission=Mission(), name="none") if waits else plan,
        seed=seed,
        duration_s=LONGEST_FLIGHT_S if mavlink and duration is None else duration,
        wind_m_s=wind,
        wind_from_deg=wind_from,
        turbulence=turbulence.lower(),
        scatter=scatter,
        rate_hz=rate,
        parameters=(read_parameter_file(params, o.warn) if params else {}) | o.parse_params(param),
        faults=tuple(fault or ()),
        scene=load_scene(scene) if scene else None,
        sticks=load_sticks(sticks) if sticks else None,
        self_launching=not waits,
        parts=("link", "log") if mavlink else ("log",),
        plant=load_airframe(plant) if plant else None,
        shear=shear,
    )
    firmware = _choose_runtime(runtime.lower(), board, port, scenario)
    dynamics = jsbsim_plant(jsbsim) if jsbsim else Aircraft
    o.make_folder(out)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with ExitStack() as stack:
        with console.status("Tuning (the first run also compiles the plant)"):
            stack.enter_context(use_kernels(kernels))
            flight = stack.enter_context(Flight(scenario, firmware, dynamics))
            warn_of_margins(scenario.airframe, rate)
        if mavlink:
            bridge = stack.enter_context(connect_udp(flight, mavlink, speed or 1.0))
            stack.enter_context(housekeeping(flight))
            # With a mission and nobody at the station, a script is waiting for the exit status.
            achieved = _fly(flight, console, None, lambda: waits or bridge.has_station)
        else:
            achieved = _fly(flight, console, speed, lambda: False)
    _report(flight, out, achieved, console)
    if flight.outcome not in ("flying", "landed"):
        raise CheckFailed(f"{flight.outcome}: {flight.reason}")


def _choose_runtime(
    name: str, board: str | None, port: str | None, scenario: Scenario
) -> Callable[[dict], Runtime]:
    if name not in RUNTIMES:
        raise InputError(f"--runtime: must be {' or '.join(RUNTIMES)}, not {name!r}")
    if bool(board) + bool(port) + (name != "cpython") > 1:
        raise InputError("--runtime, --board and --port each say where the firmware runs: give one")
    # Most flights need neither of these, and they are slow to import.
    if board:
        from host_sim.flight.wired_board import wired_board

        return wired_board(board, scenario.airframe)
    if port:
        from host_sim.board.serial_board import SerialBoard

        return SerialBoard(port, scenario.airframe)
    return RUNTIMES[name]


def _report(flight: Flight, out: Path, speed: float, console: Console) -> None:
    summary = summarise(flight)
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    (out / "flight.ulg").write_bytes(flight.log)
    flight.record.write_truth(out / "truth.csv")
    with console.status("Drawing the report"):
        write_flight_report(out / "report.html", flight, summary)
    for fault in flight.faults:
        if fault.began_s is None:
            o.warn(f"--fault {fault.fault}: the flight never got that far")
    console.print()
    for label, text in [*describe(summary), ("Speed", f"{speed:.1f} times real time")]:
        console.print(f"{label:<14}{text}")
    console.print(f"{'Report':<14}{out / 'report.html'}")


def _fly(
    flight: Flight, console: Console, speed: float | None, may_fly_again: Callable[[], bool]
) -> float:
    """Fly to the end, with a line for each change. Returns the speed over real time."""
    aircraft = flight.aircraft

    def situation() -> tuple[int, int, int]:
        status = flight.runtime.status  # a restart replaces it
        return status[ARMED], status[PHASE], status[MODE] if status[ARMED] else modes.IDLE

    flight.run(seconds=0.03)  # loads the compiled plant, which is no part of the speed
    began_s = time.perf_counter()
    shown = None
    with console.status("") as spinner, _ending_on_interrupt() as interrupted:
        while not (flight.over or interrupted):
            flight.ends_on_landing = not may_fly_again()
            status = flight.runtime.status
            line = (
                f"{aircraft.time_s:6.1f} s  {PHASE_NAMES[status[PHASE]]:<9}"
                f"{max(-aircraft.position[2], 0):6.1f} m up  "
                + (modes.NAMES[status[MODE]] if status[ARMED] else "disarmed")
            )
            if shown != situation():
                shown = situation()
                console.print(line)
            spinner.update(line)
            flight.run(lambda: situation() != shown, seconds=0.2)  # noqa: B023 (used at once)
            if speed:
                time.sleep(max(began_s + aircraft.time_s / speed - time.perf_counter(), 0))
    if not flight.ends_on_landing:
        flight.ends_on_landing = True
        flight.run(seconds=0.03)  # to be judged as it stands
    return aircraft.time_s / (time.perf_counter() - began_s)


@contextmanager
def _ending_on_interrupt() -> Iterator[list[int]]:
    """The first Ctrl-C ends the flight and keeps its results; a second one stops at once."""
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)
        signal.signal(signal.SIGINT, before)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield received
    finally:
        signal.signal(signal.SIGINT, before)
