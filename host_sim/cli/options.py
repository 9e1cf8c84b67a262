"""Options that several commands share, and their meaning."""

import difflib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from firmware.link.items import HIGHEST_M
from firmware.parameters import TABLE
from host_sim.airframes import DEFAULT_AIRFRAME as DEFAULT_AIRFRAME
from host_sim.airframes import built_in_airframes
from host_sim.errors import InputError, warn
from host_sim.missions import Home, Plan, demo_plan, load_mission

AIRFRAME_HELP = f"A TOML file, or one of: {', '.join(built_in_airframes())}."

Mission = Annotated[
    Path | None,
    Argument(metavar="MISSION", help="A QGC WPL 110 or .plan file. Default: the demo circuit."),
]
AirframeName = Annotated[str, Option("--airframe", metavar="NAME|FILE", help=AIRFRAME_HELP)]
Plant = Annotated[
    str | None,
    Option(metavar="NAME|FILE", help="Simulate this aircraft, with the gains of --airframe."),
]
Out = Annotated[Path, Option("--out", metavar="DIR", help="Where to write the results.")]
Seed = Annotated[int, Option(metavar="N", help="Seeds the noise, the gusts and the scatter.")]
Duration = Annotated[float | None, Option(metavar="S", help="End the flight after this long.")]
WindSpeed = Annotated[float, Option("--wind", metavar="M/S", help="Mean wind speed.")]
WindFrom = Annotated[float, Option(metavar="DEG", help="Where the wind comes from.")]
Shear = Annotated[
    bool, Option("--shear", help="The wind grows with height, and --wind is its speed at 6 m.")
]
Turbulence = Annotated[str, Option(metavar="none|light|moderate|severe", help="Dryden turbulence.")]
Scatter = Annotated[
    float,
    Option(metavar="FRACTION", help="Make the plant differ from its file by up to this much."),
]
Rate = Annotated[int, Option("--rate", metavar="HZ", help="The flight loop's rate.")]
Params = Annotated[
    list[str] | None,
    Option("--param", metavar="NAME=VALUE", help="Set a firmware parameter. May be repeated."),
]
ParamFile = Annotated[
    Path | None, Option("--params", metavar="FILE", help="Parameters saved by a ground station.")
]
SticksFile = Annotated[
    Path | None, Option("--sticks", metavar="FILE", help="A pilot's script, to arm and fly by.")
]
Runtime = Annotated[
    str, Option(metavar="cpython|micropython", help="The Python that runs the firmware.")
]
Faults = Annotated[
    list[str] | None,
    Option(
        "--fault",
        metavar="NAME@SECONDS|PHASE",
        help="Such as gps_loss@wing; a wrong NAME lists them all. May be repeated.",
    ),
]


def read_plan(path: Path | None) -> Plan:
    plan = load_mission(path) if path else demo_plan()
    for warning in plan.warnings:
        warn(warning)
    return plan


def parse_params(settings: list[str] | None) -> dict[str, float]:
    known = [row[0] for row in TABLE]
    parsed = {}
    for setting in settings or []:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--param {setting!r}: write it as NAME=VALUE")
        if name.upper() not in known:
            guess = difflib.get_close_matches(name.upper(), known, 1)
            hint = f" (did you mean {guess[0]}?)" if guess else ""
            raise InputError(f"--param: no parameter is named {name!r}{hint}")
        try:
            parsed[name.upper()] = float(value.replace(",", "."))
        except ValueError:
            raise InputError(f"--param {name}: {value!r} is not a number") from None
    return parsed


def parse_home(text: str) -> Home:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        raise InputError(f"--home {text!r}: write it as LAT,LON or LAT,LON,ALT, such as 43.5,1.3")
    latitude, longitude, altitude_m = [*numbers, 0.0][:3]
    if not (abs(latitude) <= 85 and abs(longitude) <= 180 and -500 <= altitude_m <= HIGHEST_M):
        raise InputError(
            f"--home {text!r}: must be within 85 degrees of latitude and 180 of longitude, and from"
            f" -500 to {HIGHEST_M} m"
        )
    return Home(round(1e7 * latitude), round(1e7 * longitude), altitude_m)


def make_folder(out: Path) -> None:
    """Call before any long work, so that a bad --out costs nothing."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {out}: cannot be made a folder: {error.strerror}") from None
