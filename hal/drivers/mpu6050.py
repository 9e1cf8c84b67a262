"""InvenSense MPU-6050, MPU-6500 and MPU-9250 (less its compass): 2000 degrees a second, 16 g.

They sample at 500 Hz, so that the smallest FIFO lasts 82 ms and an I2C bus is mostly free.
"""

from hal.drivers.fifo_imu import BATCH, PACKETS, FifoImu, add_packets
from hal.kernel import Bytes, Ints, kernel, select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_PACKET_BYTES = 12
_USER_CONTROL = 0x6A
_POWER = 0x6B
_MPU6050 = 0x68
_FILTERS_HZ = (188, 98, 42, 20)  # settings 1 to 4


@kernel
def add_mpu_packets(data: Bytes, job: Ints, reading: Ints) -> None:
    weights = [select(job[PACKETS] > packet, 1.0, 0.0) for packet in range(BATCH)]
    add_packets(data, range(0, BATCH * _PACKET_BYTES, _PACKET_BYTES), weights, job, reading)


class Mpu6050(FifoImu):
    """On I2C, or on SPI at no more than 1 MHz."""

    COUNT_REGISTER = 0x72
    DATA_REGISTER = 0x74
    PACKET_BYTES = _PACKET_BYTES
    FIFO_BYTES = 512

    def _start(self) -> "Iterator[int]":
        device = self._device
        identity = self._identify(0x75, b"\x68\x70\x71\x73", {0x47: "an ICM-42688-P"})
        device.write(_POWER, 0x80)  # reset
        yield 100_000
        device.write(_POWER, 0x01)
        yield 5000
        low_pass = 1 + sum(2 * cutoff > self._loop_rate_hz for cutoff in _FILTERS_HZ)
        self._control = 0x50 if device.is_spi else 0x40  # FIFO on; I2C off where unused
        settings = [
            (_POWER, 0x01),  # awake, on the gyro's clock
            (0x19, 1),  # 1 kHz divided by two
            (0x1A, low_pass),
            (0x1B, 0x18),  # gyro range
            (0x1C, 0x18),  # accelerometer range
            (0x23, 0x78),  # both sensors to the FIFO
            (_USER_CONTROL, self._control),
        ]
        if identity != _MPU6050:
            settings.append((0x1D, low_pass))  # the accelerometer has its own filter
        self._configure(*settings)
        yield 35_000
        self._flush()

    def _adder(self) -> "Callable[[Bytes, Ints, Ints], None]":
        return add_mpu_packets

    def _flush(self) -> None:
        # The MPU-6050 resets its FIFO only while the FIFO is off.
        self._device.write(_USER_CONTROL, self._control & ~0x40)
        self._device.write(_USER_CONTROL, self._control & ~0x40 | 0x04)
        self._device.write(_USER_CONTROL, self._control)
