"""Columns of numbers from a CSV file, however it was saved."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from host_sim.errors import InputError
from host_sim.textfile import read_text

LIMIT_BYTES = 200_000_000
TIME = "t_s"
_TITLE_LINES = 50
_MISSING = {"", "na", "n/a", "null", "none", "-"}
_SHEET_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"
_NOT_DATA = re.compile(rf'[\s,;|"]*(?:$|```|(?!{_SHEET_ERROR})#)')  # empty, or a comment


@dataclass(frozen=True)
class Table:
    """Only the columns that were asked for. A missing value is NaN."""

    path: Path
    columns: dict[str, np.ndarray]

    def has(self, *names: str) -> bool:
        """False if it has none of these columns. Having only some is an error."""
        if not any(name in self.columns for name in names):
            return False
        self.take(*names)
        return True

    def take(self, *names: str) -> np.ndarray:
        """Rows of the time, then these columns."""
        if missing := [name for name in names if name not in self.columns]:
            raise InputError(f"{self.path}: the header has no column {', '.join(missing)}")
        return np.column_stack([self.columns[name] for name in (TIME, *names)])


def read_table(path: Path, wanted: tuple[str, ...]) -> Table:
    lines = read_text(path, LIMIT_BYTES).split("\n")
    start, delimiter, names = _find_header(path, lines)
    places = {name: names.index(name) for name in (TIME, *wanted) if name in names}
    if twice := [name for name in places if names.count(name) > 1]:
        raise InputError(f"{path}: line {start + 1}: there are two columns named {twice[0]}")
    rows, latest_s = [], -math.inf
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if _NOT_DATA.match(line) or (number == start + 2 and _is_units(line, delimiter)):
            continue
        try:
            cells = _split(line, delimiter)
            if len(cells) != len(names):
                if _split(line.lower(), delimiter) == names:
                    continue
                cells = _fit(cells, names, places, last=number == len(lines))
            try:
                row = [float(cells[at]) for at in places.values()]
            except ValueError:
                if [_name(cell) for cell in cells] == names:  # files that were joined
                    continue
                row = [_number(name, cells[at]) for name, at in places.items()]
            if row[0] < latest_s:
                raise ValueError(f"{TIME} goes back from {latest_s:g} to {row[0]:g}")
            if math.isinf(row[0]):
                raise ValueError(f"{TIME} is infinite")
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: line {number}: {error}") from None
        latest_s = max(latest_s, row[0])
        rows.append(row)
    return Table(path, dict(zip(places, np.array(rows).reshape(-1, len(places)).T)))


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in ";\t,| ":
            names = [_name(cell) for cell in _split(line[:10_000].lstrip("#"), delimiter)]
            if len(names) > 1 and TIME in names:
                return index, delimiter, names
    raise InputError(f"{path}: no header row that names the columns, with {TIME} among them")


def _is_units(line: str, delimiter: str) -> bool:
    return line.split(delimiter)[0].strip(' "[]()').lower() in ("s", "sec", "seconds")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip("\"'\ufeff").lower())


def _fit(cells: list[str], names: list[str], places: dict[str, int], last: bool) -> list[str]:
    """Spreadsheets add empty cells and drop them. A logger that loses power cuts its last row."""
    if any(cell.strip() for cell in cells[len(names) :]):
        raise ValueError(f"{len(cells)} cells under {len(names)} column names")
    if last and len(cells) <= max(places.values()):
        cells = cells[: max(len(cells) - 1, 0)]  # the cut may have fallen inside a number
    return (cells + [""] * len(names))[: len(names)]


def _number(name: str, cell: str) -> float:
    text = cell.strip().lstrip("'").replace("\u2212", "-")
    if text.lower() in _MISSING or re.fullmatch(_SHEET_ERROR, text):
        return math.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{name} is {cell[:30]!r}, which is not a number") from None
