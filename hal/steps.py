"""Generators as fast functions.

MicroPython reads a local several times faster than it finds an attribute or a method. So what runs
in every tick is a generator, which looks up what it needs once and then loops. Its `__next__` is a
function of no arguments. An exception ends it for good.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any


def sender(steps: "Generator[Any, Any, None]") -> "Callable[[Any], Any]":
    """A function of one argument. The generator runs now, up to its first `yield`."""
    next(steps)
    return steps.send
