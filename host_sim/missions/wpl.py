"""The QGC WPL 110 text format: a header, then twelve columns a row."""

import csv
import math
import re

from firmware.guidance.mission import WAYPOINT
from host_sim.errors import InputError
from host_sim.missions.commands import ABSOLUTE_FRAMES
from host_sim.missions.plan import Row, Source, whole

_COLUMNS = (
    *("index", "current", "frame", "command", "param1", "param2", "param3", "param4"),
    *("latitude", "longitude", "altitude", "autocontinue"),
)
_HEADER = re.compile(r"QGC\W+WPL\W+(\d{1,9})", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|nan)", re.IGNORECASE | re.ASCII)
_LONGEST_LINE = 1000
_MAX_ROWS = 10_000  # room for skipped items, yet quick to refuse


def parse_wpl(text: str) -> Source:
    lines = [
        (f"line {number}", content)
        for number, line in enumerate(text.split("\n"), 1)
        if (content := line.partition("#")[0].strip()).strip(';,"\t ')
    ]
    if not lines:
        raise InputError("the file is empty")
    place, first = lines[0]
    header = _HEADER.fullmatch(first.strip(';,"\t '))
    if not header:
        raise InputError(
            f"{place}: expected 'QGC WPL 110' or a QGroundControl plan, found {first[:30]!r}"
        )
    if header[1] != "110":
        raise InputError(f"{place}: QGC WPL version {header[1]} is not supported, only 110")

    if len(lines) - 1 > _MAX_ROWS:
        raise InputError(f"{len(lines) - 1:,} rows; the limit is {_MAX_ROWS:,}")

    decimal_marks: set[str] = set()
    rows = [_row(place, line, decimal_marks) for place, line in lines[1:]]
    source = Source(None, rows)
    for before, row in zip(rows, rows[1:]):
        if row.label != (before.label or 0) + 1:
            source.warnings.append(
                f"index {row.label} follows {before.label}: rows are flown in the order of the"
                f" file, and jumps go by the index column ({row.place})"
            )
            break
    if rows and _is_home(rows[0]):
        source.home = rows.pop(0)
    return source


def _is_home(row: Row) -> bool:
    """Some tools write home with command 0. Above the ground, row 0 is a real waypoint."""
    on_the_ground = row.frame in ABSOLUTE_FRAMES or row.altitude_m == 0
    return row.label == 0 and row.command in (0, WAYPOINT) and on_the_ground


def _cells(line: str) -> list[str]:
    if ";" in line:
        cells = line.rstrip(";\t ").split(";")
    elif re.search(r'[^\s,"]"?\s+"?[^\s,"]', line):
        cells = line.split()
    else:
        cells = next(csv.reader([line.rstrip(",\t ")], skipinitialspace=True))
    return [cell.strip().strip('"').strip() for cell in cells]


def _row(place: str, line: str, decimal_marks: set[str]) -> Row:
    if len(line) > _LONGEST_LINE:
        raise InputError(f"{place}: a row has at most {_LONGEST_LINE} characters")
    cells = _cells(line.replace("\N{MINUS SIGN}", "-"))
    if len(cells) != len(_COLUMNS):
        raise InputError(f"{place}: expected {len(_COLUMNS)} columns, found {len(cells)}")
    values = []
    for column, cell in zip(_COLUMNS, cells):
        if not _NUMBER.fullmatch(cell) or math.isinf(value := float(cell.replace(",", "."))):
            raise InputError(f"{place}: {column}: {cell[:30]!r} is not a number")
        # Among decimal points, "1,200" may well be twelve hundred.
        decimal_marks.update(mark for mark in ".," if mark in cell)
        if len(decimal_marks) > 1:
            raise InputError(
                f"{place}: {column}: {cell[:30]!r} mixes decimal points and commas in one file"
            )
        values.append(value)
    index, _, frame, command, *params, latitude, longitude, altitude, autocontinue = values
    return Row(
        place,
        whole(command, f"{place}: command"),
        whole(frame, f"{place}: frame"),
        tuple(params),
        latitude,
        longitude,
        altitude,
        label=whole(index, f"{place}: index"),
        autocontinue=autocontinue != 0,
    )
