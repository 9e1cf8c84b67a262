"""The firmware on a board at the end of a serial line, with its outputs disconnected."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import numpy as np

from host_sim.airframes import Airframe
from host_sim.compiler.build import Build
from host_sim.deploy.image import build_image
from host_sim.errors import CheckFailed
from host_sim.flight.runtimes import Runtime
from host_sim.onboard.rig import reply_arrays
from host_sim.repl.connection import Repl
from host_sim.repl.loading import in_ram

_ACK, _ENDED, _INTERRUPT = b"\x06", b"\x04", b"\x03"


class Line(Protocol):
    """What lock-step needs of a `Repl`."""

    def start(self, source: str) -> None: ...
    def write(self, data: bytes) -> None: ...
    def read(self, count: int) -> bytes: ...
    def finish(self, already_read: bytes = b"") -> str: ...


class Lockstep(Runtime):
    """The host's half of `host_sim.onboard.exchange`."""

    def __init__(self, line: Line) -> None:
        super().__init__()
        self.replies = reply_arrays()
        self.take_replies(self.replies)
        self._line = line
        self._sent = np.zeros(len(self.framer.frame), np.int32)
        self._frame = np.frombuffer(self.framer.frame, np.int32)

    def begin(self, source: str, replies: Iterable) -> None:
        """`source` must end in a call of `exchange` with arrays like these `replies`."""
        self._views = [memoryview(reply).cast("B") for reply in replies]
        self._line.start(source)
        self._await_answer()

    def tick(self) -> None:
        # Most ticks change only the time and the IMU, which come first.
        changed = np.flatnonzero(self._frame != self._sent)
        data = self._frame[: changed.max(initial=0) + 1].tobytes()
        self._sent[:] = self._frame
        self._line.write(b"T" + len(data).to_bytes(2, "little") + data)
        self.framer.taken()
        self._await_answer()
        answer = self._line.read(sum(map(len, self._views)))
        for view in self._views:
            view[:], answer = answer[: len(view)], answer[len(view) :]

    def end(self) -> str:
        """Leave the exchange between two ticks. Returns what the source then printed."""
        self._line.write(_INTERRUPT)
        return self._line.finish()

    def abandon(self) -> None:
        """Leave the exchange even from the middle of a frame."""
        with suppress(CheckFailed):
            self._line.write(_INTERRUPT * (self._frame.nbytes + 3))

    def _await_answer(self) -> None:
        while (byte := self._line.read(1)) != _ACK:
            if byte == _ENDED:
                self._line.finish(byte)  # raises with the board's traceback
                raise CheckFailed("MicroPython stopped in mid-flight")


def build_rig(
    folder: Path,
    airframe: Airframe,
    arch: str | None,
    setup: dict,
    agents: Iterable[str] = (),
    keep: Iterable[str] = (),
) -> Build:
    """The image for `boot_source`, with these further modules of host_sim.onboard."""
    entries = [f"host_sim.onboard.{name}" for name in ("boot", "exchange", *agents)]
    keep = ["host_sim.onboard.rig.Rig", "boards.heap.Room", *keep]
    return build_image(folder, airframe, arch, entries, setup["tuning"][0], keep=keep, setup=setup)


def boot_source(setup: dict, collector: str, before: str = "", after: str = "") -> str:
    """Leaves `frame`, `rig` and `exchange` defined. `before` and `after` load more with them."""
    rest = {key: value for key, value in setup.items() if key != "tuning"}
    return (
        f"from boards.heap import Room\nroom = Room()\n{before}"
        "nan, inf = float('nan'), float('inf')\n"
        "from host_sim.onboard.exchange import exchange\n"
        "from host_sim.onboard.boot import boot\n"
        f"frame, rig = boot({rest!r}, {collector})\n"
        f"{after}room.release()\n"
        "if rig.autopilot.inhibit: raise RuntimeError(rig.autopilot.inhibit)\n"
    )


class SerialBoard:
    """Makes the runtime: `Flight(scenario, SerialBoard(port, scenario.airframe))`."""

    def __init__(self, port: str, airframe: Airframe) -> None:
        self._port, self._airframe = port, airframe

    def __call__(self, setup: dict) -> Runtime:
        return _OnBoard(Repl(self._port), self._airframe, setup)


class _OnBoard(Lockstep):
    def __init__(self, repl: Repl, airframe: Airframe, setup: dict) -> None:
        super().__init__(repl)
        self._repl = repl
        try:
            with tempfile.TemporaryDirectory() as folder:
                build = build_rig(Path(folder), airframe, repl.arch, setup)
                with in_ram(repl, build.files):
                    repl.run(boot_source(setup, "gc.collect"))
            self.begin("exchange(frame, rig.tick, rig.replies)", self.replies)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.abandon()
        self._repl.close()
