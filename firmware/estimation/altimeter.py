"""Height from the barometer, unless both the climb and the height that GPS measures disagree."""

from firmware.estimation import kalman
from firmware.estimation.filter import Filter
from firmware.estimation.gps import CLIMBED, COUNTING, RISEN, SPEED_SQUARED
from firmware.estimation.observations import observe_pressure
from firmware.maths import GRAVITY, blend, length, vector
from firmware.sensing import PRESSURE_ALTITUDE, Measurements
from firmware.state import BARO_BIAS, DOWN, MEAN_FORCE, THIN_AIR
from hal.kernel import Floats, Ints, Layout, clamp, floats, ints, kernel, select, to_int

_WATCH = Layout()
_READING = _WATCH.field()
_DRIFT = _WATCH.field()  # m: the barometer's recent climb, less that of GPS
_AGREED_DRIFT = _WATCH.field()  # the same, when the filter last believed a reading
_USUAL_READING = _WATCH.field()
_USUAL_HEAD = _WATCH.field()  # m: the height that the dynamic pressure is worth
_EXCUSED = _WATCH.field()  # m

_REPEATED, _DRIFTING, _SOUND = range(3)

_MEMORY_STEPS = 600
_DRIFTING_M = 4.5  # over four times what the noise of a receiver's climb rate adds up to
_SOUND_M = 1.0
_SECONDING = 0.75
_GROUND_EFFECT_M = 1.5  # as a standard deviation. Its error is about 1 m, but always the same way
_SCALE_ERROR = 0.1  # air that is 30 K from the standard atmosphere
_HEAD_SHARE = 0.15  # of the dynamic pressure, which a fuselage may let in
_AEROBATIC_M_S2, _AEROBATIC_M = 25.0, 25.0
_SILENCE_STEPS = 10
_RESET_STEPS = 20


@kernel
def judge_pressure(measured: Floats, motion: Floats, watch: Floats, verdict: Ints) -> None:
    reading, head = measured[PRESSURE_ALTITUDE], motion[SPEED_SQUARED] / (2.0 * GRAVITY)
    rise = reading - watch[_READING]
    drift = watch[_DRIFT] * (1.0 - 1.0 / _MEMORY_STEPS)
    watch[_DRIFT] = select(motion[COUNTING] > 0.0, drift + rise - motion[CLIMBED], watch[_DRIFT])
    watch[_READING], motion[CLIMBED] = reading, 0.0
    allowed = _DRIFTING_M + watch[_EXCUSED]
    for usual, now, share in (
        (_USUAL_READING, reading, _SCALE_ERROR),
        (_USUAL_HEAD, head, _HEAD_SHARE),
    ):
        watch[usual] = blend(watch[usual], now, 1.0 / _MEMORY_STEPS)
        allowed += share * abs(now - watch[usual])
    verdict[_REPEATED] = to_int(abs(rise) <= 0.0)
    # A receiver's climb may be biased and its height may wander, but seldom both the same way.
    seconded = select(watch[_DRIFT] > 0.0, -motion[RISEN], motion[RISEN]) > _SECONDING * allowed
    verdict[_DRIFTING] = to_int((abs(watch[_DRIFT]) > allowed) & seconded)
    verdict[_SOUND] = to_int(abs(watch[_DRIFT]) < _SOUND_M)


@kernel
def excuse_aerobatics(state: Floats, watch: Floats) -> None:
    """They hide the sky from the antenna, and disturb the static pressure too."""
    hard = length(vector(state, MEAN_FORCE)) > _AEROBATIC_M_S2
    watch[_EXCUSED] = select(hard, _AEROBATIC_M, watch[_EXCUSED] * (1.0 - 1.0 / _MEMORY_STEPS))


@kernel
def note_thin_air(measured: Floats, state: Floats) -> None:
    """The standard atmosphere's density to the power of -1/2, as a short series."""
    height_m = clamp(measured[PRESSURE_ALTITUDE], 0.0, 6000.0)
    state[THIN_AIR] = height_m * (4.8e-5 + 2.0e-9 * height_m)


class Altimeter:
    def __init__(self, kalman_filter: Filter, sensing: Measurements, motion: Floats) -> None:
        self.healthy = True
        self.in_use = False  # it holds the height, so its bias is known
        self._filter = kalman_filter
        self._sensing = sensing
        self._motion = motion
        self._watch = floats(_WATCH.size)
        self._verdict = ints(3)
        self._doubt = floats(1)
        self._known = self._drifting = False
        self._silence, self._rejections = _SILENCE_STEPS, 0

    def set_zero(self, pressure_altitude_m: float) -> None:
        """Take this reading to mean the present height."""
        self._filter.state[BARO_BIAS] = pressure_altitude_m + self._filter.state[DOWN]
        self.in_use = True

    def update(self, airborne: bool, has_gps: bool, in_ground_effect: bool) -> None:
        sensing, verdict = self._sensing, self._verdict
        self._doubt[0] = _GROUND_EFFECT_M if in_ground_effect and has_gps else 0
        self._silence += 1
        if sensing.new_pressure:
            excuse_aerobatics(self._filter.state, self._watch)
            judge_pressure(sensing.measured, self._motion, self._watch, verdict)
            note_thin_air(sensing.measured, self._filter.state)
            verdict[_REPEATED] |= not self._known  # one reading does not show that it is alive
            if not (airborne and self._known):  # a receiver may still be settling
                self._watch[_DRIFT] = self._watch[_EXCUSED] = 0
                self._watch[_USUAL_READING] = self._watch[_READING]
                verdict[_DRIFTING], verdict[_SOUND], self._known = 0, 1, True
            if not verdict[_REPEATED]:
                self._silence = 0
                self._drifting = bool(
                    verdict[_DRIFTING] or (self._drifting and not verdict[_SOUND])
                )
                if not (self._drifting and has_gps):  # a drifting one is better than nothing
                    self._use(has_gps)
        self.healthy = self._silence < _SILENCE_STEPS and not self._drifting
        if self.in_use and (self._silence >= _SILENCE_STEPS or (self._drifting and has_gps)):
            self.in_use = False
            self._filter.widen(kalman.POSITION + 2, 1, 2.0)  # GPS takes back what it has misled by

    def _use(self, has_gps: bool) -> None:
        kalman_filter, measured = self._filter, self._sensing.measured
        if not self.in_use:
            self.set_zero(measured[PRESSURE_ALTITUDE])
            kalman_filter.forget(kalman.BARO_BIAS, 1, 3.0)
        observe_pressure(kalman_filter.state, measured, self._doubt, kalman_filter.observation)
        watch = self._watch
        if kalman_filter.fuse():
            self._rejections, watch[_AGREED_DRIFT] = 0, watch[_DRIFT]
            return
        self._rejections = (self._rejections + 1) % _RESET_STEPS
        if self._rejections:
            return
        miss_m = kalman_filter.observation[kalman.INNOVATION]
        # The step was the barometer's only if the GPS's climb does not show it too.
        alone = (watch[_DRIFT] - watch[_AGREED_DRIFT]) * miss_m > 0.5 * miss_m * miss_m
        if has_gps and (alone or not self._motion[COUNTING]):
            self.in_use = False
        else:
            kalman_filter.state[DOWN] -= miss_m
            kalman_filter.forget(kalman.POSITION + 2, 1, 1.0)
            kalman_filter.forget(kalman.VELOCITY + 2, 1, 3.0)
