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
        self._uart = uart
        self._size = size
        self._store = BytesIO()
        self._store.write(bytes(2 * size))

    def refill(self) -> int:
        """Take what has arrived, as far as it fits, and return the count. May move `start`."""
        count = self._uart.any()  # asking for more would wait
        if count:
            room = self._size - self.end + self.start
            count = self._uart.readinto(self.data, count if count < room else room) or 0
            self._append(count)
        return count

    def _append(self, count: int) -> None:
        """`data` begins with `count` new bytes; put them behind the unread ones in the store."""
        data, store = self.data, self._store
        if self.start < self.end:
            store.seek(self.end)
            store.write(data)
            store.seek(self.start)
            store.readinto(data)
        store.seek(0)
        store.write(data)
        self.end += count - self.start
        self.start = 0

    def copy(self, at: int, into: bytearray) -> None:
        self._store.seek(at)
        self._store.readinto(into)

    def keep_last(self, count: int) -> None:
        """Give up on all but the last bytes, which may begin a frame."""
        if self.start < self.end - count:
            self.start = self.end - count
