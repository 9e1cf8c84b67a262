"""Times a real driver against a tape of what its part answered."""

import gc
import io
import time
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Tape:
    """Stands for any peripheral. Where it can, it uses built-in methods, as a real one does."""

    def __init__(self, data: io.BytesIO, counts: tuple[int, ...], hertz: int = 0) -> None:
        data.seek(0)
        self.readinto = data.readinto
        self.any = iter(counts).__next__
        self.write = len
        self._hertz = hertz
        self.duty_ns = self.select = abs

    def readfrom_into(self, address: int, into: bytearray) -> None:
        self.readinto(into)

    def readfrom_mem_into(self, address: int, register: int, into: bytearray) -> None:
        self.readinto(into)

    def writeto(self, address: int, data: bytes, more: "Any" = None) -> None:
        pass

    writeto_mem = writeto

    def init(self, *arguments: "Any", **named: "Any") -> None:
        pass

    def freq(self, hertz: int = 0) -> int:
        return self._hertz

    def read_u16(self) -> int:
        return 20_000


def replay(
    make: "Callable[[], Any]", given: "Callable[[int], Any]", settling: int, steady: int
) -> tuple:
    """Call what `make` returns, with `given` of each call's number.

    Gives its heap, then the steady calls' garbage, news and times.
    """
    clock: Any = time
    heap: Any = gc
    took_us = array("i", range(steady))
    gc.collect()
    before = heap.mem_alloc()
    poll = make()
    for index in range(settling):
        poll(given(index))
    gc.collect()
    settled, fresh, now = heap.mem_alloc(), 0, clock.ticks_us
    for index in range(steady):
        argument = given(settling + index)
        start = now()
        news = poll(argument)
        took_us[index] = (now() - start) & 0x3FFFFFFF
        fresh += bool(news)
    garbage = heap.mem_alloc() - settled
    return settled - before, garbage, fresh, list(took_us)
