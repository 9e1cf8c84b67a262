"""Velocity and position from GPS, without following its jumps."""

from firmware.estimation import kalman
from firmware.estimation import observations as o
from firmware.estimation.course import COURSE, TURN, compare_accelerations, mark_velocities
from firmware.estimation.filter import Filter
from firmware.estimation.inertial import turn_heading
from firmware.estimation.observations import observe_fix, update_fix
from firmware.geography import Origin
from firmware.maths import ZERO, add, dot, length, level, ramp, shorten, subtract, vector
from firmware.sensing import Measurements
from firmware.state import DOWN, POSITION, VELOCITY, WIND
from hal import sensors
from hal.clock import elapsed_us
from hal.kernel import Floats, Ints, floats, ints, kernel, minimum, select, store, to_int

_WORST_ACCURACY_MM = 10_000
# In steps of the estimator's `correct`.
_TIMEOUT_STEPS = 10
_RESET_STEPS = 50  # a receiver whose velocity disagrees for this long is believed after all
_JUMP_STEPS = 250  # and so is a jump that lasts this long
_STEP_S = 0.1

# What the altimeter checks the barometer against. COUNTING is 1 while CLIMBED (m) is kept up.
# RISEN is how far the receiver's height has lately moved up, against the estimate's.
CLIMBED, COUNTING, SPEED_SQUARED, RISEN = range(4)

_SETTLED, _BEST_ACCURACY, _FOLLOWING = range(
    3
)  # the first is what the origin's height has moved by
_SLOW_SHARE = 0.002  # at each fix

_JUMPED, _OFFSET = range(2)
_JUMP_M = 3.0
_JUMP_PER_ACCURACY = 2.0
_JUMP_S = 0.25  # the error in GPS_DELAY that must not look like a jump
_BLURRED_S = 3.0  # for which the velocity may have been out, in a hard turn
_SLIDE_M_S = 0.3
_SLIDE_PER_SPEED = 0.1
_SLIDE_PER_S = 0.03
_EXTRA_SLIDE_M_S = 1.5


@kernel
def absorb_jump(state: Floats, fix: Floats, offset: Floats, verdict: Ints) -> None:
    """Take `offset` off the fix. If it is still far from the estimate, that goes into the offset.

    The estimate then carries on from where it was, and still follows the receiver's movements.
    The fourth item of `offset` is the usual difference in height, which wanders by metres.
    """
    reported = vector(fix, o.FIX_POSITION)
    miss = subtract(subtract(reported, vector(offset, 0)), vector(state, POSITION))
    limit = _JUMP_M + _JUMP_PER_ACCURACY * fix[o.FIX_ACCURACY]
    limit += _JUMP_S * length(vector(state, VELOCITY)) + _BLURRED_S * fix[o.FIX_BLUR]
    jumped = length(level(miss)) > limit
    rise = miss[2] - offset[3]
    jumped_in_height = abs(rise) > select(jumped, 0.3, 1.0) * limit
    offset[0] += select(jumped, miss[0], 0.0)
    offset[1] += select(jumped, miss[1], 0.0)
    offset[2] += select(jumped_in_height, rise, 0.0)
    offset[3] += select(jumped_in_height, 0.0, 0.2 * rise)
    # Back within the usual error of the estimate, it has jumped back.
    apart = length(level(vector(offset, 0))) > select(jumped, 0.7 * limit, 0.0)
    offset[0], offset[1] = select(apart, offset[0], 0.0), select(apart, offset[1], 0.0)
    store(fix, o.FIX_POSITION, subtract(reported, vector(offset, 0)))
    verdict[_JUMPED], verdict[_OFFSET] = to_int(jumped), to_int(apart)


@kernel
def slide(state: Floats, offset: Floats) -> None:
    """Move the estimate towards the receiver's position, slowly enough to fly after."""
    speed = _SLIDE_M_S + _SLIDE_PER_SPEED * length(vector(state, VELOCITY))
    # A long way is covered faster, but not near the ground, where drifting would tip it over.
    extra = minimum(_SLIDE_PER_S * length(level(vector(offset, 0))), _EXTRA_SLIDE_M_S)
    speed += extra * ramp(abs(state[DOWN]), 3.0, 8.0)
    step = shorten(level(vector(offset, 0)), speed * _STEP_S)
    store(state, POSITION, add(vector(state, POSITION), step))
    rest = subtract(vector(offset, 0), step)
    done = length(level(rest)) < 0.01
    offset[0], offset[1] = select(done, 0.0, rest[0]), select(done, 0.0, rest[1])


@kernel
def follow_height(fix: Floats, offset: Floats, datum: Floats, motion: Floats) -> None:
    """While the barometer holds the height, the receiver's only says how high the origin is. That
    is taken up quickly on the ground and while its accuracy improves, and slowly after.
    """
    accuracy, best = fix[o.FIX_ACCURACY], datum[_BEST_ACCURACY]
    improving = accuracy < 0.9 * best
    datum[_BEST_ACCURACY] = select(improving, accuracy, best)
    share = select(improving | (datum[_FOLLOWING] > 1.5), 1.0, _SLOW_SHARE * datum[_FOLLOWING])
    datum[_SETTLED] += share * offset[3]
    offset[3] -= share * offset[3]
    motion[RISEN] = -offset[3]


@kernel
def note_motion(fix: Floats, motion: Floats) -> None:
    velocity = vector(fix, o.FIX_VELOCITY)
    motion[CLIMBED] -= _STEP_S * velocity[2]
    motion[SPEED_SQUARED] = dot(velocity, velocity)


@kernel
def take_fix(reading: Ints, fix: Floats) -> None:
    store(fix, o.FIX_VELOCITY, [0.001 * reading[sensors.GPS_VELOCITY_MM_S + n] for n in range(3)])
    fix[o.FIX_ACCURACY] = 0.001 * reading[sensors.GPS_ACCURACY_MM]


class Gps:
    def __init__(self, kalman_filter: Filter, sensing: Measurements, parameters: Floats) -> None:
        self.origin: Origin | None = None
        self.realigned = False  # it has found the heading to be far out, and turned it
        self.origin_altitude_m = self._first_altitude_m = 0.0
        self._datum = floats(3)
        self._datum[_BEST_ACCURACY] = 1e3
        self.in_use = False  # its velocity has been believed within the last second
        self.healthy = False
        self.fix = floats(o.FIX.size)  # the last one, moved on to when it was used
        self.motion = floats(4)
        self._filter = kalman_filter
        self._sensing = sensing
        self._parameters = parameters
        self.offset = floats(4)  # what jumps have added to its position
        self._verdict = ints(2)
        self._course = floats(COURSE.size)
        self._misaligned = ints(1)
        self._velocity = [o.component(n, 0.1, 0.1) for n in (0, 1)]
        self._climb = o.component(2, 0.15, 0.15)
        # Its errors wander for minutes, so each position counts for less than its stated accuracy.
        self._position = [o.component(n, 1.0, 3.0) for n in (3, 4)]
        self._height = o.component(5, 2.0, 10.0)
        self._unfused_steps = self._silence = _RESET_STEPS  # steps since believed, and since heard
        self._jump_steps = 0  # steps until the offset is believed

    def restart(self) -> None:
        """Believe the next fix's velocity, whatever the estimate is."""
        self._unfused_steps = _RESET_STEPS
        self.forget_accelerations()

    def is_slower_than(self, speed_m_s: float) -> bool:
        """By the receiver's own word, whether or not the filter has fused it."""
        return self._silence <= _TIMEOUT_STEPS and self.motion[SPEED_SQUARED] < speed_m_s**2

    def forget_accelerations(self) -> None:
        for index in range(COURSE.size):
            self._course[index] = 0
        self._silence = _RESET_STEPS

    def update(self, now_us: int, airborne: bool, clipping: bool, has_barometer: bool) -> None:
        sensing = self._sensing
        self._unfused_steps += self._unfused_steps < _RESET_STEPS
        self._silence += self._silence < _RESET_STEPS
        if sensing.new_fix and sensing.fix[sensors.GPS_ACCURACY_MM] < _WORST_ACCURACY_MM:
            self._read(elapsed_us(now_us, sensing.fix_time_us))
            self._datum[_FOLLOWING] = has_barometer and (1 if airborne else 2)
            self._use(airborne, clipping, has_barometer)
            self._silence = 0
        self.in_use = self._unfused_steps <= _TIMEOUT_STEPS
        self.healthy = self.in_use and not self._jump_steps
        if self._jump_steps:
            self._jump_steps -= 1
        elif self._verdict[_OFFSET]:
            slide(self._filter.state, self.offset)
        self.motion[COUNTING] = self.in_use and sensing.fix[sensors.GPS_HAS_CLIMB]
        note_motion(self.fix, self.motion)

    def _read(self, waited_us: int) -> None:
        reading, fix, state = self._sensing.fix, self.fix, self._filter.state
        latitude, longitude = reading[sensors.GPS_LATITUDE], reading[sensors.GPS_LONGITUDE]
        altitude_m = 0.001 * reading[sensors.GPS_ALTITUDE_MM]
        if self.origin is None:  # placed so that the estimate does not move
            here = Origin(latitude, longitude)
            self.origin = Origin(*here.to_global(-state[POSITION], -state[POSITION + 1]))
            self._first_altitude_m = altitude_m + state[DOWN]
            self._settle_origin()
            self._filter.forget(kalman.POSITION, 2, 2.0)
        fix[o.FIX_POSITION], fix[o.FIX_POSITION + 1] = self.origin.to_local(latitude, longitude)
        fix[o.FIX_POSITION + 2] = self.origin_altitude_m - altitude_m
        take_fix(reading, fix)
        fix[o.FIX_WAITED_US] = waited_us
        update_fix(self._filter.history, self._parameters, fix)

    def _use(self, airborne: bool, clipping: bool, has_barometer: bool) -> None:
        kalman_filter, fix = self._filter, self.fix
        state, has_climb = kalman_filter.state, self._sensing.fix[sensors.GPS_HAS_CLIMB]
        returning = self._silence > _TIMEOUT_STEPS + 2
        if not (returning or clipping):
            compare_accelerations(state, fix, self._course, self._misaligned)
            if self._misaligned[0]:
                turn_heading(state, self._course[TURN])
                kalman_filter.forget(kalman.ATTITUDE, 3, 0.2)
                self.restart()
                self.realigned = True
                store(state, WIND, ZERO)  # it was learnt from the wrong heading
                kalman_filter.forget(kalman.WIND, 2, 4.0)
        if self._unfused_steps >= _RESET_STEPS:
            for axis in range(3 if has_climb else 2):
                state[VELOCITY + axis] = fix[o.FIX_VELOCITY + axis]
                kalman_filter.forget(kalman.VELOCITY + axis, 1, 0.5)
            kalman_filter.forget(kalman.POSITION, 2, 2.0)

        absorb_jump(state, fix, self.offset, self._verdict)
        if has_barometer:
            follow_height(fix, self.offset, self._datum, self.motion)
            self._settle_origin()
        if self._verdict[_JUMPED]:
            # After a silence it is the estimate that has strayed, so there is nothing to wait for.
            self._jump_steps = _JUMP_STEPS if self._verdict[_OFFSET] and not returning else 0
        if self._verdict[_OFFSET] and not airborne:  # on the ground there is nothing to lurch
            store(state, POSITION, add(vector(state, POSITION), level(vector(self.offset, 0))))
            self.offset[0] = self.offset[1] = self._jump_steps = 0
            return

        if self._fuse(self._velocity[0]) & self._fuse(self._velocity[1]):
            self._unfused_steps = 0
        else:  # it may be the estimate that is wrong, so meet the receiver half way
            kalman_filter.widen(kalman.VELOCITY, 3, 0.3)
        if has_climb and not self._fuse(self._climb):
            kalman_filter.widen(kalman.VELOCITY + 2, 1, 0.3)
        for component in self._position:
            self._fuse(component)
        if not has_barometer:
            self._fuse(self._height)
        mark_velocities(state, fix, self._course)

    def _settle_origin(self) -> None:
        """Worked out here, since fast tasks read it and a new float is garbage."""
        self.origin_altitude_m = self._first_altitude_m - self._datum[_SETTLED]

    def _fuse(self, component: Floats) -> int:
        observe_fix(self._filter.state, self.fix, component, self._filter.observation)
        return self._filter.fuse()
