"""One direction in which the aircraft looks: what a rangefinder and a flow sensor see there."""

from firmware.estimation.inertial import TURNED
from firmware.maths import (
    GRAVITY,
    ZERO,
    Vector,
    add,
    cross,
    dot,
    quaternion,
    scale,
    subtract,
    to_earth,
    vector,
)
from firmware.state import ATTITUDE, MEAN_FORCE, VELOCITY
from hal.kernel import Floats, Ints, Layout, floats, kernel, maximum, select, sqrt, store
from hal.sensors import FLOW_COUNTS, FLOW_ELAPSED_US, FLOW_QUALITY, Flow, Rangefinder

SIGHT = Layout()
_LOOKS = SIGHT.field(3)  # the parts' z, in body axes
_TOP = SIGHT.field(3)  # their x
_RAD_PER_COUNT = SIGHT.field()
RANGE_M = SIGHT.field()  # zero for none
FLOW_SEEN = SIGHT.field()  # 1 or 0
FLOW = SIGHT.field(2)  # rad/s: velocity along the part's x and y, over the distance
TURNING = SIGHT.field()  # the square of the rate, in rad/s, that was taken out of FLOW
_SPAN_S = SIGHT.field()

_LEAST_QUALITY = 25.0
_FASTEST_RAD_S = 6.0  # a PMW3901 loses track at 7.4
_SPAN_RANGE_S = (0.02, 0.085)


def looks(state: Floats, sight: Floats) -> Vector:
    """The line of sight in earth axes."""
    return to_earth(quaternion(state, ATTITUDE), vector(sight, _LOOKS))


def _body_flow_axes(sight: Floats) -> tuple[Vector, Vector]:
    top = vector(sight, _TOP)
    return top, cross(vector(sight, _LOOKS), top)


def flow_axes(state: Floats, sight: Floats) -> list[Vector]:
    return [to_earth(quaternion(state, ATTITUDE), axis) for axis in _body_flow_axes(sight)]


def flow_velocity(state: Floats, sight: Floats) -> Vector:
    """The estimated velocity half way through the time that the flow covers."""
    acceleration = add(vector(state, MEAN_FORCE), (0.0, 0.0, GRAVITY))
    return subtract(vector(state, VELOCITY), scale(acceleration, 0.5 * sight[_SPAN_S]))


def nearness(state: Floats, sight: Floats) -> tuple[float, float]:
    """One over the distance that makes the flow fit the velocity; and the speed across the view.

    Near things pass faster, which is how insects judge distance.
    """
    velocity = flow_velocity(state, sight)
    x, y = [dot(velocity, axis) for axis in flow_axes(state, sight)]
    squared = x * x + y * y
    return (x * sight[FLOW] + y * sight[FLOW + 1]) / maximum(squared, 0.01), sqrt(squared)


@kernel
def take_range(millimetres: Ints, sight: Floats) -> None:
    sight[RANGE_M] = 0.001 * millimetres[0]


@kernel
def take_flow(reading: Ints, history: Floats, sight: Floats) -> None:
    """Take the aircraft's own turning out of the flow."""
    span_s = sight[_SPAN_S] = 1e-6 * reading[FLOW_ELAPSED_US]
    per_s = 1.0 / maximum(span_s, 1e-3)
    about_x, about_y = [sight[_RAD_PER_COUNT] * per_s * reading[FLOW_COUNTS + n] for n in range(2)]
    rates = scale(vector(history, TURNED), per_s)
    x, y = _body_flow_axes(sight)
    store(sight, FLOW, (about_y - dot(rates, y), dot(rates, x) - about_x))
    sight[TURNING] = dot(rates, rates)
    # The gyro's sum covers one update, so flow that covers more or less cannot be matched to it.
    timely = (span_s > _SPAN_RANGE_S[0]) & (span_s < _SPAN_RANGE_S[1])
    tracking = about_x * about_x + about_y * about_y < _FASTEST_RAD_S**2
    sight[FLOW_SEEN] = select(timely & tracking & (reading[FLOW_QUALITY] >= _LEAST_QUALITY), 1, 0)


@kernel
def clear_turn(history: Floats) -> None:
    store(history, TURNED, ZERO)


class Sight:
    """`values` holds what the last `poll` brought, and nothing older."""

    def __init__(
        self, axes: list[float], rad_per_count: float, ranger: Rangefinder | None, flow: Flow | None
    ) -> None:
        self.values = floats(SIGHT.size)
        store(self.values, _LOOKS, axes)
        self.values[_RAD_PER_COUNT] = rad_per_count
        self.silent_polls = 0  # in a row, from either sensor
        self._ranger = ranger
        self._flow = flow

    def poll(self, now_us: int, history: Floats) -> None:
        values, heard = self.values, True
        values[RANGE_M] = values[FLOW_SEEN] = 0
        if self._ranger:
            heard = self._ranger.poll(now_us)
            if heard:
                take_range(self._ranger.reading, values)
        if self._flow:
            if self._flow.poll(now_us):
                take_flow(self._flow.reading, history, values)
            else:
                heard = False
        self.silent_polls = 0 if heard else min(self.silent_polls + 1, 1000)
