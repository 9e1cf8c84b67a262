"""The unread bytes of a serial port, in one buffer that a parser can search with `find`."""

from io import BytesIO

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.drivers import Peripheral


class Window:
    """`data[start:end]` is unread; a parser moves `start` on.

    A slice allocates and a loop over bytes is slow, so bytes are moved through a BytesIO.
    """

    def __init__(self, uart: "Peripheral", size: int) -> None:
        self.data = bytearray(size)
        self.start = self.end = 0
        self._any, self._read = uart.any, uart.readinto
        self._size = size
        self._store = BytesIO()
        self._store.write(bytes(2 * size))

    def refill(self) -> int:
        """Take what has arrived, as far as it fits, and return the count. May move `start`."""
        count = self._any()  # asking for more would wait
        if not count:
            return 0
        data, store, unread = self.data, self._store, self.end - self.start
        if count > self._size - unread:
            count = self._size - unread
        count = self._read(data, count) or 0
        if unread > 0:  # in the store, put the new bytes behind the unread ones
            store.seek(self.end)
            store.write(data)
            store.seek(self.start)
            store.readinto(data)
        store.seek(0)
        store.write(data)
        self.start, self.end = 0, unread + count
        return count

    def copy(self, at: int, into: bytearray) -> None:
        self._store.seek(at)
        self._store.readinto(into)

    def keep_last(self, count: int) -> None:
        """Give up on all but the last bytes, which may begin a frame."""
        if self.start < self.end - count:
            self.start = self.end - count
