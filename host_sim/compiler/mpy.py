"""Runs mpy-cross, and reads the machine code back out of what it writes (.mpy version 6)."""

import io
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mpy_cross

from host_sim.errors import CheckFailed

FPU_ARCHS = ("armv7emsp", "armv7emdp")

_BYTECODE, _ASSEMBLY = 0, 3
_LAST_BARE_OBJECT, _STR, _BYTES, _TUPLE = 4, 5, 6, 10


def cross_compile(source: str, name: str, arch: str | None) -> bytes:
    """`name` is the file that tracebacks on the board will show."""
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_text(source, encoding="utf-8")
        options = ["-X", "heapsize=32M", "-s", name, "-o", str(made)]
        options += [f"-march={arch}"] if arch else []
        process = mpy_cross.run(*options, given, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            output = " ".join(output.replace(str(given), name).split())
            raise CheckFailed(f"{name}: mpy-cross failed: {output}")
        return made.read_bytes()


def machine_code(mpy: bytes) -> list[bytes]:
    """Each asm_thumb function, in the order of the source."""
    if mpy[:2] != b"M\x06":
        raise CheckFailed("mpy-cross wrote a format other than .mpy version 6")
    stream = io.BytesIO(mpy[4:])
    names, objects = _number(stream), _number(stream)
    for _ in range(names):
        size = _number(stream)
        if not size & 1:  # else one of MicroPython's own names
            stream.read(size // 2 + 1)
    for _ in range(objects):
        _skip_object(stream)
    return list(_functions(stream))


def _number(stream: io.BytesIO) -> int:
    value = 0
    while True:
        (byte,) = stream.read(1)
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value


def _skip_object(stream: io.BytesIO) -> None:
    (kind,) = stream.read(1)
    if kind == _TUPLE:
        for _ in range(_number(stream)):
            _skip_object(stream)
    elif kind > _LAST_BARE_OBJECT:
        stream.read(_number(stream) + (kind in (_STR, _BYTES)))


def _functions(stream: io.BytesIO) -> Iterator[bytes]:
    header = _number(stream)
    code = stream.read(header >> 3)
    if header & 3 == _ASSEMBLY:
        for _ in ("flags", "arguments", "result type"):
            _number(stream)
        yield code
    elif header & 3 != _BYTECODE:
        raise CheckFailed("cannot read past a native or viper function in an .mpy file")
    for _ in range(_number(stream) if header & 4 else 0):
        yield from _functions(stream)
