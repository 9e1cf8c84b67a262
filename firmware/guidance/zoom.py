"""Follows the zoom climb that `tune` planned, and pulls harder if the aircraft falls behind it."""

from firmware import tuning as t
from firmware.guidance.steering import AIRSPEED_NOW, SINK_NOW, ZOOM_COLLECTIVE, ZOOM_PITCH
from firmware.maths import blend, body_axes, distance, length, level, quaternion, vector
from firmware.state import AIRSPEED, ATTITUDE, SINK_RATE, VELOCITY, WIND
from hal.kernel import Floats

HOVERING_M_S = 2.0
TOPPED_OUT_M_S = 1.0
CLIMBING_MARGIN_M_S = 1.0  # air from ahead lets it stand up at a speed that a hover could not

_ENTRY_SHARE = 0.8  # of the planned speed
_GRACE_S = 0.5
_BOOST_PER_S = 0.3  # of collective
_STOOD_UP_S, _LONGEST_OVERTIME_S = 1.5, 5.0
_UPRIGHT_SINE = 0.985


class Zoom:
    def __init__(self, state: Floats, goal: Floats, build: Floats) -> None:
        self._state, self._goal, self._build = state, goal, build
        self._late_s = 0.0  # since the plan's end
        self._last_m_s = 0.0

    def begin(self, period_s: float) -> None:
        """Inside the band there is no speed to trade, so only the thrust can raise the nose."""
        has_speed = self._state[AIRSPEED] > _ENTRY_SHARE * self._build[t.STALLED_BAND + 1]
        self._late_s = -self._build[t.ZOOM_DURATION] - period_s / 2 if has_speed else _STOOD_UP_S
        self._last_m_s = self._speed_m_s()
        self._steer(False, period_s)

    def is_done(self, period_s: float) -> bool:
        """Steer one step."""
        speed_m_s = self._speed_m_s()
        # Climbing, it looks a step ahead, since each step at full thrust adds most of a metre.
        climbing = -self._state[SINK_RATE] > TOPPED_OUT_M_S
        slowing_m_s = min(max(self._last_m_s - speed_m_s, 0), 1) if climbing else 0
        self._last_m_s = speed_m_s
        slow_m_s = max(self._build[t.STALLED_BAND], HOVERING_M_S) + CLIMBING_MARGIN_M_S
        return self._steer(speed_m_s - slowing_m_s < slow_m_s, period_s)

    def has_failed(self) -> bool:
        return self._late_s > _LONGEST_OVERTIME_S

    def _speed_m_s(self) -> float:
        """With no stalled band, in any direction: a pull-up from a steep bank turns it sideways."""
        if self._build[t.STALLED_BAND]:
            return abs(self._state[AIRSPEED])
        velocity = level(vector(self._state, VELOCITY))
        return min(length(velocity), distance(velocity, vector(self._state, WIND)))

    def _steer(self, slow: bool, period_s: float) -> bool:
        """Once it is `slow`, it only has to stop climbing. Returns whether it has."""
        state, goal, build = self._state, self._goal, self._build
        self._late_s += period_s
        goal[SINK_NOW], goal[AIRSPEED_NOW] = state[SINK_RATE], state[AIRSPEED]
        # Upright for so long, it is hovering, whatever the estimate of the wind says.
        upright = -body_axes(quaternion(state, ATTITUDE))[0][2] > _UPRIGHT_SINE
        if slow or (upright and self._late_s > _STOOD_UP_S):
            goal[ZOOM_PITCH], goal[ZOOM_COLLECTIVE] = build[t.HOVER_PITCH], build[t.ZOOM_COASTING]
            return -state[SINK_RATE] < TOPPED_OUT_M_S
        place = (t.ZOOM_KNOTS - 1) * min(1 + self._late_s / build[t.ZOOM_DURATION], 1)
        knot = min(int(place), t.ZOOM_KNOTS - 2)
        for field, first in ((ZOOM_PITCH, t.ZOOM_PITCHES), (ZOOM_COLLECTIVE, t.ZOOM_COLLECTIVES)):
            goal[field] = blend(build[first + knot], build[first + knot + 1], place - knot)
        if state[AIRSPEED] < 0:  # on its back, it leans the other way to brake
            goal[ZOOM_PITCH] = 2 * build[t.HOVER_PITCH] - goal[ZOOM_PITCH]
        goal[ZOOM_COLLECTIVE] += _BOOST_PER_S * max(self._late_s - _GRACE_S, 0.0)
        return False
