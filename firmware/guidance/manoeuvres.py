"""The things that an aircraft can be asked to do.

Each is a generator that sets the goal and yields once per guidance step until it is done, so a
flight reads from top to bottom, and dropping the generator abandons the manoeuvre cleanly.
"""

import math

from firmware import parameters as p
from firmware.estimation.estimator import Estimator
from firmware.events import WARNING, Events
from firmware.geography import Origin
from firmware.guidance import corners as c
from firmware.guidance import mission as m
from firmware.guidance import steering as g
from firmware.guidance.detour import Airspace, Planner
from firmware.guidance.phases import HOVER, TO_HOVER, WING, Phases
from firmware.maths import (
    Vector,
    add,
    distance,
    length,
    level,
    scale,
    subtract,
    vector,
)
from firmware.state import DOWN, HEADING, POSITION, VELOCITY
from hal.kernel import Floats, floats, store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    Steps = Iterator[None]
else:
    Steps = object

ARRIVED_M = 1.0
FOR_EVER_S = 1e30

_AT_REST = (0.0,) * 6  # a velocity and an acceleration
_PLANNING_TIMEOUT_S = 30.0
_BRAKING_EARLY_M = 5.0
_BLOWN_AWAY_M = 25.0


class Manoeuvres:
    """What one mode flies with. Each mode gets a new one."""

    def __init__(
        self,
        phases: Phases,
        period_s: float,
        estimator: Estimator,
        control: Floats,
        airspace: Airspace,
        events: Events,
    ) -> None:
        self.phases, self.intent, self.orders = phases, phases.intent, phases.orders
        self.state, self.goal, self.parameters = phases.state, phases.goal, phases.parameters
        self.flight = phases.flight
        self.period_s = period_s
        self.estimator = estimator
        self.has_position = estimator.has_position
        self.control = control
        self.airspace = airspace
        self.events = events
        self._leg = floats(c.LEG.size)
        # The start of the line that the last mode was following, which is known to be clear.
        on_line = not (self.goal[g.RADIUS] or self.goal[g.OFF_PATH])
        self.came_from = vector(self.goal, g.START) if on_line else None

    def is_current(self) -> bool:
        """Whether its mode is still the one being flown."""
        return self.intent is self.phases.intent

    def position(self) -> Vector:
        return vector(self.state, POSITION)

    def stopping_point(self) -> Vector:
        """Where the aircraft would come to a hover if it began to now."""
        velocity = level(vector(self.state, VELOCITY))
        reach = length(velocity) / (2 * self.parameters[p.TRANS_DECEL])
        return add(self.position(), scale(velocity, reach))

    def wait(self, seconds: float) -> Steps:
        for _ in range(round(seconds / self.period_s)):
            yield

    def place(self, item: m.Item, default: Vector, origin: Origin | None = None) -> Vector:
        """An item's position; `default` supplies whatever it leaves at zero."""
        north, east, down = default
        origin = origin or self.estimator.origin
        if origin and item.has_place():
            north, east = origin.to_local(item.latitude, item.longitude)
        if item.command < m.LAST_NAVIGATION and item.height_m:
            above_sea = item.frame in m.ABOVE_SEA_FRAMES
            datum = self.estimator.origin_altitude_m if above_sea else self.orders.home[2]
            down = datum - item.height_m
        return (north, east, down)

    def under_ceiling(self, down: float) -> float:
        return max(down, self.phases.ceiling_down())

    def may_use_wing(self) -> bool:
        """Not after an aborted transition, nor under a ceiling too low for it."""
        phases = self.phases
        return not phases.hovers or (phases.has_room_for_wing() and not self.orders.wing_barred)

    def go_round(self, target: Vector) -> "Generator[None, None, Vector | None]":
        """Fly round the fence, until the way to `target` is clear. Returns the last corner."""
        if not self.airspace.size():  # a cylinder has nothing to go round
            return None
        plan = Planner(self.airspace).way(self.position(), target)
        corners: list[Vector] | None = None
        waiting = self.loiter(self.stopping_point(), 0.0, FOR_EVER_S)
        for step in range(round(_PLANNING_TIMEOUT_S / self.period_s)):
            try:
                next(plan)
            except StopIteration as done:
                corners = done.value
                break
            if step * self.period_s > 1:
                next(waiting)
            yield
        if corners is None:
            self.events.post(WARNING, "no way round the fence: flying straight")
        last = None
        corners = [(north, east, target[2]) for north, east, _ in corners or ()]
        for corner, after in zip(corners, corners[1:] + [target]):
            self.intent.reach_m = max(self.intent.reach_m, distance(corner, self.orders.home))
            north, east, _ = last or self.position()
            yield from self.fly_to((north, east, target[2]), corner, after)
            last = corner
        return last

    def climb_to(self, down: float) -> Steps:
        """Gain height without going far: straight up in hover, or circling on the wing."""
        north, east, _ = self.stopping_point()
        for _ in self.loiter((north, east, down), 0.0):
            if self.state[DOWN] < down + 2 * ARRIVED_M:
                return
            yield

    def fly_to(self, start: Vector, target: Vector, after: Vector | None = None) -> Steps:
        """Follow the line to `target`. On the wing, turn early to meet the line on to `after`."""
        phases, leg = self.phases, self._leg
        self.aim(start, target)
        self.intent.on_line = True
        store(leg, c.AFTER, after or target)
        leg[c.TURN_LIMIT_M_S2] = phases.turn_limit_m_s2()
        while True:
            self.choose_flight(self._measure())
            if leg[c.TO_TURN_M] <= 0 if phases.phase == WING else self._is_hovering_there():
                return
            yield

    def stop_at(self, start: Vector, target: Vector) -> Steps:
        """Arrive in hover, beginning the transition in time to end it there. It gives up if a wind
        that is too strong to hover in carries it away.
        """
        phases = self.phases
        self.aim(start, target)
        self.intent.on_line = True
        # From close by, the wing would only carry it away.
        while (away_m := self._measure()) > self.parameters[
            p.NAV_WING_DIST
        ] or phases.phase == WING:
            self.choose_flight(away_m)
            if phases.phase == WING and self._leg[c.TO_BRAKE_M] < _BRAKING_EARLY_M:
                break
            yield
        self.intent.want_wing, self.intent.landing = False, True
        nearest_m = math.inf
        while phases.phase != HOVER or self.has_position():
            if phases.phase == HOVER:
                away_m = self._measure()
                nearest_m = min(nearest_m, away_m)
                if not ARRIVED_M < away_m < nearest_m + _BLOWN_AWAY_M:
                    break
            self.limit_rates()
            yield

    def turn_radius_m(self, wanted_m: float) -> float:
        """A circle's radius, no tighter than can be held downwind. Zero wants the usual one."""
        tightest_m = self.phases.tightest_turn_m()
        return max(abs(wanted_m) or self.parameters[p.NAV_LOITER_RAD], tightest_m)

    def loiter(
        self, centre: Vector, radius_m: float, seconds: float = 0.0, turns: float = 0.0
    ) -> Steps:
        """Circle on the wing or hold in hover, until at height and both counts have run out."""
        phases = self.phases
        self.aim(centre, centre)
        turning = 2 * math.pi * turns
        arrived = False
        self._measure()  # so that the first step sweeps nothing
        while not arrived or seconds > 0 or turning > 0:
            radius = self.turn_radius_m(radius_m)
            self.goal[g.RADIUS] = math.copysign(radius, radius_m)
            away = self._measure()
            if phases.phase != WING:
                arrived = arrived or self._is_hovering_there()
            elif not arrived:
                too_low_m = self.state[DOWN] - min(centre[2], phases.floor_down())
                arrived = abs(away - radius) < 0.2 * radius and abs(too_low_m) < 2 * ARRIVED_M
            self.choose_flight(away)
            if arrived:
                seconds -= self.period_s
                if phases.phase == WING:
                    turning -= self._leg[c.SWEPT_RAD] * math.copysign(1, radius_m)
                elif turning > 0:  # for as long as circling takes
                    turning -= self.period_s * phases.cruise_m_s() / radius
            yield

    def change_flight(self, wing: bool, towards: Vector | None) -> Steps:
        """Transition now, and keep to that choice from here on."""
        phases = self.phases
        if not phases.hovers:
            return
        self.orders.wing_choice = wing
        self.aim(self.position(), towards if wing and towards else self.stopping_point())
        self.intent.on_line = bool(wing and towards)
        while phases.phase != (WING if self.orders.wing_choice and self.may_use_wing() else HOVER):
            self.choose_flight(0.0)
            yield

    def slow_to_hover(self) -> Steps:
        self.intent.want_wing = False
        while self.phases.phase > HOVER:
            self.limit_rates()
            yield

    def aim_ahead(self) -> None:
        """Carry straight on, level; in hover, stop."""
        if self.phases.phase <= HOVER and not self.intent.want_wing:
            self.aim(self.position(), self.stopping_point())
        else:
            self.aim(self.position(), add(self.position(), scale(vector(self.state, HEADING), 1e3)))

    def aim(self, start: Vector, target: Vector) -> None:
        goal = self.goal
        if distance(start, target) < ARRIVED_M:  # too short a line has no direction
            start = subtract(target, add(level(vector(self.state, VELOCITY)), (0.1, 0.0, 0.0)))
        store(goal, g.START, start)
        store(goal, g.TARGET, target)
        store(goal, g.TARGET_VELOCITY, _AT_REST)
        goal[g.RADIUS] = goal[g.OFF_PATH] = 0
        goal[g.EDGE_ON] = goal[g.GIVE_WAY] = 0
        self.intent.on_line = False
        self.limit_rates()

    def limit_rates(self) -> None:
        goal, parameters = self.goal, self.parameters
        on_wing = self.phases.phase == WING
        goal[g.CLIMB_LIMIT] = parameters[p.WING_CLIMB if on_wing else p.HOVER_CLIMB]
        goal[g.SINK_LIMIT] = (
            parameters[p.WING_SINK]
            if on_wing
            else self.phases.hover_sink_m_s(parameters[p.HOVER_SINK])
        )
        goal[g.HOVER_SPEED] = parameters[p.HOVER_SPEED]
        goal[g.TURN_LIMIT] = math.radians(parameters[p.HOVER_TURN_RATE])

    def choose_flight(self, to_go_m: float) -> None:
        """Hover or wing: as commanded, or else by the distance to go."""
        wing = self.orders.wing_choice
        if wing is None:
            far = self.phases.phase != TO_HOVER and to_go_m > self.parameters[p.NAV_WING_DIST]
            wing = self.intent.want_wing or far
        self.intent.want_wing = wing and self.may_use_wing()
        self.limit_rates()

    def _measure(self) -> float:
        """Bring the leg's figures up to date. Returns the distance to the target."""
        c.measure_leg(self.state, self.parameters, self.goal, self._leg)
        return self._leg[c.AWAY_M]

    def _is_hovering_there(self) -> bool:
        return self.phases.phase == HOVER and self._leg[c.MISS_M] < ARRIVED_M
