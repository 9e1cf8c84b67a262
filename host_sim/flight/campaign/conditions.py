"""What a campaign varies. A run's conditions follow from its seed alone."""

import dataclasses
import functools
import hashlib
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from firmware.guidance.phases import PHASE_NAMES
from host_sim.airframes import Airframe, built_in_airframes
from host_sim.errors import InputError
from host_sim.flight.faults import FAULTS, parse_fault
from host_sim.flight.runtimes import SOURCE_ROOT
from host_sim.flight.scenario import Scenario, require
from host_sim.flight.sticks import Sticks
from host_sim.world.noise import stream

Range = tuple[float, float]

RANDOM = "random"
ANY_DIRECTION = (0.0, 360.0)
BEST_EFFORT = ("motor_out", "servo_stuck")  # no landing is promised, so never drawn at random

_NUMBER = r"\s*(-?(?:\d+[.,]?\d*|[.,]\d+))\s*"
_RANGE = re.compile(f"{_NUMBER}(?:[-\u2013:]{_NUMBER})?")
_FLOWN_SOURCES = (
    *("firmware", "hal/*.py", "boards/lockstep.py", "host_sim/onboard/rig.py"),
    *("host_sim/world/*.py", "host_sim/world/plant", "host_sim/world/sensors"),
    *("host_sim/design/tuning", "host_sim/flight/*.py", "host_sim/flight/faults"),
    *("host_sim/flight/campaign/conditions.py", "host_sim/flight/campaign/run.py"),
    "host_sim/flight/pilot",
)


def parse_range(option: str, text: str, lowest: float, highest: float) -> Range:
    """From "3" or "0-6"."""
    match = _RANGE.fullmatch(text)
    if not match:
        raise InputError(f"{option}: write a number, or a range such as 0-6, not {text!r}")
    low, high = (float((part or match[1]).replace(",", ".")) for part in match.groups())
    for value in (low, high):
        require(option, value, lowest, highest)
    if low > high:
        raise InputError(f"{option}: give the lower end first, not {text!r}")
    return low, high


def parse_fault_pattern(text: str) -> str:
    """A fault whose name, moment or both may be "random", in its one spelling."""
    name, at, when = (part.strip().lower() for part in text.partition("@"))
    when = RANDOM if name == RANDOM and not at else when
    example = f"{next(iter(FAULTS)) if name == RANDOM else name}@{0 if when == RANDOM else when}"
    try:
        known_name, known_when = str(parse_fault(example)).split("@")
    except InputError as error:
        cause = str(error).removeprefix(f"--fault {example!r}")
        raise InputError(f"--fault {text!r}{cause}, or {RANDOM}") from None
    return f"{RANDOM if name == RANDOM else known_name}@{RANDOM if when == RANDOM else known_when}"


@functools.cache
def software_digest() -> str:
    """Changes with any of the source that decides a flight."""
    digest = hashlib.sha256()
    for pattern in _FLOWN_SOURCES:
        files = SOURCE_ROOT.glob(pattern if pattern.endswith(".py") else f"{pattern}/**/*.py")
        for path in sorted(files):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class Campaign:
    """`shared` holds what all runs have in common. `airframes` pairs each with its option."""

    shared: Scenario
    airframes: tuple[tuple[str, Airframe], ...]
    mission: Path | None = None
    wind_m_s: Range = (0.0, 0.0)
    wind_from_deg: Range = ANY_DIRECTION
    faults: tuple[str, ...] = ()
    runtime: str = "cpython"
    sticks: Path | None = None
    pilot: bool = False  # a fallible pilot writes each run's script as it flies
    plant: str | None = None  # the option that `shared.plant` came from

    def scenario(self, seed: int) -> Scenario:
        airframe = self._airframe(seed)[1]
        return dataclasses.replace(
            self.shared,
            airframe=airframe,
            sticks=Sticks(has_actions=True) if self.pilot else self.shared.sticks,
            seed=seed,
            wind_m_s=_draw(seed, "wind", self.wind_m_s, 2),
            wind_from_deg=_draw(seed, "wind from", self.wind_from_deg, 0),
            faults=tuple(_draw_fault(seed, *each, airframe) for each in enumerate(self.faults)),
        )

    def label(self, seed: int) -> str:
        """The airframe's name, or its option if two airframes share a name."""
        given, airframe = self._airframe(seed)
        namesakes = {text for text, other in self.airframes if other.name == airframe.name}
        return given if len(namesakes) > 1 else airframe.name

    def fly_command(self, seed: int, out: Path) -> str:
        """The shell command that repeats a run, from any folder."""
        scenario, given = self.scenario(seed), self._airframe(seed)[0]
        sticks = script_path(out, seed) if self.pilot else self.sticks
        options = [
            ("--airframe", _from_anywhere(given)),
            ("--plant", self.plant and _from_anywhere(self.plant)),
            ("--seed", seed),
            ("--wind", scenario.wind_m_s),
            ("--wind-from", scenario.wind_from_deg),
            ("--turbulence", scenario.turbulence),
            ("--scatter", scenario.scatter),
            ("--rate", scenario.rate_hz),
            ("--duration", scenario.duration_s),
            *(("--param", f"{name}={value}") for name, value in scenario.parameters.items()),
            *(("--fault", fault) for fault in scenario.faults),
            ("--sticks", sticks and sticks.absolute()),
            ("--runtime", None if self.runtime == "cpython" else self.runtime),
            ("--out", out.absolute() / f"seed-{seed}"),
        ]
        words = ["tiltbody", "fly", *([self.mission.absolute()] if self.mission else [])]
        words += [word for option in options if option[1] is not None for word in option]
        return shlex.join(map(str, words + ["--shear"] * scenario.shear))

    def identity(self) -> dict:
        """Campaigns that agree on this give the same flight for the same seed."""
        shared = self.shared
        return {
            "mission": _digest(repr((shared.plan.home, _items(shared)))),
            "--airframe": [f"{a.name} {_digest(a.model_dump_json())}" for _, a in self.airframes],
            "--wind": list(self.wind_m_s),
            "--wind-from": list(self.wind_from_deg),
            "--turbulence": shared.turbulence,
            "--scatter": shared.scatter,
            "--rate": shared.rate_hz,
            "--duration": shared.duration_s,
            "--param": shared.parameters,
            "--fault": list(self.faults),
            "--sticks": shared.sticks and _digest(shared.sticks.to_csv()),
            "--runtime": self.runtime,
            **({"--pilot": True} if self.pilot else {}),
            **({"--shear": True} if shared.shear else {}),
            **({"--plant": _digest(shared.plant.model_dump_json())} if shared.plant else {}),
            "version of the software": software_digest(),
        }

    def _airframe(self, seed: int) -> tuple[str, Airframe]:
        return self.airframes[seed % len(self.airframes)]


def _from_anywhere(airframe: str) -> str | Path:
    return airframe if airframe.lower() in built_in_airframes() else Path(airframe).absolute()


def script_path(out: Path, seed: int) -> Path:
    return out / f"seed-{seed}.csv"


def _draw(seed: int, purpose: str, limits: Range, decimals: int) -> float:
    """Rounded, to keep the command that repeats it short."""
    value = round(float(stream(seed, f"campaign {purpose}").uniform(*limits)), decimals)
    return min(max(value, limits[0]), limits[1])


def _draw_fault(seed: int, index: int, pattern: str, airframe: Airframe) -> str:
    rng = stream(seed, f"campaign fault {index}")
    name, when = pattern.split("@")
    if name == RANDOM:
        absent = () if airframe.sensors.pitot else ("pitot_blocked",)
        name = str(rng.choice(sorted(set(FAULTS) - {*BEST_EFFORT, *absent})))
    if when == RANDOM:
        when = rng.choice(PHASE_NAMES[1:] if airframe.hovers else ["wing"])
    return f"{name}@{when}"


def _items(scenario: Scenario) -> list[dict]:
    lists = (scenario.plan.mission, scenario.plan.fence)
    return [vars(items[index]) for items in lists for index in range(len(items))]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
