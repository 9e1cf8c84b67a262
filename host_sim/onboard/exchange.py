"""The board's half of lock-step over a REPL's serial line. It allocates nothing per tick."""

import sys
from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def exchange(frame: "Any", tick: "Callable[[], None]", replies: tuple) -> None:
    """A request is "T", a 16-bit size and that much of the frame; an answer is ACK and the replies.

    Anything else in place of the "T" ends it, so Ctrl-C still brings back the prompt.
    """
    source: Any = sys.stdin.buffer
    sink = sys.stdout.buffer
    command, size = bytearray(1), array("H", [0])
    micropython.kbd_intr(-1)  # a frame may hold the byte that Ctrl-C sends
    try:
        sink.write(b"\x06")
        while source.readinto(command) and command == b"T":
            source.readinto(size)
            source.readinto(frame, size[0])
            tick()
            sink.write(b"\x06")
            for reply in replies:
                sink.write(reply)
    finally:
        micropython.kbd_intr(3)
