"""A raw-REPL session, with errors that a user can act on."""

import ast
import errno
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, Self

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from host_sim.compiler.mpy import FPU_ARCHS, WITH_FPV5
from host_sim.errors import CheckFailed, InputError

OLDEST_VERSION = (1, 23)  # the first with `vfs`, and with the .mpy format that mpy-cross writes
_MPY_VERSION = 6 | 3 << 8
_ARCHS = dict(zip((7, 8), FPU_ARCHS))  # by their numbers in sys.implementation._mpy
_GREETING_S = 3.0
_TIMEOUT_S = 30.0
_END, _WANTS_FILE = b"\x04", b"\x05"
_PIECE_BYTES = 255


class Repl:
    """Interrupts and soft-resets the board. `close` leaves it at its ordinary prompt.

    `arch` is what to compile kernels for, or None if this board must run them plain.
    """

    def __init__(self, port: str) -> None:
        self.port = port
        self.files: dict[str, bytes] = {}  # what host_sim.onboard.ram_files may ask for
        self.translate: Callable[[str], str] = str  # from a build's short names to the source's
        self._transport = _open(port)
        self._serial = self._transport.serial
        try:
            self._greet()
            self._identify()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, source: str) -> str:
        """Execute `source` and return what it printed."""
        self.start(source)
        return self.finish()

    def evaluate(self, expression: str) -> Any:
        """The value must be a literal."""
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip())

    def start(self, source: str) -> None:
        """Begin executing. `write` and `read` then reach its stdin and stdout, until `finish`."""
        with self._guarded():
            self._transport.exec_raw_no_follow(source)

    def finish(self, already_read: bytes = b"") -> str:
        data = already_read
        while data.count(_END) < 2:
            if (byte := self.read(1)) == _WANTS_FILE and self.files:
                self._send_file()
            else:
                data += byte
        printed, error, _ = data.decode(errors="replace").rsplit(_END.decode(), 2)
        if error:
            lines = " ".join(line.strip() for line in self.translate(error).splitlines()[-2:])
            cause = "too little heap" if "MemoryError" in error else "MicroPython stopped"
            raise CheckFailed(f"{self.port}: {cause}: {lines}")
        return printed

    def write(self, data: bytes) -> None:
        with self._guarded():
            self._serial.write(data)

    def read(self, count: int) -> bytes:
        with self._guarded():
            data = self._serial.read(count)
        if len(data) < count:
            raise CheckFailed(f"{self.port}: the board stopped answering")
        return data

    def close(self) -> None:
        with suppress(OSError):
            self._serial.write(b"\x03" * (_PIECE_BYTES + 2))  # even in the middle of a file
            self._serial.timeout = 0.1
            for _ in range(20):  # a board cannot listen while it waits to be heard
                if not self._serial.read(4096):
                    break
            self._transport.exit_raw_repl()
        self._serial.close()

    def _send_file(self) -> None:
        path = b""
        while (byte := self.read(1)) != b"\n":
            path += byte
        data = self.files[path.decode()]
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            self.write(b"F" + bytes([len(piece)]) + piece)
        self.write(b"F\0")

    def _greet(self) -> None:
        self._serial.timeout, self._serial.write_timeout = 0.1, _TIMEOUT_S
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints whatever it heard instead
                self._transport.enter_raw_repl(timeout_overall=_GREETING_S)
        except TransportError, OSError:
            raise InputError(
                f"--port {self.port}: no MicroPython prompt answers; check the port, or reset the"
                " board"
            ) from None
        self._serial.timeout = _TIMEOUT_S

    def _identify(self) -> None:
        self.run("import gc, sys; gc.collect(); _ = sys.implementation")
        name, self.version, mpy, self.machine, self.free_bytes = self.evaluate(
            "(_.name, _.version[:3], getattr(_, '_mpy', 0), getattr(_, '_machine', sys.platform),"
            " gc.mem_free() if hasattr(gc, 'mem_free') else 0)"
        )
        if name != "micropython":
            raise InputError(f"--port {self.port}: the board runs {name}, not MicroPython")
        found = f"--port {self.port}: MicroPython {'.'.join(map(str, self.version))}"
        if self.version < OLDEST_VERSION:
            oldest = ".".join(map(str, OLDEST_VERSION))
            raise InputError(f"{found} is too old; install {oldest} or later")
        if mpy & 0xFF != _MPY_VERSION & 0xFF:
            raise InputError(f"{found} cannot load version 6 .mpy files")
        self.arch = _ARCHS.get(mpy >> 10 & 15) if mpy & 0x3FF == _MPY_VERSION else None
        if self.arch and self._has_fpv5():
            self.arch = WITH_FPV5[self.arch]

    def _has_fpv5(self) -> bool:
        """The register MVFR2 tells a Cortex-M33 or M7 from an M4F, whose code suits them all."""
        if self.evaluate("sys.platform") in ("linux", "darwin"):
            return False
        try:
            return self.evaluate("__import__('machine').mem32[0xE000EF48] & 0xF0") >= 0x40
        except CheckFailed:
            return False

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (TransportError, OSError) as error:
            raise CheckFailed(f"{self.port}: lost the board: {error}") from None


def _open(port: str) -> SerialTransport:
    if "://" in port:
        raise InputError(f"--port {port}: must be a serial device, such as /dev/ttyACM0 or COM3")
    try:
        serial.Serial(port, 115200, exclusive=True).close()  # mpremote would hide the cause
        return SerialTransport(port)
    except (OSError, TransportError) as error:
        busy = "it is busy; close the program that is using it"
        causes = {
            errno.ENOENT: "there is no such port; `mpremote devs` lists them",
            errno.EACCES: "permission denied; on Linux, join the group that owns it",
            errno.EBUSY: busy,
            errno.EAGAIN: busy,
        }
        cause = causes.get(getattr(error, "errno", 0), f"not a usable serial port: {error}")
        raise InputError(f"--port {port}: {cause}") from None
