"""One driver per part. Each is handed its bus, and none waits or imports `machine`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Peripheral: TypeAlias = Any  # from `machine` or `rp2`, whose classes differ by port
    Buffer: TypeAlias = Any  # anything with the buffer protocol
