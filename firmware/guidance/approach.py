"""Coming down to land: the way home, the circle that loses height, and the final approach."""

import math

from firmware import parameters as p
from firmware.guidance import runway
from firmware.guidance import steering as g
from firmware.guidance.detour import TURNS, Planner
from firmware.guidance.landing import descend
from firmware.guidance.manoeuvres import ARRIVED_M, Manoeuvres, Steps
from firmware.guidance.phases import GROUND, HOVER, WING
from firmware.maths import (
    Vector,
    add,
    distance,
    dot,
    length,
    level,
    right_of,
    scale,
    subtract,
    turned,
    unit,
    vector,
)
from firmware.state import DOWN, HEADING, VELOCITY, WIND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_NEAR_HOME_M = 20.0
_LOW_HOVER_M = 1.5
_NEAR_ENOUGH_M = 8.0  # to land where it is, from a low hover
WORTH_CIRCLING_M = 12.0  # above LAND_WING_ALT. Less is sooner lost in hover
_WORTH_A_TRANSITION_M = 40.0
_SHORTEST_FINAL_M = 100.0
_STEEP_SLOPE_DEG = 8.0
_LINING_UP_M = 60.0
_LIGHT_WIND_M_S = 2.0
_FENCE_MARGIN_M = 5.0


class Approach:
    """A circle, and the final approach that leaves it at `entry` in the direction `along`."""

    def __init__(self, fly: Manoeuvres, point: Vector, along: Vector, compact: bool) -> None:
        parameters, phases = fly.parameters, fly.phases
        self.along = along
        self.radius_m = fly.turn_radius_m(1.0 if compact else 0.0)  # negative is anticlockwise
        self.slope_deg = max(parameters[p.LAND_SLOPE], _STEEP_SLOPE_DEG * compact)
        down = fly.under_ceiling(point[2] - parameters[p.LAND_WING_ALT])
        down = phases.floor_down() if compact else min(down, phases.floor_down())
        if phases.hovers:
            length_m = phases.cruise_m_s() ** 2 / (2 * parameters[p.TRANS_DECEL])
            length_m += _LINING_UP_M / (6 if compact else 3)
        else:
            length_m = (point[2] - down) / math.tan(math.radians(self.slope_deg))
            length_m += _LINING_UP_M
        north, east, _ = subtract(point, scale(along, length_m))
        self.entry = (north, east, down)
        self.clearance_m = -math.inf  # from the fence

    def centre(self) -> Vector:
        return add(self.entry, scale(right_of(self.along), self.radius_m))


def return_home(fly: Manoeuvres) -> Steps:
    """Come back no lower than is safe, and land."""
    if fly.phases.phase == GROUND:
        return
    fly.orders.free()  # so that it flies home as the battery's failsafe priced it
    north, east, ground_down = home = fly.orders.home
    fly.flight.expect_ground(ground_down)
    down = _present_down(fly)
    if distance(fly.position(), home) > _NEAR_HOME_M:
        down = fly.under_ceiling(min(down, ground_down - fly.parameters[p.NAV_RETURN_ALT]))
        if fly.state[DOWN] > down + 2 * ARRIVED_M:
            yield from fly.climb_to(down)
    yield from _land(fly, (north, east, down), None, True)


def land_here(fly: Manoeuvres) -> Steps:
    north, east, _ = fly.stopping_point()
    fly.intent.landing = True
    yield from land_at(fly, None, north, east)


def land_at(
    fly: Manoeuvres,
    start: Vector | None,
    north: float,
    east: float,
    ground_down: float | None = None,
) -> Steps:
    """`start` is where the mission's last leg begins. Ends with the aircraft on the ground."""
    if fly.phases.phase == GROUND:
        return
    down = _present_down(fly)
    if ground_down is not None:
        fly.flight.expect_ground(ground_down)
        down = min(down, fly.phases.floor_down())
    yield from _land(fly, (north, east, down), start, False)


def _present_down(fly: Manoeuvres) -> float:
    """The height that is being held, if the aircraft is near it."""
    wanted, down = fly.goal[g.TARGET + 2], fly.state[DOWN]
    return wanted if abs(wanted - down) < 3 else down


def _land(fly: Manoeuvres, above: Vector, start: Vector | None, returning: bool) -> Steps:
    """`above` is over the landing point, at the height to keep until it is near."""
    north, east, _ = above
    above, point = (north, east, fly.under_ceiling(above[2])), (north, east, fly.flight.ground_down)
    if not fly.phases.hovers:
        yield from _land_on_wing(fly, above, point, start)
        return
    if fly.phases.phase == HOVER and abs(fly.flight.height_m()) < _LOW_HOVER_M:
        if distance(fly.position(), above) < _NEAR_ENOUGH_M:  # its feet may be touching already
            fly.aim(fly.position(), fly.position())
            fly.intent.landing = True
            yield from descend(fly, 0.0)
            return
        above = (north, east, min(above[2], point[2] - 2 * _LOW_HOVER_M))
    if _should_circle_down(fly, above, returning):
        approach = yield from _plan(fly, point)
        if approach.clearance_m > 0:
            yield from _circle_down(fly, approach, above[2])
            start, above = approach.entry, (north, east, approach.entry[2])
    if not fly.intent.landing:
        start = (yield from fly.go_round(above)) or start
    start = start or fly.position()
    if fly.phases.phase == WING and not fly.intent.landing:
        yield  # deciding the way and setting off along it are too much for one tick
    yield from fly.stop_at((start[0], start[1], above[2]), above)
    yield from descend(fly)


def _should_circle_down(fly: Manoeuvres, above: Vector, returning: bool) -> bool:
    """A tailsitter loses height on the wing for a fraction of what it costs in hover."""
    excess_m = fly.flight.ground_down - above[2] - fly.parameters[p.LAND_WING_ALT]
    if not (fly.may_use_wing() and fly.has_position()) or fly.orders.wing_choice is False:
        return False
    if fly.intent.want_wing or distance(fly.position(), above) > fly.parameters[p.NAV_WING_DIST]:
        return excess_m > WORTH_CIRCLING_M
    return returning and excess_m > _WORTH_A_TRANSITION_M


def _land_on_wing(fly: Manoeuvres, above: Vector, point: Vector, start: Vector | None) -> Steps:
    """The mission's last leg is the final approach if it will do."""
    slope_deg, height_m = fly.parameters[p.LAND_SLOPE], fly.flight.height_m()
    leg = level(subtract(point, start or point))
    along, needed_m = unit(leg), height_m / (1.3 * math.tan(math.radians(slope_deg)))
    lined_up = dot(along, unit(level(vector(fly.state, VELOCITY)))) > -0.2
    if not (lined_up and length(leg) > max(_SHORTEST_FINAL_M, needed_m)):
        approach = yield from _plan(fly, point)
        yield from _circle_down(fly, approach, above[2])
        along, slope_deg, height_m = (
            approach.along,
            approach.slope_deg,
            point[2] - approach.entry[2],
        )
    yield from runway.land_on_slope(fly, point, along, slope_deg, height_m)


def _plan(fly: Manoeuvres, point: Vector) -> "Generator[None, None, Approach]":
    """Into the wind, or else straight in. If the fence leaves no room for that, the nearest
    approach that fits; and if none does, the one that goes least far outside.
    """
    wind, leg = vector(fly.state, WIND), level(subtract(point, fly.position()))
    along = unit(leg) if length(leg) > 1 else vector(fly.state, HEADING)
    if length(wind) > _LIGHT_WIND_M_S:
        along = unit(scale(wind, -1.0))
    planner, best = Planner(fly.airspace), Approach(fly, point, along, False)
    for turn in TURNS:
        direction = turned(along, turn * math.pi / 4)
        if dot(direction, wind) > _LIGHT_WIND_M_S:
            continue
        for compact, side in ((False, 1), (False, -1), (True, 1), (True, -1)):
            approach = Approach(fly, point, direction, compact)
            approach.radius_m *= side
            centre = approach.centre()
            circle_m = (yield from planner.clearance_m(centre, centre)) - abs(approach.radius_m)
            final_m = yield from planner.clearance_m(approach.entry, point)
            approach.clearance_m = min(circle_m, final_m)
            if approach.clearance_m > _FENCE_MARGIN_M:
                return approach
            if approach.clearance_m > best.clearance_m + _FENCE_MARGIN_M:
                best = approach
        yield
    return best


def _circle_down(fly: Manoeuvres, approach: Approach, transit_down: float) -> Steps:
    """Keep the height as far as the circle, lose it there, and leave at the entry."""
    centre, radius_m = approach.centre(), abs(approach.radius_m)
    fly.intent.reach_m = distance(centre, fly.orders.home) + radius_m
    above = (centre[0], centre[1], transit_down)
    start = fly.position()
    if approach.clearance_m > 0:
        start = (yield from fly.go_round(above)) or fly.position()
    for _ in fly.fly_to((start[0], start[1], transit_down), above):
        if distance(fly.position(), centre) < 2 * radius_m:
            break
        yield
    fly.intent.landing = True
    fly.orders.wing_choice = None
    for _ in fly.loiter(centre, approach.radius_m):
        fly.intent.want_wing = fly.may_use_wing()
        if fly.phases.phase == HOVER and not fly.intent.want_wing:
            return  # the transition was aborted
        yield
    outward = unit(subtract(approach.entry, centre))
    while (
        fly.intent.want_wing and dot(unit(level(subtract(fly.position(), centre))), outward) < 0.95
    ):
        yield
