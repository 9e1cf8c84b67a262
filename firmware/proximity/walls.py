"""Steering away from the nearer wall, which is the side where the flow is faster."""

from firmware.control import signals
from firmware.maths import add, blend, ramp, right_of, scale, subtract, vector
from firmware.proximity import sight as s
from firmware.state import AIRSPEED, DOWN, HEADING, POSITION
from hal.kernel import Floats, Layout, kernel, maximum, select, store

WALLS = Layout()
PERIOD = WALLS.field()  # s between updates
GROUND_DOWN = WALLS.field()
LEFT = WALLS.field()  # 1/m: how near each wall is
RIGHT = WALLS.field()
_PUSH = WALLS.field()  # m/s to the right

_REACH_M = 2.5  # a wall further off is left alone
_PUSH_PER_S = 0.4
_SLOWEST_M_S = 0.4  # slower than this, flow says little about distance
_SMOOTHING = 0.3
_TURN_PER_S = 2.5  # on the wing: sideways acceleration for each m/s of push


def _measure(state: Floats, sight: Floats, walls: Floats, side: int) -> None:
    nearness, across = s.nearness(state, sight)
    # In a bank, the lower sensor sees the ground.
    height_m = walls[GROUND_DOWN] - state[DOWN]
    upright = s.looks(state, sight)[2] < 0.1 + 0.6 * nearness * abs(height_m)
    seen = (sight[s.FLOW_SEEN] > 0.5) & (across > _SLOWEST_M_S) & upright
    walls[side] = blend(walls[side], select(seen, maximum(nearness, 0.0), 0.0), _SMOOTHING)
    left, right = [_REACH_M - 1.0 / maximum(walls[n], 1.0 / _REACH_M) for n in (LEFT, RIGHT)]
    walls[_PUSH] = _PUSH_PER_S * (left - right)


@kernel
def measure_left(state: Floats, sight: Floats, walls: Floats) -> None:
    _measure(state, sight, walls, LEFT)


@kernel
def measure_right(state: Floats, sight: Floats, walls: Floats) -> None:
    _measure(state, sight, walls, RIGHT)


@kernel
def steer_clear(state: Floats, walls: Floats, demand: Floats) -> None:
    """Slow, it slides sideways. Fast, it turns."""
    right, push = right_of(vector(state, HEADING)), walls[_PUSH]
    walls[_PUSH] = 0.998 * push  # so that it dies away if the sensors' task stops
    wingborne = ramp(state[AIRSPEED], 3.0, 5.0)
    sideways = wingborne * _TURN_PER_S * push
    for field, amount in (
        (signals.DEMAND_VELOCITY, (1.0 - wingborne) * push),
        (signals.DEMAND_ACCELERATION, sideways),
    ):
        store(demand, field, add(vector(demand, field), scale(right, amount)))
    demand[signals.DEMAND_TURN_RATE] += sideways / maximum(state[AIRSPEED], 3.0)


@kernel
def shift_position(walls: Floats, state: Floats) -> None:
    """Without GPS, a route that leads into a wall means that the position has drifted.

    Left as it was, guidance would steer back into the wall as soon as the flow died down.
    """
    step = scale(right_of(vector(state, HEADING)), walls[_PUSH] * walls[PERIOD])
    store(state, POSITION, subtract(vector(state, POSITION), step))
