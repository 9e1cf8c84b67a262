"""Runs mpy-cross, and reads and rewrites what it makes (.mpy version 6)."""

import io
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mpy_cross

from host_sim.errors import CheckFailed

FPU_ARCHS = ("armv7emsp", "armv7emdp")
# MicroPython's names do not tell a Cortex-M33 from an M4F, whose FPU has fewer instructions.
WITH_FPV5 = {"armv7emsp": "armv7emsp+fpv5", "armv7emdp": "armv7emdp"}

BYTECODE, ASSEMBLY = 0, 3
_LAST_BARE_OBJECT, _STR, _BYTES, _TUPLE = 4, 5, 6, 10


def cross_compile(source: str, name: str, arch: str | None) -> bytes:
    """`name` is the file that tracebacks on the board will show."""
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_text(source, encoding="utf-8")
        options = ["-X", "heapsize=32M", "-s", name, "-o", str(made)]
        options += [f"-march={arch.partition('+')[0]}"] if arch else []
        process = mpy_cross.run(*options, given, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            output = " ".join(output.replace(str(given), name).split())
            raise CheckFailed(f"{name}: mpy-cross failed: {output}")
        return made.read_bytes()


def machine_code(mpy: bytes) -> list[bytes]:
    """Each asm_thumb function, in the order of the source."""
    return [each.code for each in Mpy(mpy).top.walk() if each.kind == ASSEMBLY]


@dataclass
class Function:
    kind: int
    code: bytes
    signature: list[int]  # of assembly: flags, arguments and result type
    children: list[Function]

    def walk(self) -> Iterator[Function]:
        yield self
        for child in self.children:
            yield from child.walk()

    def __bytes__(self) -> bytes:
        header = number_bytes(len(self.code) << 3 | bool(self.children) << 2 | self.kind)
        numbers = self.signature + [len(self.children)] * bool(self.children)
        return b"".join(
            [header, self.code, *map(number_bytes, numbers), *map(bytes, self.children)]
        )


class Mpy:
    def __init__(self, data: bytes) -> None:
        if data[:2] != b"M\x06":
            raise CheckFailed("mpy-cross wrote a format other than .mpy version 6")
        stream = io.BytesIO(data)
        self._header = stream.read(4)
        names, self._object_count = read_number(stream), read_number(stream)
        self._names = [_read_name(stream) for _ in range(names)]
        start = stream.tell()
        self.strings = [text for _ in range(self._object_count) for text in _read_object(stream)]
        self._objects = data[start : stream.tell()]
        self.top = _read_function(stream)

    def new_names(self) -> int:
        """How many are not MicroPython's own."""
        return sum(entry.endswith(b"\0") for entry in self._names)

    def add_name(self, text: bytes) -> int:
        """Returns its index in the table of names."""
        entry = number_bytes(len(text) << 1) + text + b"\0"
        if entry not in self._names:
            self._names.append(entry)
        return self._names.index(entry)

    def __bytes__(self) -> bytes:
        counts = map(number_bytes, (len(self._names), self._object_count))
        return b"".join([self._header, *counts, *self._names, self._objects, bytes(self.top)])


def read_number(stream: io.BytesIO) -> int:
    value = 0
    while True:
        (byte,) = stream.read(1)
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value


def number_bytes(value: int) -> bytes:
    data = [value & 0x7F]
    while value := value >> 7:
        data.append(value & 0x7F | 0x80)
    return bytes(reversed(data))


def _read_name(stream: io.BytesIO) -> bytes:
    size = read_number(stream)  # odd for one of MicroPython's own names
    return number_bytes(size) + stream.read(0 if size & 1 else size // 2 + 1)


def _read_object(stream: io.BytesIO) -> list[bytes]:
    """The strings in it."""
    (kind,) = stream.read(1)
    if kind == _TUPLE:
        return [text for _ in range(read_number(stream)) for text in _read_object(stream)]
    if kind > _LAST_BARE_OBJECT:
        data = stream.read(read_number(stream) + (kind in (_STR, _BYTES)))
        return [data[:-1]] * (kind == _STR)
    return []


def _read_function(stream: io.BytesIO) -> Function:
    header = read_number(stream)
    kind, code = header & 3, stream.read(header >> 3)
    if kind not in (BYTECODE, ASSEMBLY):
        raise CheckFailed("cannot read past a native or viper function in an .mpy file")
    signature = [read_number(stream) for _ in range(3 if kind == ASSEMBLY else 0)]
    children = [_read_function(stream) for _ in range(read_number(stream) if header & 4 else 0)]
    return Function(kind, code, signature, children)
