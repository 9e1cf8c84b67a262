"""Meeting the ground: detecting it, cutting the thrust, and leaping clear of a topple."""

from firmware.control.signals import DEMAND_LEAP, DEMAND_THRUST_CUT
from firmware.guidance.steering import PERIOD
from firmware.maths import (
    GRAVITY,
    Vector,
    add,
    blend,
    blend_vectors,
    body_axes,
    cross,
    dot,
    length,
    level,
    lowpass_gain,
    quaternion,
    ramp,
    scale,
    subtract,
    to_earth,
    unit,
    vector,
)
from firmware.state import AIRSPEED, ATTITUDE, FORCE, RATES, SINK_RATE, VELOCITY
from hal.kernel import Floats, Layout, floats, kernel, maximum, minimum, select, store

# Where the ground may be.
NOT_EXPECTED, ANYWHERE, NEAR = range(3)

_TOUCH = Layout()
_GROUND = _TOUCH.field()  # one of those
_CLIPPING = _TOUCH.field()  # 1 while vibration blinds the accelerometer
_BUMPY = _TOUCH.field()  # 1 while a jolt is more likely to be a gust than the ground
_FADE_PER_S = _TOUCH.field()  # of the thrust, once the sinking has stopped
_SINK_WANTED = _TOUCH.field()
_LEAPS_LEFT = _TOUCH.field()
_LEAPING_S = _TOUCH.field()  # to go
_CATCHING_S = _TOUCH.field()  # to go, after a blind cut that proved to be in the air
_FALLEN_M_S = _TOUCH.field()  # since a blind cut
_THRUST_CUT = _TOUCH.field()  # the share of the thrust
_RESTING_S = _TOUCH.field()
_QUICK_FORCE = _TOUCH.field()  # upward, in m/s^2 beyond 1 g
_SLOW_FORCE = _TOUCH.field()
_SLOW_RATES = _TOUCH.field(3)
_FIRST_LEAN = _TOUCH.field(3)  # the level part of the nose, on touching
_SLIDE = _TOUCH.field(2)  # m/s: how fast the estimate had its feet moving, at the last leap

_QUICK_RAD_S, _SLOW_RAD_S = 80.0, 20.0
_IMPACT_M_S2 = 4.0  # between those two. Gusts and vibration make under 2, and a touchdown about 10
_FIRM_M_S2 = 6.5  # more than the thrust is ever asked for
_IMPACT_RAD_S = 0.6
# Above this airspeed a gust on the wing can make that much, so the jolt must be larger.
_BUMPY_M_S, _BUMPY_SHARE = 4.0, 1.6
_LOOK_AHEAD_S = 0.1
_TOPPLING_SINE = 0.42
_LOST_SINE = 0.8  # too far over for thrust to lift it
_WINGBORNE_SINE = 0.6  # one that arrived leaning further may only have been tipped by a gust
_LEAP_S = 0.5
_LEG_M = 0.2  # from the feet to the centre of mass, roughly
_ROCKING_RAD_S, _ROCKING_SINE = 0.7, 0.2
_STOPPED_S, _BLIND_STOPPED_S = 1.0, 0.45
_THRUST_FADE_S = 0.5
_THRUST_FADE_ALOFT_S = 3.0  # on a roof or a hill, or held up by rising air: go gently
_AT_REST_S = 0.35
_FALLING_M_S, _CATCH_S = 0.5, 1.0


def _detect_impact(state: Floats, touch: Floats, period: float) -> bool:
    lift = -state[FORCE + 2] - GRAVITY
    for field, bandwidth in ((_QUICK_FORCE, _QUICK_RAD_S), (_SLOW_FORCE, _SLOW_RAD_S)):
        touch[field] = blend(touch[field], lift, lowpass_gain(bandwidth, period))
    # Rolling from one foot onto the others, it is stopped as firmly but less suddenly.
    rolling = (touch[_QUICK_FORCE] > _FIRM_M_S2) & (state[SINK_RATE] > 0.0)
    jolt = touch[_QUICK_FORCE] - touch[_SLOW_FORCE]
    least = select(touch[_BUMPY] > 0.5, _BUMPY_SHARE, select(rolling, 0.75, 1.0))
    return jolt > least * _IMPACT_M_S2


def _detect_impact_by_gyro(state: Floats, touch: Floats, period: float) -> bool:
    rates, slow = vector(state, RATES), vector(touch, _SLOW_RATES)
    store(touch, _SLOW_RATES, blend_vectors(slow, rates, lowpass_gain(_SLOW_RAD_S, period)))
    return (length(subtract(rates, slow)) > _IMPACT_RAD_S) & (state[SINK_RATE] > 0.0)


def _blind_cut(state: Floats, touch: Floats, lean: Vector, period: float) -> float:
    """The vibration goes with the thrust, so the accelerometer soon shows if a cut was right."""
    felt = _detect_impact_by_gyro(state, touch, period) & (touch[_GROUND] == NEAR)
    fallen = maximum(touch[_FALLEN_M_S] - touch[_QUICK_FORCE] * period, 0.0)
    touch[_FALLEN_M_S] = select(touch[_THRUST_CUT] > 0.0, 0.99 * fallen, 0.0)
    # Rocking from one foot onto the others, it falls a little too.
    falling = touch[_FALLEN_M_S] > _FALLING_M_S + 2.0 * _LEG_M * length(vector(state, RATES))
    touch[_CATCHING_S] = select(falling, _CATCH_S, maximum(touch[_CATCHING_S] - period, 0.0))
    tried = (felt | (touch[_FADE_PER_S] > 0.0)) & (length(lean) < _TOPPLING_SINE)
    tried |= touch[_THRUST_CUT] > 0.0
    return select(tried & (touch[_CATCHING_S] <= 0.0), 1.0, 0.0)


def _is_toppling(touch: Floats, lean: Vector, swing: Vector) -> bool:
    """It may lean further the way that it arrived, since the wind holds it up on that side."""
    allowed = _TOPPLING_SINE + 0.6 * maximum(dot(vector(touch, _FIRST_LEAN), unit(lean)), 0.0)
    return (length(add(lean, scale(swing, _LOOK_AHEAD_S))) > allowed) & (dot(lean, swing) > 0.0)


@kernel
def meet_ground(state: Floats, goal: Floats, touch: Floats, demand: Floats) -> None:
    period, sink = goal[PERIOD], state[SINK_RATE]
    attitude = quaternion(state, ATTITUDE)
    nose = body_axes(attitude)[0]
    lean, swing = level(nose), level(cross(to_earth(attitude, vector(state, RATES)), nose))
    upright = (length(lean) < _LOST_SINE) & (nose[2] < 0.0)

    cut = minimum(touch[_THRUST_CUT] + period * touch[_FADE_PER_S], 1.0)
    dropping = sink > 1.2 * touch[_SINK_WANTED] + 0.1
    cut = select(_detect_impact(state, touch, period), 1.0, select(dropping, 0.0, cut))
    cut = select(touch[_CLIPPING] > 0.5, _blind_cut(state, touch, lean, period), cut)
    cut = select((touch[_GROUND] == NOT_EXPECTED) | (touch[_LEAPING_S] > 0.0), 0.0, cut)
    for axis in range(2):
        first = touch[_FIRST_LEAN + axis]
        touch[_FIRST_LEAN + axis] = select(touch[_THRUST_CUT] > 0.0, first, lean[axis])
    touch[_THRUST_CUT] = demand[DEMAND_THRUST_CUT] = cut

    leaps = _is_toppling(touch, lean, swing) & upright & (cut >= 1.0) & (touch[_LEAPS_LEFT] > 0.5)
    for axis in range(2):
        slide = state[VELOCITY + axis] - _LEG_M * swing[axis]
        touch[_SLIDE + axis] = select(leaps, slide, touch[_SLIDE + axis])
    touch[_LEAPS_LEFT] -= select(leaps, 1.0, 0.0)
    touch[_LEAPING_S] = select(leaps, _LEAP_S, maximum(touch[_LEAPING_S] - period, 0.0))
    demand[DEMAND_LEAP] = select(touch[_LEAPING_S] > 0.0, ramp(sink, -2.0, -1.0), 0.0)

    # While it rocks or leans it may yet go over, so that time counts for less.
    unsteady = (length(swing) > _ROCKING_RAD_S) | (length(lean) > _ROCKING_SINE)
    fallen = select(upright, 0.0, _WINGBORNE_SINE) > length(vector(touch, _FIRST_LEAN))
    rested_s = touch[_RESTING_S] + period * select(fallen, 1.0, select(unsteady, 0.1, 1.0))
    touch[_RESTING_S] = select(cut >= 1.0, rested_s, 0.0)


class Touchdown:
    """The ground is known by its impact or, if it is soft, by experiment: when the sinking stops,
    the thrust is taken away. In the air the aircraft would start to drop and get it back, and on
    the ground it stays put.
    """

    def __init__(self, state: Floats, goal: Floats, leaps: float) -> None:
        self._touch = floats(_TOUCH.size)
        self._touch[_LEAPS_LEFT] = leaps
        self._state = state
        self._goal = goal
        self._stopped_s = 0.0

    def detect(self, demand: Floats) -> None:
        """Call at every tick, after steering."""
        meet_ground(self._state, self._goal, self._touch, demand)

    def is_touching(self) -> bool:
        return self._touch[_THRUST_CUT] > 0

    def is_leaping(self) -> bool:
        return self._touch[_LEAPING_S] > 0

    def velocity_error(self) -> Floats:
        """North and east. It tripped because its feet had stuck, so they were not moving."""
        return self._touch[_SLIDE : _SLIDE + 2]

    def is_resting(
        self, ground: int, sink_wanted: float, sinking: bool, period_s: float, clipping: int = 0
    ) -> bool:
        """Call at every step, saying whether the aircraft has been asked to sink."""
        touch = self._touch
        stopped = sinking and (
            self.is_touching() or abs(self._state[SINK_RATE]) < 0.5 * sink_wanted
        )
        self._stopped_s = self._stopped_s + period_s if stopped and ground else 0.0
        fade_s = _THRUST_FADE_S if ground == NEAR else _THRUST_FADE_ALOFT_S
        sure_s = _BLIND_STOPPED_S if clipping and ground == NEAR else _STOPPED_S
        touch[_FADE_PER_S] = (self._stopped_s > sure_s) / fade_s
        touch[_BUMPY] = self._state[AIRSPEED] > _BUMPY_M_S and not (sinking and ground == NEAR)
        touch[_GROUND], touch[_SINK_WANTED], touch[_CLIPPING] = ground, sink_wanted, clipping
        return touch[_RESTING_S] > _AT_REST_S
