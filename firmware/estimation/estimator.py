"""Decides what the Kalman filter is told, and when."""

from firmware import health
from firmware.estimation import kalman
from firmware.estimation.alignment import (
    attitude_from,
    average_while_still,
    level_by_mean_force,
    observe_rest,
    smoothed,
)
from firmware.estimation.altimeter import Altimeter
from firmware.estimation.compass import Compass
from firmware.estimation.filter import Filter
from firmware.estimation.gps import Gps
from firmware.estimation.inertial import bridge_gap, close_span, coast, integrate
from firmware.estimation.kalman import predict
from firmware.estimation.observations import component, observe_zero_velocity
from firmware.estimation.pitot import Pitot
from firmware.estimation.vibration import Vibration
from firmware.estimation.wind import Wind
from firmware.geography import Origin
from firmware.maths import ZERO, vector
from firmware.sensing import (
    ACCEL,
    FIELD,
    GYRO,
    IMU_STALE_US,
    MEASURED,
    PITOT_PA,
    PRESSURE_ALTITUDE,
    Measurements,
)
from firmware.state import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from hal.kernel import Floats, floats, ints, store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

PREDICT_HZ = 25
CORRECT_HZ = 10

_STILL_STEPS = 2 * CORRECT_HZ
_LEVELLING_STEPS = 3 * CORRECT_HZ
_SETTLING_STEPS = 10 * CORRECT_HZ  # to align without ever being still
_SETTLED_TILT_RAD = 0.05
_WIND_SIGMA_M_S = 4.0
_GUST_M_S = 0.5  # in a step: on the approach, the airspeed must show a lull at once
_IMU_LOST_US = 500_000
_TRIP_SIGMA_M_S = 0.4
_ZERO_VELOCITY_SIGMA_M_S = 2.0
_ZERO_VELOCITY_SIGMA_ALOFT_M_S = 20.0

# Standard deviations of tilt, heading, velocity and gyro bias, when the filter begins.
_AT_REST = (0.03, 0.2, 0.1, 0.002)
_ROCKING = (0.03, 0.2, 0.1, 0.01)
_IN_MOTION = (0.2, 1.0, 2.0, 0.015)
_AFTER_NAN = (0.1, 0.2, 1.0, 0.002)


class Estimator:
    """`airflow` holds the airframe's force fits, and `efforts` where its actuators are now.

    Another sensor joins in by fusing its observations through `filter`, and calling
    `vouch_for_position` whenever one that holds the level velocity is believed.
    """

    def __init__(
        self,
        sensing: Measurements,
        parameters: Floats,
        airflow: list[Floats],
        efforts: Floats,
        magnetic_table: "Sequence[int]" = (),
    ) -> None:
        self.filter = kalman_filter = Filter()
        self.state, self.covariance = kalman_filter.state, kalman_filter.covariance
        self.aligned = False
        # Set by whoever knows. It is `restrained` while it runs up on the ground or in a hand.
        self.airborne = self.upset = self.restrained = self.landing_on_wing = False
        self.in_ground_effect = False
        self._magnetic_table = magnetic_table  # until it has been used
        self.unhealthy = 0  # bits from firmware.health
        self.recoveries = 0  # from NaN
        self.gps = Gps(kalman_filter, sensing, parameters)
        self._compass = Compass(kalman_filter, sensing, parameters)
        self._altimeter = Altimeter(kalman_filter, sensing, self.gps.motion)
        self._pitot = Pitot(kalman_filter, sensing)
        self._vibration = Vibration(kalman_filter, airflow, efforts)
        self._wind = Wind(kalman_filter, airflow, efforts)
        self._sensing = sensing
        self._history = kalman_filter.history
        self._recent = floats(MEASURED.size)
        self._mean = floats(MEASURED.size)
        self._still_steps = ints(2)
        self._gap_sigmas = floats(2)
        self._axes = [component(n, _ZERO_VELOCITY_SIGMA_M_S) for n in range(3)]
        self._axes_aloft = [component(n, _ZERO_VELOCITY_SIGMA_ALOFT_M_S) for n in range(3)]
        self._steps = 0  # since the first IMU reading, as far as _SETTLING_STEPS
        self._aided_steps = 0
        self._total_force = floats(1)
        self._levelled = self._imu_stale = False
        self.integrate = self._integrate().__next__
        self.predict = self._predict().__next__

    @property
    def origin(self) -> Origin | None:
        return self.gps.origin

    @property
    def origin_altitude_m(self) -> float:
        return self.gps.origin_altitude_m

    @property
    def rejections(self) -> int:
        return self.filter.rejections

    def heading_problem(self) -> str | None:
        return self._compass.problem()

    def has_position(self) -> bool:
        return self.gps.in_use or self._aided_steps > 0

    def vouch_for_position(self) -> None:
        """`has_position` holds for the next second, with or without GPS."""
        self._aided_steps = CORRECT_HZ

    def correct_velocity(self, errors_m_s: Floats) -> None:
        """By what the estimate has been found to be out, north and east."""
        kalman_filter, observation = self.filter, self.filter.observation
        kalman_filter.widen(kalman.VELOCITY, 2, _TRIP_SIGMA_M_S)
        true_m_s = [self.state[VELOCITY + axis] - errors_m_s[axis] for axis in range(2)]
        for axis in range(2):
            observe_zero_velocity(self.state, self._axes[axis], observation)
            observation[kalman.INNOVATION] += true_m_s[axis]
            observation[kalman.VARIANCE] = _TRIP_SIGMA_M_S**2
            kalman_filter.fuse()

    def _integrate(self) -> "Iterator[None]":
        sensing, vibration = self._sensing, self._vibration
        measured, state, history = sensing.measured, self.state, self._history
        while not self._steps:
            yield
        while True:
            while sensing.imu_silent_us <= IMU_STALE_US:
                sound = vibration.patch(measured) if vibration.clipping else measured
                integrate(sound, state, history)
                yield
            self._imu_stale = True
            while sensing.imu_silent_us > IMU_STALE_US:
                coast(measured, state, history)
                yield
            self._bridge_imu_gap()

    def _predict(self) -> "Iterator[None]":
        state, history, covariance, recover_from_nan = (
            self.state,
            self._history,
            self.covariance,
            self._recover_from_nan,
        )
        while not self._steps:
            yield
        while True:
            close_span(state, history)
            if self._levelled:
                predict(state, history, covariance)
            else:
                level_by_mean_force(state, self._total_force)
            recover_from_nan()
            yield

    def correct(self, now_us: int) -> None:
        """Use whatever the slow sensors have brought since the last call."""
        self.orient()
        self.locate(now_us)

    def orient(self) -> None:
        """The first stage of `correct`: alignment, and every aid but the GPS."""
        sensing, airborne = self._sensing, self.airborne
        if sensing.new_imu and not self._steps:
            self._begin(sensing.measured, _IN_MOTION)
            self._steps = 1
        elif self._steps and not self._imu_stale:  # nothing fits until the gap's variance is added
            self._recover_from_nan()  # before NaN can get into what the aids remember
            self._steps += self._steps < _SETTLING_STEPS
            self._aided_steps -= self._aided_steps > 0
            if not airborne:
                self._use_stillness()
            if not self.aligned:
                self.aligned = self._has_settled()
            self._levelled = self.aligned or self._steps > _LEVELLING_STEPS
            self._compass.update(airborne, self._levelled, self.aligned)
            if self._levelled:
                self._vibration.update(sensing.measured, airborne)
                self._altimeter.update(airborne, self.gps.in_use, self.in_ground_effect)
                self._use_air()
        sensing.new_imu = sensing.new_field = sensing.new_pressure = sensing.new_pitot = False

    def locate(self, now_us: int) -> None:
        """The second stage. The flight loop gives it another tick, since a fix costs as much."""
        may_place = self.aligned or self.airborne  # the origin is where it was aligned
        if may_place and self._levelled and not self._imu_stale:
            self._recover_from_nan()
            self.gps.update(now_us, self.airborne, self._vibration.clipping, self._altimeter.in_use)
            self._check_compass()
        self._sensing.new_fix = False
        self._report_health()

    def _begin(self, measured: Floats, sigmas: tuple[float, ...]) -> None:
        state, field = self.state, vector(measured, FIELD)
        store(
            state,
            ATTITUDE,
            attitude_from(vector(measured, ACCEL), field, self._compass.declination()),
        )
        for start in (VELOCITY, POSITION, ACCEL_BIAS):
            store(state, start, ZERO)
        self._reset_covariance(sigmas)
        self._compass.learn(field)

    def _reset_covariance(self, sigmas: tuple[float, ...]) -> None:
        tilt, heading, velocity, gyro_bias = sigmas
        forget = self.filter.forget
        forget(kalman.ATTITUDE, 2, tilt)
        forget(kalman.ATTITUDE + 2, 1, heading)
        forget(kalman.VELOCITY, 3, velocity)
        forget(kalman.POSITION, 3, 0.1)
        forget(kalman.GYRO_BIAS, 3, gyro_bias)
        forget(kalman.ACCEL_BIAS, 3, 0.15)
        forget(kalman.WIND, 2, _WIND_SIGMA_M_S)
        forget(kalman.BARO_BIAS, 1, 0.3)

    def _use_stillness(self) -> None:
        recent, mean, kalman_filter = self._recent, self._mean, self.filter
        smoothed(self._sensing.measured, self._history, recent)
        average_while_still(recent, mean, self._still_steps)
        if self._still_steps[1 if self.aligned else 0] < _STILL_STEPS:
            return
        if self.aligned:
            for axis in self._axes:
                observe_rest(self.state, recent, axis, kalman_filter.observation)
                kalman_filter.fuse()
            return
        self._begin(mean, _AT_REST if self._still_steps[1] >= _STILL_STEPS else _ROCKING)
        store(self.state, GYRO_BIAS, vector(mean, GYRO))
        if mean[PRESSURE_ALTITUDE]:  # exactly zero until the barometer has spoken
            self._altimeter.set_zero(mean[PRESSURE_ALTITUDE])
        self._pitot.set_zero(mean[PITOT_PA])
        self.aligned = True

    def _has_settled(self) -> bool:
        """In someone's hand it is never still, but the filter finds its way all the same."""
        if not self.airborne:
            self._pitot.average_zero(self._steps)
        variance = self.filter.variance
        tilt = variance(kalman.ATTITUDE) + variance(kalman.ATTITUDE + 1)
        return self._steps >= _SETTLING_STEPS and tilt < _SETTLED_TILT_RAD**2

    def _recover_from_nan(self) -> None:
        if self.filter.has_broken():
            self.recoveries += 1
            self._reset_covariance(_AFTER_NAN)
            self.gps.restart()

    def _bridge_imu_gap(self) -> None:
        self._imu_stale = False
        bridge_gap(self._sensing.measured, self.state, self._history, self._gap_sigmas)
        self.filter.widen(kalman.ATTITUDE, 3, self._gap_sigmas[0])
        self.filter.widen(kalman.VELOCITY, 3, self._gap_sigmas[1])
        self.gps.forget_accelerations()

    def _check_compass(self) -> None:
        if self._magnetic_table and self.gps.origin and not self.airborne:
            self._compass.place(self._magnetic_table, self.gps.origin)
            self._magnetic_table = ()
        if self.gps.realigned and self.airborne and not self.upset:
            self._compass.overrule()
        self.gps.realigned = False

    def _use_air(self) -> None:
        placed = self.has_position()
        if self.airborne and not placed:
            # Each change of mind about the velocity would move the position too, by all the time
            # that has passed, and the aircraft would chase it. So the position only integrates.
            self.filter.forget(kalman.POSITION, 2, 2.0)
        if self.upset:  # the airframe's fits do not cover a tumble, and may have misled it already
            self.filter.forget(kalman.WIND, 2, _WIND_SIGMA_M_S)
            return
        flying = self.airborne and not self.restrained  # or a hand's force would pass for the air's
        has_airflow = self._wind.update(flying, placed)
        if self._sensing.has_pitot:
            if self.landing_on_wing and placed and self._pitot.healthy:
                self.filter.widen(kalman.WIND, 2, _GUST_M_S)
            self._pitot.update(flying, placed)
        if not (placed or has_airflow) or not (self._altimeter.in_use or self.gps.in_use):
            self._assume_zero_velocity(2 if placed or has_airflow else 0)

    def _assume_zero_velocity(self, first: int) -> None:
        # With nothing to tell a velocity, the horizon is held by assuming that it averages zero.
        end = 2 if self._altimeter.in_use or self.gps.in_use else 3
        axes = self._axes_aloft if self.airborne else self._axes
        for axis in range(first, end):
            observe_zero_velocity(self.state, axes[axis], self.filter.observation)
            self.filter.fuse()

    def _report_health(self) -> None:
        self.unhealthy = (
            (health.IMU if self._sensing.imu_silent_us >= _IMU_LOST_US else 0)
            | (0 if self._compass.healthy else health.MAGNETOMETER)
            | (0 if self._altimeter.healthy else health.BAROMETER)
            | (0 if self.gps.healthy else health.GPS)
            | (0 if self._pitot.healthy else health.PITOT)
            | (health.CLIPPING if self._vibration.clipping else 0)
        )
