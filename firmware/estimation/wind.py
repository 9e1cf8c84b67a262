"""The wind, from the airflow. With no position it works the other way, and tells the velocity."""

from firmware.estimation import kalman
from firmware.estimation.airflow import observe_airflow
from firmware.estimation.filter import Filter
from firmware.estimation.inertial import ACCEL_INVALID
from firmware.estimation.observations import begin
from firmware.maths import blend_vectors, dot, scale, subtract, vector
from firmware.state import DOWN, WIND
from hal.kernel import Floats, floats, kernel, maximum, minimum, sqrt, store

_MEAN, _SAMPLES = 0, 3

_CONVERGING_STEPS = 20  # after lift-off, before the estimate is worth remembering
_MEMORY_STEPS = 300.0
_INERTIAL_STEPS = 60  # for this long the IMU alone knows the velocity better than the wind does
# With the wind's own drift, this makes gusts of about 1 m/s that last about 10 s.
_MEAN_SIGMA_M_S = 10.0


def _shear(state: Floats) -> float:
    """Wind over open ground grows as about the eighth root of the height."""
    return sqrt(sqrt(sqrt(maximum(-state[DOWN], 1.0))))


@kernel
def remember_wind(state: Floats, memory: Floats) -> None:
    memory[_SAMPLES] = minimum(memory[_SAMPLES] + 1.0, _MEMORY_STEPS)
    share = 1.0 / maximum(memory[_SAMPLES], 1.0)
    at_1_m = scale(vector(state, WIND), 1.0 / _shear(state))
    store(memory, _MEAN, blend_vectors(vector(memory, _MEAN), at_1_m, share))


@kernel
def observe_mean_wind(state: Floats, memory: Floats, axis: Floats, observation: Floats) -> None:
    """Airflow cannot tell a change of wind from an error of velocity, so both would run away."""
    pick = vector(axis, 0)
    gust = subtract(vector(state, WIND), scale(vector(memory, _MEAN), _shear(state)))
    begin(observation, -dot(pick, gust), _MEAN_SIGMA_M_S**2)
    store(observation, kalman.WIND, pick[:2])


class Wind:
    def __init__(self, kalman_filter: Filter, fits: list[Floats], efforts: Floats) -> None:
        self._filter = kalman_filter
        self._fits = fits
        self._efforts = efforts
        self._memory = floats(4)
        self._axes = [floats(3), floats(3)]
        self._axes[0][0] = self._axes[1][1] = 1
        self._flown_steps = self._lost_steps = 0

    def update(self, airborne: bool, placed: bool) -> bool:
        """Return whether the airflow was used."""
        if not airborne:
            self._flown_steps = self._lost_steps = self._memory[_SAMPLES] = 0
        if not (airborne and self._fits):
            return False
        kalman_filter = self._filter
        state, observation = kalman_filter.state, kalman_filter.observation
        observation[kalman.WIND_ONLY] = placed
        for fit in self._fits:
            observe_airflow(state, self._efforts, fit, observation)
            kalman_filter.fuse()
        self._flown_steps += 1
        self._lost_steps = 0 if placed else self._lost_steps + 1
        if self._lost_steps > _INERTIAL_STEPS:
            for axis in self._axes:
                observe_mean_wind(state, self._memory, axis, observation)
                kalman_filter.fuse()
        elif self._flown_steps > _CONVERGING_STEPS and not kalman_filter.history[ACCEL_INVALID]:
            remember_wind(state, self._memory)
        return True
