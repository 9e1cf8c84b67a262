"""A campaign's folder. Each run joins a journal as it ends, so an interruption loses none."""

import csv
import dataclasses
import json
import os
from collections.abc import Iterable
from pathlib import Path

from host_sim.errors import InputError
from host_sim.flight.campaign.conditions import script_path
from host_sim.flight.campaign.run import Run

FORMAT = 1
JOURNAL, TABLE, SUMMARY, REPORT = "journal.jsonl", "runs.csv", "summary.json", "report.html"
_HEADER_START = b'{"format": '  # a header with no runs after it may be replaced


class Journal:
    """A line that says which campaign this is, then a line for each run."""

    def __init__(self, folder: Path, identity: dict) -> None:
        """Raises InputError, and changes nothing, if the folder holds other results."""
        self._path = path = folder / JOURNAL
        header = {"format": FORMAT, "campaign": identity}
        first, *lines = (path.read_bytes() if path.exists() else b"").splitlines() or [b""]
        self.runs = {run.seed: run for run in map(_parse_run, lines) if run}
        results = [name for name in (TABLE, SUMMARY, REPORT) if (folder / name).exists()]
        difference = None
        if lines or not _HEADER_START.startswith(first[: len(_HEADER_START)]):
            difference = _difference(first, header)
        elif results:
            difference = f"holds a {results[0]} that is not this campaign's"
        if difference:
            raise InputError(f"--out {folder}: {difference}; choose another folder")
        if not lines:
            path.write_text(json.dumps(header))

    def add(self, run: Run) -> None:
        with self._path.open("a") as file:
            # The line break comes first, to set this run apart from one that was cut short.
            file.write("\n" + json.dumps(dataclasses.asdict(run)))
            file.flush()
            os.fsync(file.fileno())
        self.runs[run.seed] = run


def _parse_run(line: bytes) -> Run | None:
    try:
        return Run(**json.loads(line))
    except ValueError, TypeError:
        return None  # cut short: it will be flown again


def _difference(line: bytes, header: dict) -> str | None:
    try:
        found = json.loads(line)
        if found["format"] != FORMAT:
            return f"its {JOURNAL} has format {found['format']}, not {FORMAT}"
        for name in header["campaign"] | found["campaign"]:
            if (theirs := found["campaign"].get(name)) != (value := header["campaign"].get(name)):
                return f"holds a campaign with another {name} ({theirs}, not {value})"
    except ValueError, TypeError, KeyError, AttributeError:
        return f"line 1 of its {JOURNAL} does not describe a campaign"
    return None


def write_table(path: Path, runs: Iterable[Run]) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        names = [field.name for field in dataclasses.fields(Run) if field.name != "script"]
        writer.writerow(names)
        writer.writerows([_cell(getattr(run, name)) for name in names] for run in runs)


def write_scripts(folder: Path, runs: Iterable[Run]) -> None:
    for run in runs:
        if run.script:
            script_path(folder, run.seed).write_text(run.script, encoding="utf-8")


def _cell(value: object) -> object:
    if isinstance(value, list):
        return "; ".join(value)
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # or a spreadsheet would take it for a formula
    return int(value) if isinstance(value, bool) else value
