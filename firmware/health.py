"""The bits of `Estimator.unhealthy`: sensors that are silent or not believed."""

IMU = 1
MAGNETOMETER = 2
BAROMETER = 4
GPS = 8
PITOT = 16
CLIPPING = 32  # the accelerometer is hitting the ends of its range

NAMES = (
    (IMU, "IMU"),
    (MAGNETOMETER, "magnetometer"),
    (BAROMETER, "barometer"),
    (GPS, "GPS"),
    (PITOT, "pitot"),
    (CLIPPING, "accelerometer range"),
)
