"""A pilot as a script of stick and switch positions."""

import bisect
import csv
from pathlib import Path

from hal.sensors import RC_CHANNELS
from host_sim.errors import InputError
from host_sim.textfile import read_text

# In channel order, each from -1 to 1.
CONTROLS = (
    "roll",
    "pitch",
    "throttle",
    "yaw",
    "arm",
    "mode",
    "flight",
    "kill",
    "pan",
    "tilt",
    "camera",
)
_STANDING_BY = {"throttle": -1.0, "arm": -1.0, "mode": -1.0, "kill": -1.0, "camera": -1.0}
_LIMIT_BYTES = 5_000_000


class Sticks:
    """Each control stays where it was last put."""

    def __init__(self) -> None:
        self._times_s = [0.0]
        positions = [_STANDING_BY.get(name, 0.0) for name in CONTROLS]
        positions += [0.0] * (RC_CHANNELS - len(CONTROLS))
        self._channels_us = [[1500 + 500 * position for position in positions]]

    def move(self, time_s: float, **positions: float) -> None:
        """Moves are given in order of time."""
        if not time_s >= self._times_s[-1]:
            raise ValueError(f"t_s must not go back, but {time_s:g} follows {self._times_s[-1]:g}")
        channels_us = self._channels_us[-1].copy()
        for name, position in positions.items():
            if name not in CONTROLS:
                raise ValueError(f"{name!r} is not one of: {', '.join(CONTROLS)}")
            if not -1 <= position <= 1:
                raise ValueError(f"{name} must be from -1 to 1, not {position:g}")
            channels_us[CONTROLS.index(name)] = 1500 + 500 * position
        self._times_s.append(time_s)
        self._channels_us.append(channels_us)

    def channels_at(self, time_s: float) -> list[float]:
        return self._channels_us[bisect.bisect_right(self._times_s, time_s) - 1]


def load_sticks(path: Path) -> Sticks:
    """A CSV file with a `t_s` column and any of CONTROLS. An empty cell leaves a control alone."""
    lines = read_text(path, _LIMIT_BYTES).splitlines()
    numbered = [(n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;")[:1] not in "#"]
    header = numbered[0][1] if numbered else ""
    delimiter = next((mark for mark in ";\t," if mark in header), " ")
    names = [name.strip().lower() for name in next(csv.reader([header], delimiter=delimiter), [])]
    if "t_s" not in names:
        raise InputError(f"{path}: the first row must name the columns, with t_s among them")
    sticks = Sticks()
    for number, line in numbered[1:]:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            if any(cell.strip() for cell in cells[len(names) :]):
                raise ValueError(f"there are more cells than the {len(names)} columns")
            row = {
                n: float(cell.replace(",", ".")) for n, cell in zip(names, cells) if cell.strip()
            }
            if "t_s" not in row:
                raise ValueError("t_s is empty")
            sticks.move(row.pop("t_s"), **row)
        except (ValueError, TypeError, csv.Error) as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    return sticks
