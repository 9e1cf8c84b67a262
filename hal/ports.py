"""What the firmware expects of a serial port: that it never makes the flight loop wait."""

from hal.kernel import Bytes


class Port:
    bytes_per_s = 5760  # what the far end can carry, here a 57,600-baud radio

    def read_into(self, buffer: Bytes) -> int:
        """Fill the start of `buffer` with what has arrived, and return how many bytes that is."""
        raise NotImplementedError

    def write(self, data: Bytes, start: int, end: int) -> int:
        """Send what there is room for of data[start:end], and return how many bytes that is."""
        raise NotImplementedError
