"""The self-test's working parts. They run on the board, and on the host to find the answers."""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    Arrays = list[Any]
    Case = tuple[str, str, bytes, bytes, tuple[int, ...], int, float]


def inputs(typecodes: str, sizes: tuple[int, ...], seed: int) -> Arrays:
    """Numbers that every float format holds exactly. An odd seed keeps them above zero."""
    offset = -1 if seed & 1 else 32768
    arrays: Arrays = []
    for typecode, size in zip(typecodes, sizes):
        items: Any = bytearray(size) if typecode == "B" else array(typecode, range(size))
        for index in range(size):
            seed = (seed * 75 + 74) % 65537
            if typecode == "f":
                items[index] = (seed - offset) / 32768
            else:
                items[index] = seed & (255 if typecode == "B" else 7)
        arrays.append(items)
    return arrays


def checksum(arrays: Arrays) -> float:
    """Changes with any one bit, except that all NaNs are alike."""
    total = 0
    for items in arrays:
        for index in range(len(items)):
            if items[index] != items[index]:
                items[index] = 0.5
        for byte in bytes(items):
            total = (total * 251 + byte) % 4194301
    return total


def weighted_sum(arrays: Arrays) -> float:
    """Changes little with rounding, for plain kernels, whose last bits depend on the port."""
    total = 0.0
    for items in arrays:
        for index, x in enumerate(items):
            size = math.log(1.0 + abs(x)) if x - x == 0 else 0.5
            total += (size if x > 0 else -size) * (1.0 + index % 7 / 7)
    return total


def first_failure(
    cases: Iterable[Case], digest: Callable[[Arrays], float], tolerance: float
) -> str | None:
    for module, name, title, typecodes, sizes, seed, answer in cases:
        arrays = inputs(typecodes.decode(), sizes, seed)
        try:
            getattr(__import__(module, None, None, (name,)), name)(*arrays)
        except Exception:
            return title.decode()
        if not abs(digest(arrays) - answer) <= tolerance:
            return title.decode()
    return None
