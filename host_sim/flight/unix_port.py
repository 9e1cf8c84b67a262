"""MicroPython's unix port, as a process."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from host_sim.errors import CheckFailed, InputError


def find_micropython() -> str:
    beside_python = str(Path(sys.executable).parent)
    path = shutil.which("micropython") or shutil.which("micropython", path=beside_python)
    if path is None:
        raise InputError(
            "no `micropython` is on the path: install MicroPython's unix port, for example"
            " conda-forge's `micropython`"
        )
    return path


class Process:
    """A `Line` to a MicroPython that runs one program."""

    def __init__(self, folder: str, heap_bytes: int, translate: Callable[[str], str] = str) -> None:
        """`translate` gives a traceback the source's names, in place of a build's."""
        self._translate = translate
        self._folder = folder
        self._heap_bytes = heap_bytes
        self._heard = b""  # some builds print a traceback to standard output
        self._process: subprocess.Popen | None = None

    def start(self, source: str) -> None:
        program = f"import sys; sys.path[:] = [{self._folder!r}]\n{source}"
        self._process = subprocess.Popen(
            [find_micropython(), "-X", f"heapsize={self._heap_bytes}", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def write(self, data: bytes) -> None:
        assert self._process and self._process.stdin
        with suppress(BrokenPipeError):  # the next read says why it stopped
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def read(self, count: int) -> bytes:
        assert self._process and self._process.stdout
        data = self._process.stdout.read(count)
        self._heard = self._heard[-200:] + data
        if len(data) < count:
            raise CheckFailed(f"MicroPython stopped: {self.finish(self._heard)}")
        return data

    def finish(self, already_read: bytes = b"") -> str:
        assert self._process
        printed = (already_read + b"".join(self._process.communicate())).decode(errors="replace")
        return " ".join(line.strip() for line in self._translate(printed).splitlines()[-2:])

    def close(self) -> None:
        if self._process and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()
