"""Xsens MTx and MTi on a serial port at 115,200 baud, as a calibrated gyro and accelerometer."""

import struct

from hal.clock import elapsed_us
from hal.drivers.window import Window
from hal.kernel import Bytes, Ints, kernel, minimum, select, to_int
from hal.sensors import IMU_ACCEL, IMU_GYRO, IMU_SAMPLES, Imu

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.drivers import Peripheral

_RAD_S_PER_COUNT = 1e-4
_M_S2_PER_COUNT = 1e-3
_WINDOW_BYTES = 160
_REPLY_US = 200_000
_SILENCE_US = 1_000_000  # a unit that has restarted resumes by itself within this

_GO_TO_CONFIG = 0x30
_GO_TO_MEASUREMENT = 0x10
_SET_OUTPUTS = 0xC0  # unknown to the first generation, which answers with an error
_ERROR = b"\xfa\xff\x42"


def _big_endian_float(data: Bytes, at: int) -> float:
    """An IEEE 754 single, for magnitudes from 2**-23 to 2**9; smaller is zero."""
    negative, odd = data[at] > 127, data[at + 1] > 127
    exponent = 2 * (data[at] - select(negative, 128.0, 0.0)) + select(odd, 1.0, 0.0) - 104
    value = (data[at + 1] + select(odd, 0.0, 128.0)) * 65536 + data[at + 2] * 256 + data[at + 3]
    value = select(exponent < 0, 0.0, value * 2.0**-46)
    for step in (16, 8, 4, 2, 1):
        value = select(exponent >= step, value * 2.0**step, value)
        exponent = select(exponent >= step, exponent - step, exponent)
    return select(negative, -value, value)


@kernel
def add_xsens_sample(accel: Bytes, gyro: Bytes, reading: Ints) -> None:
    """Add one sample, in forward-left-up axes, to the sums."""
    carry = minimum(reading[IMU_SAMPLES], 1.0)
    for field, data, unit in (
        (IMU_ACCEL, accel, _M_S2_PER_COUNT),
        (IMU_GYRO, gyro, _RAD_S_PER_COUNT),
    ):
        for axis, sign in enumerate((1.0, -1.0, -1.0)):
            counts = _big_endian_float(data, 4 * axis) * (sign / unit)
            rounded = to_int(counts + select(counts < 0.0, -0.5, 0.5))
            reading[field + axis] = to_int(carry * reading[field + axis] + rounded)
    reading[IMU_SAMPLES] = to_int(reading[IMU_SAMPLES] + 1)


def _message(identifier: int, payload: bytes = b"") -> bytes:
    body = bytes((0xFF, identifier, len(payload))) + payload
    return b"\xfa" + body + bytes((-sum(body) & 0xFF,))


class Xsens(Imu):
    """Samples at 100 Hz for a loop of up to 100 Hz, and at 200 Hz above that."""

    gyro_rad_s_per_count = _RAD_S_PER_COUNT
    accel_m_s2_per_count = _M_S2_PER_COUNT

    def __init__(self, uart: "Peripheral", loop_rate_hz: int = 200) -> None:
        super().__init__()
        self.problem = "starting"
        self._uart = uart
        self._rate_hz = 100 if loop_rate_hz <= 100 else 200
        self._window = Window(uart, _WINDOW_BYTES)
        self._accel, self._gyro = bytearray(12), bytearray(12)
        self._since_us = 0
        self._restart()

    def _restart(self) -> None:
        rate = self._rate_hz
        outputs = struct.pack(">6H", 0x1020, 0xFFFF, 0x4020, rate, 0x8020, rate)
        self._commands = [_message(_GO_TO_CONFIG), _message(_SET_OUTPUTS, outputs)]
        self._commands.append(_message(_GO_TO_MEASUREMENT))
        self._expect(b"\xfa\xff\x36\x23", True, 12, 27)
        self._sent = False

    def _use_first_generation(self) -> None:
        self._commands = [
            _message(0x04, struct.pack(">H", 115200 // self._rate_hz)),  # period
            _message(0xD4, b"\x00\x00"),  # skip no samples
            _message(0xD0, b"\x00\x02"),  # calibrated data
            _message(0xD2, b"\x00\x00\x00\x41"),  # floats, no magnetometer, a counter
            _message(_GO_TO_MEASUREMENT),
        ]
        self._expect(b"\xfa\xff\x32\x1a", False, 4, 16)

    def _expect(self, header: bytes, tagged: bool, accel_at: int, gyro_at: int) -> None:
        self._header, self._tagged = header, tagged
        self._accel_at, self._gyro_at = accel_at, gyro_at
        self._frame_bytes = header[3] + 5
        self._frame = bytearray(self._frame_bytes)
        self._counter_at = 7 if tagged else 28
        self._counter = -1

    def poll(self, now_us: int) -> bool:
        try:
            self._window.refill()
            if self._commands:
                self._configure(now_us)
                return False
        except OSError:
            self.errors += 1
            return False
        if self._collect():
            self._since_us = now_us
            self.problem = ""
            return True
        if elapsed_us(now_us, self._since_us) > _SILENCE_US:
            self._fail("no data")
        return False

    def _fail(self, problem: str) -> None:
        self.errors += 1
        self.problem = problem
        self._restart()

    def _configure(self, now_us: int) -> None:
        window, command = self._window, self._commands[0]
        reply = bytes((0xFA, 0xFF, command[2] + 1))
        if not self._sent:
            self._uart.write(command)
            self._sent = True
            self._since_us = now_us
        elif window.data.find(reply, window.start, window.end) >= 0:
            self._commands.pop(0)
            self._sent = False
        elif window.data.find(_ERROR, window.start, window.end) >= 0:
            if command[2] == _SET_OUTPUTS:
                self._use_first_generation()
                self._sent = False
            else:
                self._fail("refuses its settings")
        elif elapsed_us(now_us, self._since_us) > _REPLY_US:
            self._fail("no answer at 115200 baud")
        window.keep_last(2)

    def _collect(self) -> bool:
        window = self._window
        self._fresh = False
        for _ in range(5):
            if window.start + self._frame_bytes > window.end:
                break
            self._take_frame(window)
        return self._fresh

    def _take_frame(self, window: Window) -> None:
        at = window.data.find(self._header, window.start, window.end)
        if at < 0:
            window.keep_last(3)
        elif at + self._frame_bytes > window.end:
            window.start = at
        elif self._is_sound(at):
            window.start = at + self._frame_bytes
            if not self._fresh:
                self._fresh = True
                self.reading[IMU_SAMPLES] = 0
            window.copy(at + self._accel_at, self._accel)
            window.copy(at + self._gyro_at, self._gyro)
            add_xsens_sample(self._accel, self._gyro, self.reading)
        else:
            self.errors += 1
            window.start = at + 1

    def _is_sound(self, at: int) -> bool:
        frame = self._frame
        self._window.copy(at, frame)
        if sum(frame) & 0xFF != 0xFA or (self._tagged and frame[9] << 8 | frame[24] != 0x4080):
            return False
        counter = frame[self._counter_at] << 8 | frame[self._counter_at + 1]
        if self._counter >= 0 and counter != (self._counter + 1) & 0xFFFF:
            self.errors += 1  # samples went missing
        self._counter = counter
        return True
