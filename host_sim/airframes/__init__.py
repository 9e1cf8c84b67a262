"""Airframe files: the built-in ones, and reading anyone's."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from firmware.parameters import Parameters
from host_sim.airframes.propulsion.files import GEOMETRY, MEASURED, read_columns
from host_sim.airframes.schema import FORMAT, Airframe
from host_sim.errors import InputError
from host_sim.files.tomlfile import explain, read_table, read_toml_text

__all__ = ["DEFAULT_AIRFRAME", "Airframe", "built_in_airframes", "load_airframe"]

DEFAULT_AIRFRAME = "vertigo"
_FOLDER = Path(__file__).parent
_LIMIT_BYTES = 200_000
_KEYWORD_FIELDS = (
    *("spin", "kind", "esc_protocol", "rangefinder", "flow"),
    *("imu", "magnetometer", "barometer", "receiver"),
)


def built_in_airframes() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def airframe_path(name_or_path: str | Path) -> Path:
    path = Path(name_or_path)
    if str(name_or_path).lower() in built_in_airframes():
        path = _FOLDER / f"{str(name_or_path).lower()}.toml"
    elif path.name == path.stem and len(path.parts) == 1 and not path.is_file():
        known = ", ".join(built_in_airframes())
        raise InputError(f"airframe {str(path)!r} is neither a file nor one of: {known}")
    return path


def airframe_text(path: Path) -> str:
    return read_toml_text(path, _LIMIT_BYTES)[0]


def load_airframe(name_or_path: str | Path) -> Airframe:
    """Read a built-in airframe by name, or a TOML file. Raises InputError."""
    path = airframe_path(name_or_path)
    table = read_table(path, _LIMIT_BYTES, FORMAT, _KEYWORD_FIELDS)
    _read_propeller_files(table, path.parent)
    _locate_imu_file(table, path.parent)
    try:
        airframe = Airframe.model_validate(table)
        Parameters(airframe.parameters)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    except ValueError as error:
        raise InputError(f"{path}: parameters: {error}") from None
    return airframe


def _locate_imu_file(table: dict, folder: Path) -> None:
    """Only a build for a board reads it."""
    parts = table.get("parts")
    if isinstance(parts, dict) and isinstance(name := parts.get("bmi270_file"), str) and name:
        parts["bmi270_file"] = str((folder / name).absolute())


def _read_propeller_files(table: dict, folder: Path) -> None:
    """Put each file's rows in place of its name, so that an Airframe needs no other file."""
    motors = table.get("motors")
    for motor in motors if isinstance(motors, list) else []:
        propeller = motor.get("propeller") if isinstance(motor, dict) else None
        for key, columns in (("geometry", GEOMETRY), ("measured", MEASURED)):
            if isinstance(propeller, dict) and (names := _file_names(propeller.get(key))):
                propeller[key] = [row for n in names for row in read_columns(folder / n, columns)]


def _file_names(value: Any) -> list[str]:
    names = value if isinstance(value, list) else [value]
    return names if all(isinstance(name, str) for name in names) else []
