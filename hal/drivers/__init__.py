"""One driver per part. Each is handed its bus, and none waits or imports `machine`.

Functions that run on every poll are kept short, with few locals: MicroPython puts a frame of more
than 11 words on the heap, and searching the heap for room can cost more than the function.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Peripheral: TypeAlias = Any  # from `machine` or `rp2`, whose classes differ by port
    Buffer: TypeAlias = Any  # anything with the buffer protocol
