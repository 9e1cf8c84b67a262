"""The vertical descent, from a settled hover to rest on the ground."""

from firmware.control.signals import ACCELERATION, STRAIN
from firmware.guidance import steering as g
from firmware.maths import body_axes, length, level, quaternion, ramp, subtract, vector
from firmware.parameters import HOVER_SINK, LAND_EDGE_WIND, LAND_SINK, LAND_SLOW_ALT
from firmware.state import ATTITUDE, DOWN, POSITION, SINK_RATE, VELOCITY, WIND
from hal.kernel import Floats

_TURN_EDGE_ON_M = 8.0  # above the final descent
# More than these is a gust, to be waited out.
_PITCH_LEAN_SINE = 0.2
_SIDE_LEAN_SINE = 0.36
_MOST_STRAIN = 0.6
_OFF_TARGET_M = 1.4
_DRIFT_M_S = 1.0
_MOST_GIVEN_WAY = 0.35
_GIVING_WAY_S = 1.5
_WAITING_HEIGHT_M = 2.8  # the barometer may be out by more than half of this
_PATIENCE_S = 90.0
# Dead reckoning only gets worse, so without a position it hurries.
_PATIENCE_LOST_S = 2.0
_HURRIED_SINK_M_S = 2.3

_NEAR_GROUND_M = 3.0
_THRUST_FADE_S = 0.5
_THRUST_FADE_ALOFT_S = 3.0  # on a roof or a hill, or held up by rising air: go gently
_BUMP_M_S = 0.27  # of sink, lost unasked in one step: sharper than air or thrust can do
_RESTING_S = 0.35


class Touchdown:
    """Touchdown is found by experiment. When the sinking stops, the thrust is taken away: in the
    air the aircraft would start to drop and get it back, and on the ground it stays put.
    """

    # Whoever is landing keeps these true.
    has_position = True
    trusts_sink_rate = True

    def __init__(self, state: Floats, goal: Floats, control: Floats, parameters: Floats) -> None:
        self._state = state
        self._goal = goal
        self._control = control
        self._parameters = parameters
        self._sinking_s = self._resting_s = self._last_sink = 0.0

    def gentle_sink(self, height_m: float) -> float:
        parameters = self._parameters
        gentle = parameters[LAND_SINK] + 0.5 * max(height_m - parameters[LAND_SLOW_ALT], 0.0)
        return min(gentle, parameters[HOVER_SINK] if self.has_position else _HURRIED_SINK_M_S)

    def is_resting(self, height_m: float, descending: bool, period_s: float) -> bool:
        """Call at every step, saying whether the aircraft has been asked to sink."""
        self._sinking_s = self._sinking_s + period_s if descending else 0.0
        near_ground = height_m < _NEAR_GROUND_M and self.trusts_sink_rate
        settling = self._goal[g.SETTLING] = self._settling(near_ground, period_s)
        self._resting_s = self._resting_s + period_s if settling >= 1 else 0.0
        return self._resting_s > _RESTING_S

    def _settling(self, near_ground: bool, period_s: float) -> float:
        """The share of the thrust to take away."""
        sink, wanted = self._state[SINK_RATE], self._parameters[LAND_SINK]
        expected = self._last_sink + min(self._control[ACCELERATION + 2], 0.0) * period_s
        bumped = self._last_sink > _BUMP_M_S and min(expected, wanted) - sink > _BUMP_M_S
        self._last_sink = sink
        settling = self._goal[g.SETTLING]
        if not self._sinking_s or sink > (1.2 * wanted + 0.1 if settling else 0.5 * wanted):
            return 0.0
        if near_ground and bumped:
            return 1.0
        if settling or self._sinking_s > 1.0:
            fade_s = _THRUST_FADE_S if near_ground else _THRUST_FADE_ALOFT_S
            return min(settling + period_s / fade_s, 1.0)
        return 0.0


class Descent(Touchdown):
    """Turns edge-on to the wind, and waits just above the ground for a lull."""

    _waited_s = 0.0
    _waiting = False

    def has_landed(self, ground_down: float, period_s: float) -> bool:
        """Steer one step of the descent."""
        state, goal, parameters = self._state, self._goal, self._parameters
        height_m = ground_down - state[DOWN]
        above_final_m = height_m - parameters[LAND_SLOW_ALT]
        goal[g.SINK_LIMIT] = self.gentle_sink(height_m)
        goal[g.TARGET + 2] = state[DOWN] + 10
        if above_final_m > 0 or self._waiting:
            # Edge-on, the wind has little to push against: it lands upright and stays so.
            mild = length(vector(state, WIND)) < parameters[LAND_EDGE_WIND] + 4 * goal[g.EDGE_ON]
            goal[g.EDGE_ON] = mild and above_final_m < _TURN_EDGE_ON_M

        if self._waiting:  # holding height is no sign of the ground, but a bump still is
            self._sinking_s = 0.0
        landed = self.is_resting(height_m, True, period_s)
        upset = self._upset() if above_final_m < _TURN_EDGE_ON_M else 0.0
        # Slowly, or giving way would itself rock the aircraft.
        given_way = goal[g.EDGE_ON] * _MOST_GIVEN_WAY * ramp(upset, 1.0, 1.6)
        goal[g.GIVE_WAY] += (given_way - goal[g.GIVE_WAY]) * period_s / _GIVING_WAY_S
        # The longer it has waited, the worse a moment it will settle for.
        patience_s = _PATIENCE_S if self.has_position else _PATIENCE_LOST_S
        tolerance = 1 + 2 * (self._waited_s / patience_s) ** 2
        unsettled = max(upset, self._straying()) > tolerance and self._waited_s < patience_s
        self._waiting = unsettled and above_final_m < 0 and not goal[g.SETTLING]
        if self._waiting:
            self._waited_s += period_s
            goal[g.TARGET + 2] = ground_down - _WAITING_HEIGHT_M
        return landed

    def _upset(self) -> float:
        """How hard the wind is pushing. Above 1 is too hard to touch down."""
        _, wing, belly = body_axes(quaternion(self._state, ATTITUDE))
        leaning = max(abs(belly[2]) / _PITCH_LEAN_SINE, abs(wing[2]) / _SIDE_LEAN_SINE)
        return max(leaning, self._control[STRAIN] / _MOST_STRAIN)

    def _straying(self) -> float:
        """Above 1 is too far from the point, or too fast across the ground."""
        if not self.has_position:
            return 0.0
        state = self._state
        miss = level(subtract(vector(self._goal, g.TARGET), vector(state, POSITION)))
        return max(
            length(miss) / _OFF_TARGET_M, length(level(vector(state, VELOCITY))) / _DRIFT_M_S
        )
