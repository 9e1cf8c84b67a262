"""Reads a propeller's geometry or measurements from a CSV file."""

import math
import re
from pathlib import Path

from host_sim.errors import InputError
from host_sim.textfile import read_text

GEOMETRY = ("r_R", "c_R", "beta_deg")
MEASURED = ("J", "CT", "CP")
_LIMIT_BYTES = 200_000
_ALIASES = {"r/r": "r_r", "c/r": "c_r", "beta": "beta_deg"}


def read_columns(path: Path, names: tuple[str, ...]) -> list[tuple[float, ...]]:
    """The named columns of each row, in any order and among any others."""
    numbered = enumerate(read_text(path, _LIMIT_BYTES).split("\n"), 1)
    lines = [(n, line.strip()) for n, line in numbered if re.match(r"[\s,;]*[^\s,;#]", line)]
    if len(lines) < 2:
        raise InputError(f"{path}: needs a heading with {', '.join(names)}, and rows below it")
    separator = next((mark for mark in ";,\t" if mark in lines[0][1]), None)

    def cells(line: str) -> list[str]:
        return [cell.strip().strip('"') for cell in line.split(separator)]

    heading = [_ALIASES.get(cell.lower(), cell.lower()) for cell in cells(lines[0][1])]
    for name in names:
        if name.lower() not in heading:
            raise InputError(f"{path}: line {lines[0][0]}: no column is named {name}")
    rows = []
    for number, line in lines[1:]:
        row = cells(line)
        if len(row) != len(heading):
            raise InputError(f"{path}: line {number}: has {len(row)} cells, not {len(heading)}")
        place = f"{path}: line {number}"
        rows.append(tuple(_number(row[heading.index(n.lower())], f"{place}: {n}") for n in names))
    return rows


def _number(cell: str, place: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place} should be a number, not {cell!r:.40}")
    return value
