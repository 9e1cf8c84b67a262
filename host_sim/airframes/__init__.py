"""Airframe files: the built-in ones, and reading anyone's."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from firmware.parameters import Parameters
from host_sim.airframes.schema import FORMAT, Airframe, Section
from host_sim.errors import InputError
from host_sim.propulsion.files import GEOMETRY, MEASURED, read_columns
from host_sim.textfile import read_text

__all__ = ["Airframe", "built_in_airframes", "load_airframe"]

_FOLDER = Path(__file__).parent
_LIMIT_BYTES = 200_000
_KEYWORD_FIELDS = (
    *("spin", "kind", "esc_protocol", "rangefinder", "flow"),
    *("imu", "magnetometer", "barometer", "receiver"),
)


def built_in_airframes() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_airframe(name_or_path: str | Path) -> Airframe:
    """Read a built-in airframe by name, or a TOML file. Raises InputError."""
    path = Path(name_or_path)
    if str(name_or_path).lower() in built_in_airframes():
        path = _FOLDER / f"{str(name_or_path).lower()}.toml"
    elif path.name == path.stem and len(path.parts) == 1 and not path.is_file():
        known = ", ".join(built_in_airframes())
        raise InputError(f"airframe {str(path)!r} is neither a file nor one of: {known}")
    text = read_text(path, _LIMIT_BYTES)
    try:
        table = _fold_case(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if isinstance(table.get("format"), int) and table["format"] > FORMAT:
        raise InputError(f"{path}: format: {table['format']} needs a newer Tiltbody")
    _read_propeller_files(table, path.parent)
    try:
        airframe = Airframe.model_validate(table)
        Parameters(airframe.parameters)
    except ValidationError as error:
        raise InputError(f"{path}: {_explain(error)}") from None
    except ValueError as error:
        raise InputError(f"{path}: parameters: {error}") from None
    return airframe


def _read_propeller_files(table: dict, folder: Path) -> None:
    """Put each file's rows in place of its name, so that an Airframe needs no other file."""
    motors = table.get("motors")
    for motor in motors if isinstance(motors, list) else []:
        propeller = motor.get("propeller") if isinstance(motor, dict) else None
        for key, columns in (("geometry", GEOMETRY), ("measured", MEASURED)):
            if isinstance(propeller, dict) and isinstance(propeller.get(key), str):
                propeller[key] = read_columns(folder / propeller[key], columns)


def _fold_case(value: Any, is_keyword: bool = False) -> Any:
    """Keys and keywords mean the same in any letter case; names are the user's own."""
    if isinstance(value, list):
        return [_fold_case(item, is_keyword) for item in value]
    if not isinstance(value, dict):
        return value.lower() if is_keyword and isinstance(value, str) else value
    folded = {}
    for key, item in value.items():
        key = key.lower()
        if key in folded:
            raise ValueError(f"{key} is given twice")
        folded[key] = _fold_case(item, key in _KEYWORD_FIELDS)
    return folded


def _explain(error: ValidationError) -> str:
    """The most telling problem. A misspelt key shows up as one unknown and one missing."""
    problems = error.errors()
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in problem["loc"])
    place = "".join(steps).lstrip(".")
    if problem["type"] == "extra_forbidden":
        missing = [str(p["loc"][-1]) for p in problems if p["type"] == "missing"]
        known = missing or {key for kind in Section.__subclasses__() for key in kind.model_fields}
        key = str(problem["loc"][-1])
        guess = difflib.get_close_matches(key, set(known) - {key}, 1, 0.6 if missing else 0.8)
        cause = "unknown field" + (f" (did you mean {guess[0]}?)" if guess else "")
    elif problem["type"] == "missing":
        cause = "missing"
    elif problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.40}"
    return f"{place}: {cause}" if place else cause
