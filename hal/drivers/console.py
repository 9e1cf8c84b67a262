"""The USB serial port, which is also MicroPython's REPL."""

from hal.clock import elapsed_us
from hal.kernel import Bytes
from hal.ports import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hal.drivers import Peripheral

_READABLE, _WRITABLE = 1, 4
_CTRL_C, _RETURN = 3, 13
_QUIET_US = 100_000  # less than mpremote takes to start
_BYTES_A_CALL = 48  # each takes two calls into MicroPython


def _is_ready(poller: "Peripheral") -> bool:
    for _ in poller.ipoll(0):
        return True
    return False


class Console(Port):
    """Bytes go one at a time, since a poll promises no more than one.

    A link's messages may hold Ctrl-C. So with MicroPython's own interrupt turned off, and while
    `interruptible`, that byte raises KeyboardInterrupt only if it breaks a silence.
    """

    bytes_per_s = 2000

    def __init__(
        self,
        source: "Peripheral",
        sink: "Peripheral",
        poll: "Callable[[], Peripheral]",
        ticks_us: "Callable[[], int]",
    ) -> None:
        self.interruptible = True
        self.sink = sink
        self._source = source
        self._readable, self._writable = poll(), poll()
        self._readable.register(source, _READABLE)
        self._writable.register(sink, _WRITABLE)
        self._ticks_us = ticks_us
        self._byte = bytearray(1)
        self._heard_us = 0
        self._quiet = True
        self._has_reader = False

    def read_into(self, buffer: Bytes) -> int:
        self._has_reader = True
        count = 0
        while count < len(buffer) and count < _BYTES_A_CALL and self._receive():
            buffer[count] = self._byte[0]
            count += 1
        return count

    def write(self, data: Bytes, start: int, end: int) -> int:
        at = start
        while at < end and at - start < _BYTES_A_CALL and _is_ready(self._writable):
            self._byte[0] = data[at]
            self.sink.write(self._byte)
            at += 1
        return at - start

    def discard_unread(self) -> None:
        """Call now and then: MicroPython sees no Ctrl-C while its input buffer is full."""
        if not self._has_reader:
            for _ in range(_BYTES_A_CALL):
                if not self._receive():
                    break
        self._has_reader = False

    def _receive(self) -> bool:
        if not (_is_ready(self._readable) and self._source.readinto(self._byte)):
            self._quiet = self._quiet or elapsed_us(self._ticks_us(), self._heard_us) > _QUIET_US
            return False
        if self._byte[0] == _CTRL_C and self._quiet and self.interruptible:
            raise KeyboardInterrupt
        if self._byte[0] != _RETURN and self._byte[0] != _CTRL_C:  # mpremote sends these two
            self._quiet, self._heard_us = False, self._ticks_us()
        return True
