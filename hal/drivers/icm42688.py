"""TDK ICM-42688-P on SPI: 1 kHz, 2000 degrees a second, 16 g."""

from hal.drivers.fifo_imu import BATCH, PACKETS, FifoImu, add_packets, signed_word
from hal.kernel import Bytes, Ints, kernel, select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_PACKET_BYTES = 16  # header, acceleration, rate, temperature, time stamp
_BANK = 0x76
_ANTI_ALIAS_SHIFTS = (15, 13, 12, 11)  # for 42, 84, 126 and 170 Hz


@kernel
def add_icm42688_packets(data: Bytes, job: Ints, reading: Ints) -> None:
    weights = []
    for packet in range(BATCH):
        at = packet * _PACKET_BYTES
        has_both_sensors = (data[at] >= 0x60) & (data[at] < 0x70)
        measured = (signed_word(data, at + 1) > -32768) & (signed_word(data, at + 7) > -32768)
        weights.append(select((job[PACKETS] > packet) & has_both_sensors & measured, 1.0, 0.0))
    add_packets(data, range(1, BATCH * _PACKET_BYTES, _PACKET_BYTES), weights, job, reading)


class Icm42688(FifoImu):
    COUNT_REGISTER = 0x2E
    DATA_REGISTER = 0x30
    PACKET_BYTES = _PACKET_BYTES
    FIFO_BYTES = 2048

    def _start(self) -> "Iterator[int]":
        write = self._device.write
        write(_BANK, 0)
        self._identify(0x75, b"\x47", {0x42: "an ICM-42605", 0x70: "an MPU-6500"})
        write(0x11, 0x01)  # reset
        yield 2000
        # The widest anti-alias filter below half the loop rate, in steps of 42 Hz.
        step = max(1, self._loop_rate_hz // 85)
        shift = _ANTI_ALIAS_SHIFTS[step - 1] << 4
        for bank, first, value in ((1, 0x0C, step), (2, 0x03, step << 1)):  # gyro, accelerometer
            write(_BANK, bank)
            write(first, value)
            write(first + 1, step * step)
            write(first + 2, shift)
        write(_BANK, 0)
        yield 0
        self._configure(
            (0x4C, 0x33),  # big-endian, count in bytes, I2C off
            (0x4D, self._device.read_byte(0x4D) & 0x3F | 0x40),  # auto-ranging stalls the gyro
            (0x4F, 0x06),  # gyro range and rate
            (0x50, 0x06),  # accelerometer range and rate
            (0x52, 0x77 if self._loop_rate_hz < 85 else 0x11),  # second filter: 25 or 250 Hz
            (0x5F, 0x07),  # both sensors to the FIFO
            (0x16, 0x40),  # FIFO streams
            (0x4E, 0x0F),  # both sensors on, last: filters may change only while they are off
        )
        yield 45_000
        self._flush()

    def _adder(self) -> "Callable[[Bytes, Ints, Ints], None]":
        return add_icm42688_packets

    def _flush(self) -> None:
        self._device.write(0x4B, 0x02)
