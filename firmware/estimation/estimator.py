"""Decides what the Kalman filter is told, and when."""

from firmware.estimation import kalman, observations
from firmware.estimation.airflow import observe_airflow
from firmware.estimation.alignment import attitude_from, average_while_still
from firmware.estimation.inertial import HISTORY_SIZE, close_span, integrate
from firmware.estimation.kalman import forget, fuse, predict
from firmware.estimation.observations import (
    FIX_POSITION,
    FIX_VELOCITY,
    observe_field,
    observe_fix,
    observe_pitot,
    observe_pressure,
    update_fix,
)
from firmware.geography import Origin
from firmware.maths import vector
from firmware.sensing import ACCEL, FIELD, GYRO, MEASURED, PITOT_PA, PRESSURE_ALTITUDE, Sensing
from firmware.state import ATTITUDE, BARO_BIAS, DOWN, GYRO_BIAS, STATE, VELOCITY
from hal import sensors
from hal.clock import elapsed_us
from hal.kernel import Floats, floats, ints, store

PREDICT_HZ = 25
CORRECT_HZ = 10

_ALIGNMENT_STEPS = 2 * CORRECT_HZ
_PATIENCE_STEPS = 5 * CORRECT_HZ  # a sensor that disagrees for this long is believed after all
_GPS_TIMEOUT_STEPS = CORRECT_HZ
_WORST_ACCURACY_MM = 10_000
_FIRST_SIGMAS = (
    (0.03, 0.03, 0.2) + (0.1,) * 3 + (0.1,) * 3 + (0.002,) * 3 + (0.15,) * 3 + (4.0, 4.0, 0.3)
)


def _component(index: int, sigma: float, sigma_per_accuracy: float = 0.0) -> Floats:
    component = floats(observations.COMPONENT.size)
    component[observations.COMPONENT_PICK + index] = 1
    component[observations.COMPONENT_SIGMA] = sigma
    component[observations.COMPONENT_SIGMA_PER_ACCURACY] = sigma_per_accuracy
    return component


class Estimator:
    """`airflow` holds the airframe's force fits, and `efforts` where its actuators are now."""

    def __init__(
        self, sensing: Sensing, parameters: Floats, airflow: list[Floats], efforts: Floats
    ) -> None:
        self.state = floats(STATE.size)
        self.state[ATTITUDE] = 1
        self.covariance = floats(kalman.COVARIANCE_SIZE)
        self.aligned = False
        self.airborne = False  # set by whoever knows
        self.origin: Origin | None = None
        self.origin_altitude_m = 0.0
        self.rejections = 0
        self.unhealthy = 0  # bits from firmware.health
        self._sensing = sensing
        self._parameters = parameters
        self._airflow = airflow
        self._efforts = efforts
        self._history = floats(HISTORY_SIZE)
        self._observation = floats(kalman.OBSERVATION.size)
        self._accepted = ints(1)
        self._mean = floats(MEASURED.size)
        self._still_steps = ints(1)
        self._pitot_trust = floats(2)
        self._fix = floats(observations.FIX.size)
        self._standstill = floats(observations.FIX.size)
        # GPS errors wander for minutes, so each position counts for less than its stated accuracy.
        self._gps_level = [_component(n, 0.1, 0.1) for n in (0, 1)]
        self._gps_level += [_component(n, 1.0, 3.0) for n in (3, 4)]
        self._gps_climb = _component(2, 0.15, 0.15)
        self._gps_height = _component(5, 2.0, 10.0)
        self._going_nowhere = [_component(n, 5.0) for n in (0, 1)]
        # Steps since each sensor was last believed.
        self._gps_doubt = _PATIENCE_STEPS
        self._field_doubt = self._pressure_doubt = 0

    def has_position(self) -> bool:
        return self._gps_doubt < _GPS_TIMEOUT_STEPS

    def integrate(self) -> None:
        if self.aligned:
            integrate(self._sensing.measured, self.state, self._history)

    def predict(self) -> None:
        if self.aligned:
            close_span(self.state, self._history)
            predict(self.state, self._history, self.covariance)

    def correct(self, now_us: int) -> None:
        """Use whatever the slow sensors have brought since the last call."""
        sensing = self._sensing
        if not self.aligned:
            self._align()
            return
        self._gps_doubt = min(self._gps_doubt + 1, _PATIENCE_STEPS)
        if sensing.new_fix and sensing.fix[sensors.GPS_ACCURACY_MM] < _WORST_ACCURACY_MM:
            self._use_fix(elapsed_us(now_us, sensing.fix_time_us))
        if sensing.new_pressure:
            self._use_pressure()
        if sensing.new_field:
            self._use_field()
        if self.airborne:
            self._use_airflow()
        if not self.has_position() and not (self.airborne and self._airflow):
            # With nothing to tell speed, the horizon is held by assuming that it averages zero.
            self._use_components(self._standstill, self._going_nowhere)
        sensing.new_fix = sensing.new_pressure = sensing.new_field = sensing.new_pitot = False

    def _align(self) -> None:
        sensing, mean = self._sensing, self._mean
        if not (sensing.new_imu and sensing.new_field and sensing.new_pressure):
            return
        sensing.new_imu = sensing.new_field = sensing.new_pressure = sensing.new_fix = False
        average_while_still(sensing.measured, mean, self._still_steps)
        if self._still_steps[0] < _ALIGNMENT_STEPS:
            return
        attitude = attitude_from(vector(mean, ACCEL), vector(mean, FIELD), self._parameters)
        store(self.state, ATTITUDE, attitude)
        store(self.state, GYRO_BIAS, vector(mean, GYRO))
        self.state[BARO_BIAS] = mean[PRESSURE_ALTITUDE]
        self._pitot_trust[0] = mean[PITOT_PA]
        for error, sigma in enumerate(_FIRST_SIGMAS):
            forget(self.covariance, error, sigma)
        self.aligned = True

    def _fuse(self) -> int:
        fuse(self._observation, self.covariance, self.state, self._accepted)
        self.rejections += 1 - self._accepted[0]
        return self._accepted[0]

    def _use_components(self, fix: Floats, components: list[Floats]) -> bool:
        """Return whether all were believed."""
        believed = 0
        for component in components:
            observe_fix(self.state, fix, component, self._observation)
            believed += self._fuse()
        return believed == len(components)

    def _use_fix(self, waited_us: int) -> None:
        reading, fix = self._sensing.fix, self._fix
        latitude, longitude = reading[sensors.GPS_LATITUDE], reading[sensors.GPS_LONGITUDE]
        altitude_m = 0.001 * reading[sensors.GPS_ALTITUDE_MM]
        if self.origin is None:
            self.origin = Origin(latitude, longitude)
            self.origin_altitude_m = altitude_m + self.state[DOWN]
        fix[FIX_POSITION], fix[FIX_POSITION + 1] = self.origin.to_local(latitude, longitude)
        fix[FIX_POSITION + 2] = self.origin_altitude_m - altitude_m
        for axis in range(3):
            fix[FIX_VELOCITY + axis] = 0.001 * reading[sensors.GPS_VELOCITY_MM_S + axis]
        fix[observations.FIX_ACCURACY] = 0.001 * reading[sensors.GPS_ACCURACY_MM]
        fix[observations.FIX_WAITED_US] = waited_us
        update_fix(self._history, self._parameters, fix)

        if self._gps_doubt >= _PATIENCE_STEPS:
            for index in (0, 1, 3, 4):
                self.state[VELOCITY + index] = fix[FIX_VELOCITY + index]
                forget(self.covariance, kalman.VELOCITY + index, 0.5 if index < 3 else 2.0)
        if self._use_components(fix, self._gps_level):
            self._gps_doubt = 0
        if reading[sensors.GPS_HAS_CLIMB]:
            observe_fix(self.state, fix, self._gps_climb, self._observation)
            self._fuse()
        observe_fix(self.state, fix, self._gps_height, self._observation)
        self._fuse()

    def _use_pressure(self) -> None:
        observe_pressure(self.state, self._sensing.measured, self._observation)
        self._pressure_doubt = 0 if self._fuse() else self._pressure_doubt + 1
        if self._pressure_doubt >= _PATIENCE_STEPS:
            self.state[DOWN] -= self._observation[kalman.INNOVATION]
            forget(self.covariance, kalman.POSITION + 2, 1.0)
            forget(self.covariance, kalman.VELOCITY + 2, 3.0)

    def _use_field(self) -> None:
        observe_field(self.state, self._sensing.measured, self._parameters, self._observation)
        self._field_doubt = 0 if self._fuse() else self._field_doubt + 1
        if self._field_doubt >= _PATIENCE_STEPS and not self.airborne:
            forget(self.covariance, kalman.ATTITUDE + 2, 1.0)

    def _use_airflow(self) -> None:
        """With GPS the airflow tells only the wind. Without it, the airflow holds the velocity."""
        wind_only = self._pitot_trust[1] = self.has_position()
        self._observation[kalman.WIND_ONLY] = wind_only
        for fit in self._airflow:
            observe_airflow(self.state, self._efforts, fit, self._observation)
            self._fuse()
        if self._sensing.new_pitot:
            observe_pitot(self.state, self._sensing.measured, self._pitot_trust, self._observation)
            self._fuse()
