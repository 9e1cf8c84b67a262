"""Starting and ending a flight on the wing: hand launch, glide slope, and the glide."""

import math

from firmware import parameters as p
from firmware.guidance import steering as g
from firmware.guidance.phases import GROUND
from firmware.maths import (
    Vector,
    add,
    body_axes,
    dot,
    length,
    level,
    quaternion,
    right_of,
    scale,
    subtract,
    unit,
    vector,
)
from firmware.state import ATTITUDE, DOWN, HEADING, SINK_RATE, VELOCITY, WIND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.guidance.manoeuvres import Manoeuvres, Steps
else:
    Manoeuvres = Steps = object

_HAND_CLEAR_S = 0.2
_STRAIGHT_CLIMB_M = 10.0
_APPROACH_HEIGHT_M = 20.0
_SHORTEST_FINAL_M = 100.0
_FLARE_M = 3.0
_SLIDING_M_S2 = 4.0  # more braking than the air can give
_STOPPED_M_S = 1.0


def launch(fly: Manoeuvres, down: float) -> Steps:
    """Wait for a throw with the motors off, then climb straight ahead."""
    state, goal, phases = fly.state, fly.goal, fly.phases
    speeds = [math.inf] * 5  # along the nose, over the last half second
    while True:
        nose, _, belly = body_axes(quaternion(state, ATTITUDE))
        speeds = speeds[1:] + [dot(vector(state, VELOCITY), nose)]
        # A run or a ride gains speed too slowly to count, and a fall is not along a level nose.
        thrown = speeds[-1] - max(min(speeds), 0.0) > fly.parameters[p.LAUNCH_SPEED]
        if thrown and belly[2] > 0.7 and nose[2] < 0.25:
            break
        yield
    fly.aim_ahead()
    goal[g.TARGET + 2] = goal[g.START + 2] = down
    phases.lift_off()
    phases.motors_on = False
    fly.limit_rates()
    goal[g.OFF_PATH], goal[g.TURN_WANTED] = 1, 0
    yield from fly.wait(_HAND_CLEAR_S)
    phases.motors_on = True
    while state[DOWN] > max(down + 1, fly.home[2] - _STRAIGHT_CLIMB_M):
        yield
    yield from fly.climb_to(down)


def land_on_slope(fly: Manoeuvres, start: Vector, north: float, east: float) -> Steps:
    """Use the leg from `start` as the final approach if it will do, or else circle down to one."""
    parameters = fly.parameters
    slope = math.tan(math.radians(parameters[p.LAND_SLOPE]))
    ground_down = fly.phases.ground_down
    # The flare stretches the last metres, so aim short by as much.
    float_m = _FLARE_M * (0.6 * fly.phases.cruise_m_s() / parameters[p.LAND_SINK] / 2 - 1 / slope)
    point = (north, east, ground_down)
    leg = level(subtract(point, start))
    along = unit(leg) if length(leg) > 1 else vector(fly.state, HEADING)
    height_m = ground_down - fly.state[DOWN]
    lined_up = dot(along, unit(level(vector(fly.state, VELOCITY)))) > -0.2
    if not (lined_up and length(leg) > max(_SHORTEST_FINAL_M, height_m / (1.3 * slope))):
        wind = vector(fly.state, WIND)
        along = unit(scale(wind, -1.0)) if length(wind) > 2 else along
        height_m = _APPROACH_HEIGHT_M
        start = add(point, add(scale(along, -height_m / slope - 60), (0.0, 0.0, -height_m)))
        yield from _circle_down(fly, start, along)
    aim = subtract(point, scale(along, max(float_m, 0.0)))
    top = add(aim, add(scale(along, -height_m / slope), (0.0, 0.0, -height_m)))
    fly.aim(top, aim)
    fly.descending = True
    fly.phases.speed_m_s = (fly.phases.slowest_m_s() + fly.phases.usual_m_s()) / 2
    while ground_down - fly.state[DOWN] > _FLARE_M:
        yield
    yield from _flare(fly)


def _circle_down(fly: Manoeuvres, start: Vector, along: Vector) -> Steps:
    """On a circle that touches the final approach at its start."""
    radius_m = fly.turn_radius_m(0.0)
    centre = add(start, scale(right_of(along), radius_m))
    yield from fly.loiter(centre, radius_m)
    while dot(unit(level(subtract(fly.position(), centre))), right_of(along)) > -0.95:
        yield


def glide(fly: Manoeuvres) -> Steps:
    """Motors off: glide towards home while there is height, then land straight ahead."""
    phases, state = fly.phases, fly.state
    phases.glide()
    fly.aim(fly.position(), fly.home)
    fly.goal[g.RADIUS] = fly.turn_radius_m(0.0)
    # A steep glide needs longer to round out.
    while phases.ground_down - state[DOWN] > max(_FLARE_M, 2.0 * state[SINK_RATE]):
        if phases.ground_down - state[DOWN] < _STRAIGHT_CLIMB_M:
            fly.descending = True
            fly.goal[g.OFF_PATH], fly.goal[g.TURN_WANTED] = 1, 0
        yield
    yield from _flare(fly)


def _flare(fly: Manoeuvres) -> Steps:
    """Trade speed for a gentle sink, and wait for the slide to end."""
    goal, phases, state = fly.goal, fly.phases, fly.state
    fly.descending = phases.flaring = True
    goal[g.SIDEWAYS_LIMIT] = 1.0  # keeps the tips off the ground
    goal[g.HOLD_HEIGHT] = goal[g.RADIUS] = goal[g.SLOWEST] = 0
    stopped_s = speed = 0.0
    while stopped_s < 0.5:
        height_m = phases.ground_down - state[DOWN]
        goal[g.TARGET + 2] = goal[g.START + 2] = state[DOWN] + 10
        goal[g.SINK_LIMIT] = fly.parameters[p.LAND_SINK] * (1 + max(height_m, 0.0) / _FLARE_M)
        before, speed = speed, length(vector(state, VELOCITY))
        if (
            height_m < fly.parameters[p.LAND_CUT_ALT]
            or before - speed > _SLIDING_M_S2 * fly.period_s
        ):
            phases.motors_on = False
        stopped_s = stopped_s + fly.period_s if speed < _STOPPED_M_S else 0.0
        yield
    phases.enter(GROUND)
