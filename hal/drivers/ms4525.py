"""TE MS4525DO differential pressure sensor on I2C: the 1 psi part with output type A."""

from hal.drivers.bus import I2cDevice
from hal.drivers.chip import Chip
from hal.sensors import Pitot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_FRESH = 0
_STALE = 2
_FAULT = 3
_FULL_SCALE = 0x3FFF
_AGREEMENT = 100  # counts between two reads in a row; there is no checksum


class Ms4525(Chip, Pitot):
    ADDRESS = 0x28
    _device: I2cDevice

    def __init__(self, device: I2cDevice) -> None:
        Pitot.__init__(self)
        Chip.__init__(self, device)
        self._data = bytearray(4)  # status and pressure, then temperature

    def _start(self) -> "Iterator[int]":
        self._request()  # it has no identity beyond answering
        yield 10_000

    def _request(self) -> None:
        self._device.i2c.writeto(self._device.address, b"\x00")

    def _fetch(self) -> int:
        self._device.i2c.readfrom_into(self._device.address, self._data)
        return self._data[0] << 8 | self._data[1]

    def _measure(self) -> bool:
        first, second = self._fetch(), self._fetch()
        self._request()
        status, counts = first >> 14, first & _FULL_SCALE
        if status == _STALE:
            return False
        if status != _FRESH or second >> 14 == _FAULT:
            return self._reject("reports a fault")
        if not 0 < counts < _FULL_SCALE:
            return self._reject("pressure out of range")
        if abs(counts - (second & _FULL_SCALE)) > _AGREEMENT:
            return self._reject("damaged samples")
        # 2 psi spans 80% of the scale: 105.212 hundredths of a pascal a count.
        self.reading[0] = (2 * counts - _FULL_SCALE) * 52606 // 1000
        return True
