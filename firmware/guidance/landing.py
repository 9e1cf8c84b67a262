"""The vertical descent, from a settled hover to rest on the ground."""

from firmware.control.signals import ACCELERATION, STRAIN
from firmware.guidance import steering as g
from firmware.maths import body_axes, length, quaternion, vector
from firmware.parameters import HOVER_SINK, LAND_EDGE_WIND, LAND_SINK, LAND_SLOW_ALT
from firmware.state import ATTITUDE, DOWN, POSITION, SINK_RATE, WIND
from hal.kernel import Floats

_TURN_EDGE_ON_M = 8.0  # above the final descent
# More than these is a gust, to be waited out.
_PITCH_LEAN_SINE = 0.2
_SIDE_LEAN_SINE = 0.36
_MOST_STRAIN = 0.6
_OFF_TARGET_M = 1.2
_WAITING_HEIGHT_M = 1.5
_PATIENCE_S = 30.0

_NEAR_GROUND_M = 2.5
_THRUST_FADE_S = 0.5
_THRUST_FADE_ALOFT_S = 3.0  # on a roof or a hill, or held up by rising air: go gently
_RESTING_S = 0.35


class Touchdown:
    """Touchdown is found by experiment. When the sinking stops, the thrust is taken away: in the
    air the aircraft would start to drop and get it back, and on the ground it stays put.
    """

    def __init__(self, state: Floats, goal: Floats, control: Floats, parameters: Floats) -> None:
        self._state = state
        self._goal = goal
        self._control = control
        self._parameters = parameters
        self._sinking_s = self._resting_s = self._last_sink = 0.0

    def gentle_sink(self, height_m: float) -> float:
        parameters = self._parameters
        gentle = parameters[LAND_SINK] + 0.5 * max(height_m - parameters[LAND_SLOW_ALT], 0.0)
        return min(gentle, parameters[HOVER_SINK])

    def is_resting(self, height_m: float, descending: bool, period_s: float) -> bool:
        """Call at every step, saying whether the aircraft has been asked to sink."""
        self._sinking_s = self._sinking_s + period_s if descending else 0.0
        settling = self._goal[g.SETTLING] = self._settling(height_m < _NEAR_GROUND_M, period_s)
        self._resting_s = self._resting_s + period_s if settling >= 1 else 0.0
        return self._resting_s > _RESTING_S

    def _settling(self, near_ground: bool, period_s: float) -> float:
        """The share of the thrust to take away."""
        sink, wanted = self._state[SINK_RATE], self._parameters[LAND_SINK]
        expected = self._last_sink + min(self._control[ACCELERATION + 2], 0.0) * period_s
        slowed, self._last_sink = min(expected, wanted) - sink, sink
        settling = self._goal[g.SETTLING]
        if not self._sinking_s or sink > (1.2 * wanted + 0.1 if settling else 0.5 * wanted):
            return 0.0
        if near_ground and slowed > 0.5 * wanted:  # sharper than air or thrust can do: a bump
            return 1.0
        if settling or self._sinking_s > 1.0:
            fade_s = _THRUST_FADE_S if near_ground else _THRUST_FADE_ALOFT_S
            return min(settling + period_s / fade_s, 1.0)
        return 0.0


class Descent(Touchdown):
    """Turns edge-on to the wind, and waits out gusts just above the ground."""

    _waited_s = 0.0
    _waiting = False

    def has_landed(self, ground_down: float, period_s: float) -> bool:
        """Steer one step of the descent."""
        state, goal, parameters = self._state, self._goal, self._parameters
        height_m = ground_down - state[DOWN]
        above_final_m = height_m - parameters[LAND_SLOW_ALT]
        goal[g.SINK_LIMIT] = self.gentle_sink(height_m)
        goal[g.TARGET + 2] = state[DOWN] + 10
        if above_final_m > 0:
            # Edge-on, the wind has little to push against: it lands upright and stays so.
            mild = length(vector(state, WIND)) < parameters[LAND_EDGE_WIND] + 2 * goal[g.EDGE_ON]
            goal[g.EDGE_ON] = mild and above_final_m < _TURN_EDGE_ON_M

        landed = self.is_resting(height_m, not self._waiting, period_s)
        self._waiting = not goal[g.SETTLING] and above_final_m < 0 and self._should_wait()
        if self._waiting:
            self._waited_s += period_s
            goal[g.TARGET + 2] = min(state[DOWN], ground_down - _WAITING_HEIGHT_M)
        return landed

    def _should_wait(self) -> bool:
        state, goal = self._state, self._goal
        _, wing, belly = body_axes(quaternion(state, ATTITUDE))
        leaning = abs(belly[2]) > _PITCH_LEAN_SINE or abs(wing[2]) > _SIDE_LEAN_SINE
        north, east = goal[g.TARGET] - state[POSITION], goal[g.TARGET + 1] - state[POSITION + 1]
        astray = north * north + east * east > _OFF_TARGET_M * _OFF_TARGET_M
        strained = self._control[STRAIN] > _MOST_STRAIN
        return (leaning or astray or strained) and self._waited_s < _PATIENCE_S
