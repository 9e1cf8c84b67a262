"""What parts have in common: registers behind a bus, or bytes on a serial line."""

import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

Vector = Sequence[float]


class Clock:
    now_us = 0.0


def counts(value: float, low: int = -32768, high: int = 32767) -> int:
    return min(max(round(value), low), high)


class Part:
    clock = Clock()
    connected = True  # clear it to break the wires

    def __init__(self) -> None:
        self.power_on()

    def power_on(self) -> None:
        """Back to the state after power-on. Call it to simulate a brown-out."""


class BusPart(Part):
    ADDRESS = 0
    SPI_HZ = 0
    SPI_DUMMY_BYTES = 0
    DEFAULTS: dict[int, int] = {}
    FIFO_REGISTER = -1
    # Reading any of these registers clears, in that status register, those bits.
    CLEARED_BY_READING: tuple[range, int, int] = (range(0), 0, 0)
    stray_address = 0  # where it answers, if not where it was wired to
    missed_transfers = 0  # set it to have the next few go unanswered

    def power_on(self) -> None:
        self.registers = bytearray(256)
        for register, value in self.DEFAULTS.items():
            self.registers[register] = value
        self.fifo = bytearray()
        self._pointer = 0
        self._in_reset_until_us = 0.0
        self.deselect()

    def reset(self, duration_us: float) -> None:
        self.power_on()
        self._in_reset_until_us = self.clock.now_us + duration_us

    def answers(self) -> bool:
        if self.missed_transfers:
            self.missed_transfers -= 1
            return False
        return self.connected and self.clock.now_us >= self._in_reset_until_us

    def write(self, register: int, value: int) -> None:
        self.registers[register] = value

    def read(self, register: int, count: int) -> bytes:
        if register == self.FIFO_REGISTER:
            data = bytes(self.fifo[:count])
            del self.fifo[:count]
            return data.ljust(count, b"\xff")
        data = bytes(self.registers[register : register + count]).ljust(count, b"\x00")
        triggers, status, bits = self.CLEARED_BY_READING
        if register < triggers.stop and triggers.start < register + count:
            self.registers[status] &= ~bits
        return data

    def i2c_write(self, data: bytes) -> None:
        self._pointer = data[0]
        for offset, value in enumerate(data[1:]):
            self.write(data[0] + offset, value)

    def i2c_read(self, count: int) -> bytes:
        return self.read(self._pointer, count)

    def spi_register(self, command: int) -> int:
        return command & 0x7F

    def deselect(self) -> None:
        self._command = b""

    def spi_exchange(self, sent: bytes) -> bytes:
        before = len(self._command)
        command = self._command = self._command + sent
        register = self.spi_register(command[0])
        if command[0] & 0x80:
            head = 1 + self.SPI_DUMMY_BYTES
            wanted = min(len(command) - head, len(sent))
            if wanted > 0:
                skipped = 0 if register == self.FIFO_REGISTER else max(before - head, 0)
                return self.read(register + skipped, wanted).rjust(len(sent), b"\x00")
        else:
            for at in range(max(before, 1), len(command)):
                self.write(register + at - 1, command[at])
        return bytes(len(sent))


@dataclass(frozen=True)
class LineFormat:
    baud: int
    parity: int | None = None
    stop_bits: int = 1
    inverted: bool = False

    @property
    def byte_us(self) -> float:
        return (9 + (self.parity is not None) + self.stop_bits) * 1e6 / self.baud

    def hear(self, data: bytes, sent_as: LineFormat) -> bytes:
        """What a receiver set up like this makes of the bytes: themselves, or noise."""
        same_shape = (self.parity, self.inverted) == (sent_as.parity, sent_as.inverted)
        if same_shape and abs(self.baud / sent_as.baud - 1) < 0.03:
            return data
        return random.Random(data).randbytes(int(len(data) * min(self.baud / sent_as.baud, 3)))


class SerialPart(Part):
    """As it stands, a plain far end: `transmit` to the board, and look in `received`."""

    def __init__(self, line: LineFormat) -> None:
        self.line = line
        self.received = bytearray()
        self._queue: deque[tuple[float, bytes, LineFormat]] = deque(maxlen=4096)
        self._free_us = 0.0
        super().__init__()

    def transmit(self, data: bytes, not_before_us: float = 0.0) -> None:
        """Queue bytes at the line's speed. More than a second of backlog is dropped."""
        if self.connected and self._free_us < self.clock.now_us + 1e6:
            start_us = max(self._free_us, self.clock.now_us, not_before_us)
            self._free_us = start_us + len(data) * self.line.byte_us
            self._queue.append((start_us, data, self.line))

    def arrivals(self) -> list[tuple[bytes, LineFormat]]:
        """Take the bytes that have crossed the wire by now."""
        arrived = []
        while self._queue:
            start_us, data, line = self._queue[0]
            count = int((self.clock.now_us - start_us) / line.byte_us)
            if count > 0:
                arrived.append((data[:count], line))
            if count < len(data):
                if count > 0:
                    self._queue[0] = (start_us + count * line.byte_us, data[count:], line)
                break
            self._queue.popleft()
        return arrived

    def hear(self, data: bytes, sent_as: LineFormat, end_us: float) -> None:
        if self.connected:
            self.received += self.line.hear(data, sent_as)
            self.respond(end_us)

    def respond(self, heard_us: float) -> None:
        """Act on what `received` holds."""
