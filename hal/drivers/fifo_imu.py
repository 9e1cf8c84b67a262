"""What the InvenSense IMUs share: draining a FIFO of big-endian samples into sums."""

import math

from hal.drivers.bus import Device
from hal.drivers.chip import Chip
from hal.kernel import Bytes, Ints, ints, select, to_int
from hal.sensors import IMU_ACCEL, IMU_GYRO, IMU_SAMPLES, Imu

BATCH = 6  # packets per bus transfer: one transfer a tick at 200 Hz
PACKETS = 0  # in `job`: how many of the batch's packets were read
CARRY = 1  # in `job`: 1 to add to the sums, 0 to begin them


def signed_word(data: Bytes, at: int) -> float:
    return data[at] * 256 + data[at + 1] - select(data[at] > 127, 65536.0, 0.0)


def add_packets(
    data: Bytes, starts: range, weights: "list[float]", job: Ints, reading: Ints
) -> None:
    """Add six words from each start: acceleration, then rate, in forward-left-up axes."""
    for field, offset in ((IMU_ACCEL, 0), (IMU_GYRO, 6)):
        for axis, sign in enumerate((1.0, -1.0, -1.0)):
            total = 0.0
            for start, weight in zip(starts, weights):
                total += weight * signed_word(data, start + offset + 2 * axis)
            reading[field + axis] = to_int(job[CARRY] * reading[field + axis] + sign * total)
    reading[IMU_SAMPLES] = to_int(job[CARRY] * reading[IMU_SAMPLES] + sum(weights))


class FifoImu(Chip, Imu):
    SILENCE_US = 60_000
    RETRY_US = 20_000
    gyro_rad_s_per_count = math.radians(2000) / 32768
    accel_m_s2_per_count = 9.80665 / 2048

    COUNT_REGISTER = DATA_REGISTER = PACKET_BYTES = FIFO_BYTES = 0

    def __init__(self, device: Device, loop_rate_hz: int = 200) -> None:
        if not 40 <= loop_rate_hz <= 400:
            raise ValueError("the loop rate must be 40 to 400 Hz")
        Imu.__init__(self)
        Chip.__init__(self, device)
        self._loop_rate_hz = loop_rate_hz
        self._packet_bytes = self.PACKET_BYTES
        self._full = self.FIFO_BYTES // self.PACKET_BYTES
        self._count = bytearray(2)
        self._job = ints(2)
        self._misaligned = False  # a broken transfer may have taken part of a packet
        self._data = bytearray(BATCH * self.PACKET_BYTES)
        whole = memoryview(self._data)
        self._views = [whole[: packets * self.PACKET_BYTES] for packets in range(BATCH + 1)]

    def _add(self) -> None:
        raise NotImplementedError

    def _flush(self) -> None:
        raise NotImplementedError

    def _measure(self) -> bool:
        count = self._count
        self._device.read(self.COUNT_REGISTER, count)
        packets = (count[0] << 8 | count[1]) // self._packet_bytes
        if not packets:
            return False
        if packets < self._full and not self._misaligned:
            self._drain(packets)
            if self.reading[IMU_SAMPLES] == packets:
                return True
        self._flush()
        self._misaligned = False
        return self._reject("damaged samples" if packets < self._full else "FIFO overflow")

    def _drain(self, left: int) -> None:
        job = self._job
        job[CARRY] = 0
        self._misaligned = True
        while left:
            job[PACKETS] = packets = left if left < BATCH else BATCH
            self._device.read(self.DATA_REGISTER, self._views[packets])
            self._add()
            job[CARRY] = 1
            left -= packets
        self._misaligned = False
