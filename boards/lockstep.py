"""A board with no pins: its sensor readings and its time arrive in frames of integers."""

from hal import sensors
from hal.board import Board
from hal.kernel import Ints, Layout
from hal.outputs import Outputs

# Each sensor's field is a count of its measurements so far, then its reading.
FRAME = Layout()
TIME_US = FRAME.field()
IMU = FRAME.field(1 + sensors.Imu.SIZE)
MAGNETOMETER = FRAME.field(1 + sensors.Magnetometer.SIZE)
BAROMETER = FRAME.field(1 + sensors.Barometer.SIZE)
PITOT = FRAME.field(1 + sensors.Pitot.SIZE)
GPS = FRAME.field(1 + sensors.Gps.SIZE)

# The scales of common parts: 2000 deg/s and 16 g in 16 bits, and 3000 counts a gauss.
GYRO_RAD_S_PER_COUNT = 0.00106526
ACCEL_M_S2_PER_COUNT = 0.00478840
MICROTESLA_PER_COUNT = 1 / 30


class _Framed(sensors.Imu, sensors.Magnetometer, sensors.Barometer, sensors.Pitot, sensors.Gps):
    """Any of the sensors: they differ only in their place in the frame."""

    gyro_rad_s_per_count = GYRO_RAD_S_PER_COUNT
    accel_m_s2_per_count = ACCEL_M_S2_PER_COUNT
    microtesla_per_count = MICROTESLA_PER_COUNT

    def __init__(self, frame: Ints, field: int, kind: type[sensors.Sensor]) -> None:
        self.SIZE = kind.SIZE
        sensors.Sensor.__init__(self)
        self._frame = frame
        self._field = field
        self._seen = 0

    def poll(self, now_us: int) -> bool:
        frame, field = self._frame, self._field
        if frame[field] == self._seen:
            return False
        self._seen = frame[field]
        for index in range(self.SIZE):
            self.reading[index] = frame[field + 1 + index]
        return True


class _Disconnected(Outputs):
    def write(self, pulses_us: Ints) -> None:
        """The pulse widths go back to the host, and to no pin."""

    def stop(self) -> None:
        """No motor is connected."""


def lockstep_board(frame: Ints, has_pitot: bool) -> Board:
    return Board(
        ticks_us=lambda: frame[TIME_US],
        imu=_Framed(frame, IMU, sensors.Imu),
        magnetometer=_Framed(frame, MAGNETOMETER, sensors.Magnetometer),
        barometer=_Framed(frame, BAROMETER, sensors.Barometer),
        pitot=_Framed(frame, PITOT, sensors.Pitot) if has_pitot else None,
        gps=_Framed(frame, GPS, sensors.Gps),
        outputs=_Disconnected(),
    )
