"""Makes a build importable on a board without writing to its flash."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from host_sim import onboard
from host_sim.errors import CheckFailed
from host_sim.repl.connection import Repl

_CHUNK_BYTES = 3072
_HEAP_PER_FILE_BYTE = 1.5  # a floor: imported code is larger than its file, and has data too


@contextmanager
def in_ram(repl: Repl, files: Mapping[str, Path]) -> Iterator[None]:
    """Inside, the board can import each of these modules once. The rest are dropped at the end."""
    needed = _HEAP_PER_FILE_BYTE * sum(path.stat().st_size for path in files.values())
    if repl.free_bytes < needed:
        raise CheckFailed(
            f"{repl.port}: too little heap: {repl.free_bytes / 1000:.0f} KB are free, and the"
            f" firmware needs over {needed / 1000:.0f} KB"
        )
    if not repl.evaluate("'unmount' in globals()"):
        repl.run(Path(onboard.__file__).with_name("ram_files.py").read_text(encoding="utf-8"))
    repl.run("mount()")
    script = ""
    for module, path in files.items():
        name = "/" + module.replace(".", "/") + ("/__init__" if path.stem == "__init__" else "")
        data = path.read_bytes()
        for start in range(0, len(data), _CHUNK_BYTES):
            script += f"append('{name}.mpy', {b64encode(data[start : start + _CHUNK_BYTES])!r})\n"
            if len(script) > _CHUNK_BYTES:
                repl.run(script)
                script = ""
    repl.run(script + "gc.collect()")
    yield
    repl.run("unmount()")
