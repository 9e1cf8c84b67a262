"""The vertical descent, from a settled hover to rest on the ground."""

from firmware import health
from firmware import parameters as p
from firmware.control.signals import SATURATION
from firmware.flight_state import MEASURED
from firmware.guidance import steering as g
from firmware.guidance.manoeuvres import Manoeuvres, Steps
from firmware.guidance.phases import GROUND
from firmware.guidance.touchdown import ANYWHERE, NEAR, NOT_EXPECTED, Touchdown
from firmware.maths import (
    TINY,
    ZERO,
    blend,
    body_axes,
    length,
    level,
    quaternion,
    ramp,
    subtract,
    turned,
    vector,
)
from firmware.state import AIRSPEED, ATTITUDE, DOWN, HEADING, POSITION, SINK_RATE, VELOCITY, WIND
from hal.kernel import Floats, Layout, floats, kernel, maximum, minimum, select, store

HANGING_M_S = 2.5  # of airspeed: any faster, it rides on its wing

_SETTLE_TIMEOUT_S = 10.0
# Heights at which to wait for a lull. The barometer may be out by more than half of the first.
_WAITING_M, _RANGED_WAITING_M = 2.8, 1.3
_WINGBORNE_WAITING_M, _WINGBORNE_M_S = 3.8, (6.0, 10.0)
_MISSING_GROUND_M = 2.0  # more than the barometer's error
_STANDING_M = 1.0  # lower than it ever waits
_MOST_RETREAT_M = 2.5
_PIROUETTE_RAD, _PIROUETTE_WIND_M_S = 0.5, 6.0
_TURN_EDGE_ON_M = 8.0  # above the final descent
_NEAR_GROUND_M = 3.0
# More than these is a gust, to be waited out.
_PITCH_LEAN_SINE = 0.2
_SIDE_LEAN_SINE = 0.36
_MOST_SATURATION = 0.6
_OFF_TARGET_M = 1.4
_DRIFT_M_S = 1.0
# Shares of those. It takes a calmer moment to go on than to stop, or the two would alternate.
_GO_ON, _STOP = 0.95, 1.2
_MOST_GIVEN_WAY = 0.35
_GIVING_WAY_S = 1.5
_EDGE_ON_SPEED_M_S = 0.8  # any more, upwind, adds to the wind that it must stand
_OVERPOWERED_S = 1.0
_OVERHEAD_M, _BLOWN_AWAY_M = 3.0, 10.0
_RECOVERY_S = 3.0  # after a leap
# Dead reckoning only gets worse, so without a position it hurries.
_LULL_TIMEOUT_LOST_S = 2.0
_HURRIED_SINK_M_S, _HURRIED_FINAL_SHARE = 3.0, 0.4

# What the kernel is told, then what it remembers. Flags are 1 or 0.
_DESCENT = Layout()
_PERIOD_S = _DESCENT.field()
_LEAN_SINE = _DESCENT.field()  # of a hover in still air
_GROUND_DOWN = _DESCENT.field()
_RANGED = _DESCENT.field()  # the ground's height is being measured
_PLACED = _DESCENT.field()  # it has a position
_LULL_TIMEOUT_S = _DESCENT.field()
_SATURATION = _DESCENT.field()
_OVERRIDDEN = _DESCENT.field()  # it is being rolled to face the wind
_TOUCHING = _DESCENT.field()
_LEAPING = _DESCENT.field()
_WAITING = _DESCENT.field()  # for a lull
_WAITED_S = _DESCENT.field()
_RECOVERING_S = _DESCENT.field()  # to go
_SATURATED_S = _DESCENT.field()
_TOO_MUCH_M_S = _DESCENT.field()  # a wind that it has failed to stand edge-on
_DEEPEST_DOWN = _DESCENT.field()


def descend(fly: Manoeuvres, settle_s: float = _SETTLE_TIMEOUT_S) -> Steps:
    """Settle, and only then descend. Ends with the aircraft on the ground."""
    for _ in fly.wait(settle_s):
        if length(vector(fly.state, VELOCITY)) < 0.7 or not fly.has_position():
            break
        yield
    fly.intent.descending = True
    descent = Descent(fly)
    while not descent.has_landed():
        if not fly.has_position():  # the point is lost; it only matters to arrive still
            fly.goal[g.TARGET], fly.goal[g.TARGET + 1], _ = fly.position()
            fly.goal[g.HOLD_HEIGHT] = 0  # no time to settle after the transition
        _pirouette_if_lost(fly)
        yield
    fly.phases.enter(GROUND)


def _pirouette_if_lost(fly: Manoeuvres) -> None:
    """Without a position, only the push on the wing tells its speed. Turning shows that in every
    direction, and lets the accelerometer's errors cancel.
    """
    lost = not (fly.has_position() or fly.goal[g.ALWAYS_EDGE_ON])
    calm = lost and length(vector(fly.state, WIND)) < _PIROUETTE_WIND_M_S
    turning = calm and fly.flight.height_m() > _NEAR_GROUND_M
    if turning or not fly.intent.overridden:
        facing = turned(vector(fly.state, HEADING), _PIROUETTE_RAD) if turning else ZERO
        store(fly.goal, g.FACING, facing)


def _miss_m(state: Floats, goal: Floats) -> float:
    return length(level(subtract(vector(goal, g.TARGET), vector(state, POSITION))))


def _tolerance(descent: Floats) -> float:
    """The longer it has waited, the worse a moment it will settle for."""
    return 1.0 + descent[_WAITED_S] / maximum(descent[_LULL_TIMEOUT_S], TINY)


def _gust(state: Floats, descent: Floats) -> float:
    """How hard the wind is pushing. Above 1 is too hard to touch down."""
    _, wing, belly = body_axes(quaternion(state, ATTITUDE))
    pitching = abs(belly[2] - descent[_LEAN_SINE]) / _PITCH_LEAN_SINE
    leaning = maximum(pitching, abs(wing[2]) / _SIDE_LEAN_SINE)
    return maximum(leaning, descent[_SATURATION] / _MOST_SATURATION)


def _choose_stance(
    state: Floats, parameters: Floats, goal: Floats, descent: Floats, above_final_m: float
) -> None:
    """Edge-on, the wind has little to push against: it lands upright and stays so. But it has
    little to steer with either, so in a wind that proves too strong it waits facing it.
    """
    free = (above_final_m > 0.0) | (descent[_WAITING] > 0.5)  # else it is too late to turn
    edge_on, miss_m = goal[g.EDGE_ON] > 0.5, _miss_m(state, goal)
    wind_m_s = length(vector(state, WIND))
    change_s = select(edge_on & (descent[_SATURATION] > 0.9), 1.0, -1.0) * descent[_PERIOD_S]
    descent[_SATURATED_S] = maximum(descent[_SATURATED_S] + select(free, change_s, 0.0), 0.0)

    bearable_m_s = minimum(
        parameters[p.LAND_EDGE_WIND] * _tolerance(descent), descent[_TOO_MUCH_M_S]
    )
    may_turn = (
        (wind_m_s < bearable_m_s) & (above_final_m < _TURN_EDGE_ON_M) & (miss_m < _OVERHEAD_M)
    )
    beaten = (descent[_SATURATED_S] > _OVERPOWERED_S) | (miss_m > _BLOWN_AWAY_M)
    beaten |= above_final_m > _TURN_EDGE_ON_M + 2  # on the thrust that its surfaces need
    descent[_TOO_MUCH_M_S] = select(free & edge_on & beaten, 0.9 * wind_m_s, descent[_TOO_MUCH_M_S])
    stance = select(edge_on, select(beaten, 0.0, 1.0), select(may_turn, 1.0, 0.0))

    speed_m_s = parameters[p.HOVER_SPEED]
    speed_m_s = select(stance > 0.5, minimum(speed_m_s, _EDGE_ON_SPEED_M_S), speed_m_s)
    goal[g.HOVER_SPEED] = select(free, speed_m_s, goal[g.HOVER_SPEED])
    goal[g.EDGE_ON] = select(descent[_OVERRIDDEN] > 0.5, 0.0, select(free, stance, goal[g.EDGE_ON]))


def _is_unsettled(state: Floats, goal: Floats, descent: Floats, gust: float) -> bool:
    drift_m_s = length(level(vector(state, VELOCITY)))
    astray = maximum(_miss_m(state, goal) / _OFF_TARGET_M, drift_m_s / _DRIFT_M_S)
    allowed = _tolerance(descent) * select(descent[_WAITING] > 0.5, _GO_ON, _STOP)
    return (maximum(gust, descent[_PLACED] * astray) > allowed) & (_tolerance(descent) < 2.0)


def _waiting_down(state: Floats, descent: Floats) -> float:
    """From lower down a shorter lull will do, but on its wing a downdraught drops it."""
    low = (descent[_RANGED] > 0.5) & (state[AIRSPEED] < HANGING_M_S)
    waiting_m = blend(_WAITING_M, _WINGBORNE_WAITING_M, ramp(state[AIRSPEED], *_WINGBORNE_M_S))
    down = descent[_GROUND_DOWN] - select(low, _RANGED_WAITING_M, waiting_m)
    return maximum(down, descent[_DEEPEST_DOWN] - _MOST_RETREAT_M)


@kernel
def steer_descent(state: Floats, parameters: Floats, goal: Floats, descent: Floats) -> None:
    """The goal's SINK_LIMIT must have been set afresh, since this only lowers it."""
    period_s, height_m = descent[_PERIOD_S], descent[_GROUND_DOWN] - state[DOWN]
    above_final_m = height_m - parameters[p.LAND_SLOW_ALT]
    gust = select(above_final_m < _TURN_EDGE_ON_M, _gust(state, descent), 0.0)
    _choose_stance(state, parameters, goal, descent, above_final_m)
    # Slowly, or giving way would itself rock the aircraft.
    given_way = goal[g.EDGE_ON] * _MOST_GIVEN_WAY * ramp(gust, 1.0, 1.6)
    goal[g.GIVE_WAY] = blend(goal[g.GIVE_WAY], given_way, period_s / _GIVING_WAY_S)
    # Sinking starves the surfaces of slipstream, so it slows as they near their limits.
    starved = ramp(descent[_SATURATION], 0.35, 0.8) * ramp(above_final_m, -1.0, 0.0)
    goal[g.SINK_LIMIT] *= 1.0 - 0.8 * starved

    recovering_s = select(descent[_LEAPING] > 0.5, _RECOVERY_S, descent[_RECOVERING_S] - period_s)
    # Below where the ground should be, there is no knowing how long a lull must last. So it
    # goes on until it touches, and waits only if it then has to leap clear.
    near_ground = (above_final_m < 0.0) & (height_m > -_MISSING_GROUND_M)
    # After a touch too soft to feel, its surfaces strain against the ground as if in a gust.
    sinking = abs(state[SINK_RATE]) > 0.5 * parameters[p.LAND_SINK]
    aloft = sinking | (height_m > _STANDING_M) | (descent[_WAITING] > 0.5)
    waiting = _is_unsettled(state, goal, descent, gust) & near_ground & aloft
    waiting &= descent[_TOUCHING] < 0.5
    waiting |= recovering_s > 0.0
    goal[g.TARGET + 2] = select(waiting, _waiting_down(state, descent), state[DOWN] + 10.0)
    descent[_WAITING], descent[_RECOVERING_S] = select(waiting, 1.0, 0.0), recovering_s
    descent[_WAITED_S] += descent[_WAITING] * period_s
    descent[_DEEPEST_DOWN] = maximum(descent[_DEEPEST_DOWN], state[DOWN])


class FinalDescent:
    """The last metres, whether guidance or the pilot asks for them."""

    def __init__(self, fly: Manoeuvres, leaps: float) -> None:
        self._fly = fly
        self._touchdown = fly.intent.touchdown = Touchdown(fly.state, fly.goal, leaps)

    def gentle_sink(self) -> float:
        fly, parameters = self._fly, self._fly.parameters
        final_m, fastest = parameters[p.LAND_SLOW_ALT], parameters[p.HOVER_SINK]
        if not fly.has_position():
            final_m, fastest = _HURRIED_FINAL_SHARE * final_m, _HURRIED_SINK_M_S
        above_final_m = max(fly.flight.height_m() - final_m, 0.0)
        return min(
            parameters[p.LAND_SINK] + 0.5 * above_final_m, fly.phases.hover_sink_m_s(fastest)
        )

    def is_resting(self, landing: bool, sinking: bool) -> bool:
        """Call at every step. Holding height is no sign of the ground, but an impact still is."""
        fly = self._fly
        ground = NEAR if fly.flight.height_m() < _NEAR_GROUND_M else ANYWHERE
        if fly.flight.clear_of_ground or not landing:
            ground = NOT_EXPECTED
        sink_wanted, clipping = (
            fly.parameters[p.LAND_SINK],
            fly.estimator.unhealthy & health.CLIPPING,
        )
        return self._touchdown.is_resting(ground, sink_wanted, sinking, fly.period_s, clipping)


class Descent(FinalDescent):
    """Turns edge-on to the wind, and waits just above the ground for a lull."""

    def __init__(self, fly: Manoeuvres) -> None:
        super().__init__(fly, fly.parameters[p.LAND_LEAPS])
        self._descent = descent = floats(_DESCENT.size)
        descent[_PERIOD_S], descent[_LEAN_SINE] = fly.period_s, fly.flight.hover_lean_sine
        descent[_TOO_MUCH_M_S], descent[_DEEPEST_DOWN] = 1e3, fly.state[DOWN]

    def has_landed(self) -> bool:
        """Steer one step of the descent."""
        self._tell_kernel()
        fly = self._fly
        fly.goal[g.SINK_LIMIT] = self.gentle_sink()
        steer_descent(fly.state, fly.parameters, fly.goal, self._descent)
        return self.is_resting(True, not self._descent[_WAITING])

    def _tell_kernel(self) -> None:
        fly, descent = self._fly, self._descent
        descent[_LEAPING] = leaping = self._touchdown.is_leaping()
        if leaping and descent[_RECOVERING_S] <= 0:
            fly.flight.expect_ground(fly.state[DOWN])
            if not fly.has_position():
                fly.estimator.correct_velocity(self._touchdown.velocity_error())
        descent[_TOUCHING] = self._touchdown.is_touching()
        descent[_GROUND_DOWN] = fly.flight.ground_down
        descent[_RANGED] = fly.flight.ground_certainty == MEASURED
        descent[_PLACED] = placed = fly.has_position()
        descent[_LULL_TIMEOUT_S] = fly.orders.lull_timeout_s if placed else _LULL_TIMEOUT_LOST_S
        descent[_SATURATION], descent[_OVERRIDDEN] = fly.control[SATURATION], fly.intent.overridden
