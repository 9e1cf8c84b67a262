"""Kernels: float arithmetic that a board runs as FPU code and everything else runs as it stands.

A kernel takes at most four preallocated arrays and returns nothing. It uses `+ - * /`, `abs`,
comparisons (joined by `&` and `|`), the primitives below, helper functions, tuples and loops of
fixed length. It never branches or indexes on a computed value, never divides by zero, and is
never handed the same array twice. Integers become floats when read, so they are exact to 2**24.
"""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import TypeVar

    Function = TypeVar("Function", bound=Callable[..., None])
    Floats = array[float]
    Ints = array[int]
else:
    Floats = Ints = array
Bytes = bytearray

_INT_LIMIT = 1 << 29  # safely inside MicroPython's small integers

sin = math.sin
cos = math.cos
atan2 = math.atan2


def kernel(function: "Function") -> "Function":
    """Mark a function for compilation. Annotate each argument as Floats, Ints or Bytes."""
    return function


def sqrt(x: float) -> float:
    """Square root; zero for a negative number or NaN."""
    return math.sqrt(x) if x > 0.0 else 0.0


def select(condition: bool, if_true: float, if_false: float) -> float:
    """A kernel's `if`. Both values have been computed."""
    return if_true if condition else if_false


def minimum(x: float, limit: float) -> float:
    """The smaller of the two; `limit` if either is NaN."""
    return x if x < limit else limit


def maximum(x: float, limit: float) -> float:
    """The larger of the two; `limit` if either is NaN."""
    return x if x > limit else limit


def clamp(x: float, low: float, high: float) -> float:
    """minimum(maximum(x, low), high), so NaN gives `low`."""
    x = x if x > low else low
    return x if x < high else high


def to_int(x: float) -> int:
    """For storing in Ints: towards zero, within +-2**29; a comparison gives 0 or 1, NaN 0."""
    return int(clamp(x, -_INT_LIMIT, _INT_LIMIT)) if x == x else 0


def floats(size: int) -> Floats:
    return array("f", bytes(4 * size))


def ints(size: int) -> Ints:
    return array("i", bytes(4 * size))


def store(target: Floats, start: int, values: "Iterable[float]") -> None:
    for value in values:
        target[start] = value
        start += 1


class Layout:
    """Hands out the offsets of an array's named fields, and so learns its size."""

    def __init__(self) -> None:
        self.size = 0

    def field(self, length: int = 1) -> int:
        self.size += length
        return self.size - length
