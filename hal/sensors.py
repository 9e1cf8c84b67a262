"""What the firmware expects of each kind of sensor.

Readings are integers in a preallocated array, so that taking one allocates nothing. Vectors are in
the part's own forward-right-down axes; the firmware applies mounting and calibration.
"""

from hal.kernel import ints

IMU_GYRO = 0  # three sums of counts
IMU_ACCEL = 3  # three sums of counts; level and at rest, z is negative
IMU_SAMPLES = 6  # how many samples the sums hold

GPS_LATITUDE = 0  # 1e-7 degrees
GPS_LONGITUDE = 1
GPS_ALTITUDE_MM = 2  # above mean sea level
GPS_VELOCITY_MM_S = 3  # north, east, down
GPS_HAS_CLIMB = 6  # 0 where the receiver reports no vertical velocity
GPS_ACCURACY_MM = 7  # horizontal, one standard deviation
GPS_SATELLITES = 8

BATTERY_MILLIVOLTS = 0
BATTERY_MILLIAMPS = 1

FLOW_COUNTS = 0  # two sums, about the part's x and y
FLOW_QUALITY = 2  # 0 to 255
FLOW_ELAPSED_US = 3  # the time that the sums cover

RC_CHANNELS = 16


class Sensor:
    SIZE = 1
    problem = ""  # why it gives no readings, in words for the builder

    def __init__(self) -> None:
        self.reading = ints(self.SIZE)
        self.errors = 0

    def poll(self, now_us: int) -> bool:
        """Return True if `reading` holds a new measurement. Never waits and never raises."""
        raise NotImplementedError


class Imu(Sensor):
    """Sums of every sample since the last poll, so that a late poll loses nothing."""

    SIZE = 7
    gyro_rad_s_per_count = 0.0
    accel_m_s2_per_count = 0.0


class Magnetometer(Sensor):
    SIZE = 3
    microtesla_per_count = 0.0


class Barometer(Sensor):
    """Static pressure in hundredths of a pascal."""


class Pitot(Sensor):
    """Differential pressure in hundredths of a pascal, with its offset and of either sign."""


class Gps(Sensor):
    """Only fixes that are fit to navigate by count as measurements."""

    SIZE = 9


class Battery(Sensor):
    SIZE = 2


class Rangefinder(Sensor):
    """Distance in millimetres, or 0 when it sees nothing within its range."""


class Flow(Sensor):
    """Optical flow since the last poll."""

    SIZE = 4


class Receiver(Sensor):
    """RC channels in microseconds. Frames sent in failsafe are not measurements."""

    SIZE = RC_CHANNELS
