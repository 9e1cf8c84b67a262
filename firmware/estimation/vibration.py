"""Flying on when vibration drives the accelerometer past its range.

Clipping takes more off one side of the vibration than the other, so the mean falls short of the
true force, and further as the throttle rises. Fed to the controller, that is a runaway. The sums
that the IMU delivers no longer show which samples were clipped, so it is judged by the vibration
that is left in them.
"""

from firmware.estimation import kalman
from firmware.estimation.airflow import stand_in_airflow
from firmware.estimation.filter import Filter
from firmware.estimation.inertial import ACCEL_INVALID, SMOOTH_ACCEL, VIBRATION
from firmware.maths import (
    GRAVITY,
    Vector,
    add,
    blend,
    blend_vectors,
    body_axes,
    dot,
    lowpass_gain,
    quaternion,
    ramp,
    scale,
    subtract,
    unit,
    vector,
)
from firmware.sensing import ACCEL, ELAPSED_US, GYRO, MEASURED
from firmware.state import ACCEL_BIAS, AIRSPEED, ATTITUDE
from hal.kernel import (
    Floats,
    Ints,
    Layout,
    floats,
    ints,
    kernel,
    maximum,
    minimum,
    select,
    store,
    to_int,
)
from hal.outputs import MOTORS

# The force along the nose, as a straight line in the motors' effort.
_MODEL = Layout()
_PER_EFFORT = _MODEL.field()
_AT_NO_EFFORT = _MODEL.field()
_SOUND_BIAS = _MODEL.field(3)
_AIRBORNE = _MODEL.field()
_THRUST = _MODEL.field()  # m/s^2
_WAY = _MODEL.field(3)  # of the force, in body axes
_SLOW_READING = _MODEL.field(6)  # two stages of smoothing
_SLOW_GUESS = _MODEL.field(6)

_VIOLENT_M_S2 = 15.0  # RMS
_MOST_ANISOTROPY = 6.0  # of the mean square: all three axes against the two in the wing's plane
_QUIET_M_S2 = (3.0, 6.0)  # of thrust. Motors so slow shake it too little to clip
_POINTING_RAD_S = 10.0
_ONSET_STEPS = 2
_HOLD_STEPS = 50  # the sums hide vibration at multiples of the loop's rate, so a lull means little
# The stand-in's errors in a step: in hover, and once airspeed takes away thrust and adds drag.
_BIAS_STEPS_M_S2 = (0.06, 0.25)
_VELOCITY_STEPS_M_S = (0.05, 0.12)
_UNDER_WAY_M_S = (3.0, 6.0)


def _effort(efforts: Floats) -> float:
    return sum([efforts[slot] for slot in range(MOTORS)])


@kernel
def judge_vibration(measured: Floats, history: Floats, violent: Ints) -> None:
    """The present reading tells vibration from the echo of a bump. Once the stand-in has taken
    over, the history is of that, and the present reading must do alone.
    """
    rough = subtract(vector(measured, ACCEL), vector(history, SMOOTH_ACCEL))
    # A gust or an oscillation shakes a light wing as hard, but only square to itself.
    now = minimum(dot(rough, rough), _MOST_ANISOTROPY * (rough[0] * rough[0] + rough[1] * rough[1]))
    vibration = select(history[ACCEL_INVALID] > 0.0, now, minimum(history[VIBRATION], 4.0 * now))
    violent[0] = to_int(vibration > _VIOLENT_M_S2**2)


@kernel
def fit_thrust(state: Floats, history: Floats, efforts: Floats, model: Floats) -> None:
    """On the ground `efforts` holds the trim, which carries a standing tailsitter's weight."""
    effort, airborne = _effort(efforts), model[_AIRBORNE] > 0.0
    weight = GRAVITY * maximum(-body_axes(quaternion(state, ATTITUDE))[0][2], 0.0)
    model[_PER_EFFORT] = select(airborne, model[_PER_EFFORT], weight / maximum(effort, 0.1))
    rest = history[SMOOTH_ACCEL] - model[_PER_EFFORT] * effort
    model[_AT_NO_EFFORT] = blend(model[_AT_NO_EFFORT], rest, 0.1)
    store(model, _SOUND_BIAS, vector(state, ACCEL_BIAS))
    for start in range(_SLOW_READING, _MODEL.size, 3):
        store(model, start, vector(history, SMOOTH_ACCEL))


@kernel
def stand_in_thrust(measured: Floats, efforts: Floats, model: Floats, patched: Floats) -> None:
    patched[ELAPSED_US] = measured[ELAPSED_US]
    store(patched, GYRO, vector(measured, GYRO))
    model[_THRUST] = model[_PER_EFFORT] * _effort(efforts)
    store(patched, ACCEL, (model[_AT_NO_EFFORT] + model[_THRUST], 0.0, 0.0))


def _smoothed(model: Floats, start: int, value: Vector, gain: float) -> Vector:
    for stage in (start, start + 3):
        value = blend_vectors(vector(model, stage), value, gain)
        store(model, stage, value)
    return value


@kernel
def point_stand_in(measured: Floats, model: Floats, patched: Floats) -> None:
    """Clipping shortens the mean force, but leaves its direction. With little thrust in the model,
    as on an aircraft that cannot hover, the reading is kept, and the bias takes up its error.
    """
    gain = lowpass_gain(_POINTING_RAD_S, 1e-6 * measured[ELAPSED_US])
    reading, guess = vector(measured, ACCEL), vector(patched, ACCEL)
    way = unit(_smoothed(model, _SLOW_READING, reading, gain))
    slow_guess = _smoothed(model, _SLOW_GUESS, guess, gain)
    guess = add(guess, subtract(scale(way, dot(slow_guess, way)), slow_guess))
    store(patched, ACCEL, blend_vectors(reading, guess, ramp(model[_THRUST], *_QUIET_M_S2)))
    store(model, _WAY, way)


@kernel
def doubt_size(state: Floats, model: Floats, covariance: Floats) -> None:
    """The stand-in's error is left to the accelerometer's bias, but only along the force."""
    way, sound = vector(model, _WAY), vector(model, _SOUND_BIAS)
    error = dot(subtract(vector(state, ACCEL_BIAS), sound), way)
    store(state, ACCEL_BIAS, add(sound, scale(way, error)))
    under_way = ramp(abs(state[AIRSPEED]), *_UNDER_WAY_M_S)
    bias = scale(way, blend(*_BIAS_STEPS_M_S2, under_way))
    velocity = blend(*_VELOCITY_STEPS_M_S, under_way)
    for row in range(3):
        at = kalman.place(kalman.VELOCITY + row, kalman.VELOCITY + row)
        covariance[at] += velocity * velocity
        for column in range(row, 3):
            at = kalman.place(kalman.ACCEL_BIAS + row, kalman.ACCEL_BIAS + column)
            covariance[at] += bias[row] * bias[column]


class Vibration:
    """While `clipping`, the force that motors and airflow should give stands in for the
    accelerometer's, turned to point the same way.
    """

    def __init__(self, kalman_filter: Filter, fits: list[Floats], efforts: Floats) -> None:
        self.clipping = False
        self.model = floats(_MODEL.size)
        self._filter = kalman_filter
        self._fits = fits
        self._efforts = efforts
        self._patched = floats(MEASURED.size)
        self._violent = ints(1)
        self._streak = self._hold = 0

    def patch(self, measured: Floats) -> Floats:
        if not self._fits:
            return measured
        stand_in_thrust(measured, self._efforts, self.model, self._patched)
        for fit in self._fits:
            stand_in_airflow(self._filter.state, self._efforts, fit, self._patched)
        point_stand_in(measured, self.model, self._patched)
        return self._patched

    def update(self, measured: Floats, airborne: bool) -> None:
        kalman_filter = self._filter
        judge_vibration(measured, kalman_filter.history, self._violent)
        self._streak = self._streak + 1 if self._violent[0] else 0
        if self._streak >= (1 if self.clipping else _ONSET_STEPS):
            if airborne and not self.clipping:  # it has been misled while the vibration built up
                kalman_filter.widen(kalman.VELOCITY, 3, 1.0)
            self._hold = _HOLD_STEPS
        self._hold = self._hold - 1 if self._hold and airborne else 0
        if self._hold:
            doubt_size(kalman_filter.state, self.model, kalman_filter.covariance)
        elif self.clipping:
            store(kalman_filter.state, ACCEL_BIAS, vector(self.model, _SOUND_BIAS))
            kalman_filter.forget(kalman.ACCEL_BIAS, 3, 0.2)
            kalman_filter.widen(kalman.ATTITUDE, 2, 0.03)
        elif not self._streak:
            self.model[_AIRBORNE] = airborne
            fit_thrust(kalman_filter.state, kalman_filter.history, self._efforts, self.model)
        self.clipping = self._hold > 0
        kalman_filter.history[ACCEL_INVALID] = self.clipping
