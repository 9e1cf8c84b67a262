"""PixArt's PMW3901 optical flow sensor."""

from hal.clock import elapsed_us
from hal.drivers.bus import SpiDevice
from hal.drivers.chip import Chip
from hal.sensors import FLOW_COUNTS, FLOW_ELAPSED_US, FLOW_QUALITY, Flow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from hal.drivers import Buffer, Peripheral

SPI_HZ = 2_000_000
RAD_PER_COUNT = 1 / 500

_PRODUCT, _INVERSE_PRODUCT, _MOTION, _BURST, _RESET = 0x00, 0x5F, 0x02, 0x16, 0x3A
_BANK = 0x7F
_IDENTITY = 0x49
_GAP_US = 50
_WRITES_A_POLL = 6
_WITNESS = (0x4E, 0xA8)  # one of the settings below, in bank 0

# The maker's settings, which it does not explain, as pairs of register and value.
_FIRST_SETTINGS = (
    b"\x7f\x00\x61\xad"
    b"\x7f\x03\x40\x00"
    b"\x7f\x05\x41\xb3\x43\xf1\x45\x14\x5b\x32\x5f\x34\x7b\x08"
    b"\x7f\x06\x44\x1b\x40\xbf\x4e\x3f"
    b"\x7f\x08\x65\x20\x6a\x18"
    b"\x7f\x09\x4f\xaf\x5f\x40\x48\x80\x49\x80\x57\x77\x60\x78\x61\x78\x62\x08\x63\x50"
    b"\x7f\x0a\x45\x60"
    b"\x7f\x00\x4d\x11\x55\x80\x74\x1f\x75\x1f\x4a\x78\x4b\x78\x44\x08\x45\x50\x64\xff\x65\x1f"
    b"\x7f\x14\x65\x60\x66\x08\x63\x78"
    b"\x7f\x15\x48\x58"
    b"\x7f\x07\x41\x0d\x43\x14\x4b\x0e\x45\x0f\x44\x42\x4c\x80"
    b"\x7f\x10\x5b\x02"
    b"\x7f\x07\x40\x41\x70\x00"
)
_LAST_SETTINGS = (
    b"\x32\x44"
    b"\x7f\x07\x40\x40"
    b"\x7f\x06\x62\xf0\x63\x00"
    b"\x7f\x0d\x48\xc0\x6f\xd5"
    b"\x7f\x00\x5b\xa0\x4e\xa8\x5a\x50\x40\x80"
)


class _SlowSpi(SpiDevice):
    """Unlike most parts, it takes bit 7 to mean a write, and needs time to find its answer."""

    def __init__(
        self, spi: "Peripheral", select: "Peripheral", sleep_us: "Callable[[int], None]"
    ) -> None:
        super().__init__(spi, select)
        self._sleep_us = sleep_us

    def read(self, register: int, into: "Buffer") -> None:
        self.read_command[0] = register
        self._transfer(self.read_command, into)

    def write(self, register: int, value: int) -> None:
        self._pair[0], self._pair[1] = register | 0x80, value
        self._transfer(self._pair, None)

    def _transfer(self, sent: "Buffer", into: "Buffer") -> None:
        self._select(0)
        self._send(sent)
        self._sleep_us(_GAP_US)
        if into:
            self._receive(into)
        self._select(1)


class Pmw3901(Chip, Flow):
    """SPI mode 0 or 3, at up to 2 MHz. `sleep_us` makes the 50 us pause in each transfer."""

    def __init__(
        self, spi: "Peripheral", select: "Peripheral", sleep_us: "Callable[[int], None]"
    ) -> None:
        Flow.__init__(self)
        Chip.__init__(self, _SlowSpi(spi, select, sleep_us))
        self._burst = bytearray(12)
        self._now_us = self._read_us = 0

    def poll(self, now_us: int) -> bool:
        self._now_us = now_us
        return Chip.poll(self, now_us)

    def _start(self) -> "Iterator[int]":
        device = self._device
        device.write(_BANK, 0)  # a start that was cut short may have left it in another
        device.write(_RESET, 0x5A)
        yield 5000
        self._identify(_PRODUCT, bytes((_IDENTITY,)), {})
        self._identify(_INVERSE_PRODUCT, bytes((_IDENTITY ^ 0xFF,)), {})
        for register in range(_MOTION, _MOTION + 5):
            device.read_byte(register)
        yield 1000
        yield from self._write_table(_FIRST_SETTINGS)
        yield 100_000
        yield from self._write_table(_LAST_SETTINGS)
        # The maker does not say that its settings read back, so one is watched only if it does.
        watched = _WITNESS if device.read_byte(_WITNESS[0]) == _WITNESS[1] else None
        self._settings = (watched or (_PRODUCT, _IDENTITY),)
        device.read(_BURST, self._burst)  # throws away the motion so far
        self._read_us = self._now_us

    def _write_table(self, table: bytes) -> "Iterator[int]":
        for pair in range(len(table) // 2):
            self._device.write(table[2 * pair], table[2 * pair + 1])
            if pair % _WRITES_A_POLL == _WRITES_A_POLL - 1:
                yield 0

    def _measure(self) -> bool:
        burst, reading = self._burst, self.reading
        self._device.read(_BURST, burst)
        reading[FLOW_ELAPSED_US] = elapsed_us(self._now_us, self._read_us)
        self._read_us = self._now_us
        if burst[0] & burst[6] & burst[10] == 0xFF:  # the shutter's high byte stops at 0x1F
            return self._reject("no answer on SPI")
        reading[FLOW_COUNTS] = ((burst[2] | burst[3] << 8) ^ 0x8000) - 0x8000
        reading[FLOW_COUNTS + 1] = ((burst[4] | burst[5] << 8) ^ 0x8000) - 0x8000
        reading[FLOW_QUALITY] = burst[6]
        return True
