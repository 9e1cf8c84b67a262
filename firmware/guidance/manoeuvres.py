"""The things that an aircraft can be asked to do.

Each is a generator that sets the goal and yields once per guidance step until it is done, so a
flight reads from top to bottom, and dropping the generator abandons the manoeuvre cleanly.
"""

import math

from firmware import parameters as p
from firmware.guidance import steering as g
from firmware.guidance.landing import Descent
from firmware.guidance.phases import GROUND, HOVER, TO_HOVER, WING, Phases
from firmware.maths import (
    Vector,
    add,
    dot,
    length,
    level,
    scale,
    subtract,
    turn_between,
    unit,
    vector,
)
from firmware.state import DOWN, POSITION, VELOCITY, WIND
from hal.kernel import Floats, store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    Steps = Iterator[None]
else:
    Steps = object

_SPOOL_UP_S = 1.0
_ARRIVED_M = 1.0
_SETTLE_PATIENCE_S = 10.0


def distance(a: Vector, b: Vector) -> float:
    """Across the ground."""
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)


class Manoeuvres:
    def __init__(
        self,
        state: Floats,
        goal: Floats,
        control: Floats,
        parameters: Floats,
        phases: Phases,
        period_s: float,
    ) -> None:
        self.wing_choice: bool | None = None  # None chooses by the length of each leg
        self._state = state
        self._goal = goal
        self._control = control
        self._parameters = parameters
        self._phases = phases
        self._period_s = period_s

    def position(self) -> Vector:
        return vector(self._state, POSITION)

    def stopping_point(self) -> Vector:
        """Where the aircraft would come to a hover if it began to now."""
        velocity = level(vector(self._state, VELOCITY))
        reach = length(velocity) / (2 * self._parameters[p.TRANS_DECEL])
        return add(self.position(), scale(velocity, reach))

    def wait(self, seconds: float) -> Steps:
        for _ in range(round(seconds / self._period_s)):
            yield

    def take_off(self, down: float) -> Steps:
        """Climb straight up. In the air already, this does nothing."""
        if self._phases.phase != GROUND:
            return
        yield from self.wait(_SPOOL_UP_S)
        north, east, _ = here = self.position()
        self._aim(here, (north, east, down))
        self._goal[g.SINK_NOW] = -1.0  # leave the ground briskly, before the wind can drag it
        self._phases.want_wing = False
        self._phases.enter(HOVER)
        while self._state[DOWN] > down + 0.3:
            self._limit_rates()
            yield

    def fly_to(self, start: Vector, target: Vector, after: Vector | None = None) -> Steps:
        """Follow the line to `target`. On the wing, turn early to meet the line on to `after`."""
        self._aim(start, target)
        while True:
            self._choose_flight(distance(self.position(), target))
            if self._phases.phase == WING:
                if self._to_go() <= self._turning_distance(after):
                    return
            elif self._phases.phase == HOVER and self._is_at(target):
                return
            yield

    def stop_at(self, start: Vector, target: Vector) -> Steps:
        """Arrive in hover, beginning the transition in time to end it there."""
        self._aim(start, target)
        while self._phases.phase != HOVER or distance(self.position(), target) > _ARRIVED_M:
            self._choose_flight(distance(self.position(), target))
            if self._phases.phase == WING and self._is_time_to_brake():
                break
            yield
        self._phases.want_wing = False
        while self._phases.phase != HOVER or distance(self.position(), target) > _ARRIVED_M:
            self._limit_rates()
            yield

    def loiter(
        self, centre: Vector, radius_m: float, seconds: float = 0.0, turns: float = 0.0
    ) -> Steps:
        """Circle on the wing or hold in hover, until at height and both counts have run out."""
        phases = self._phases
        radius_m = radius_m or self._parameters[p.NAV_LOITER_RAD]
        self._aim(centre, centre)
        turning = 2 * math.pi * turns
        arrived = False
        outward = subtract(self.position(), centre)
        while not arrived or seconds > 0 or turning > 0:
            fastest = phases.cruise_m_s() + length(vector(self._state, WIND))
            radius = max(abs(radius_m), 1.1 * fastest * fastest / phases.turn_limit_m_s2())
            self._goal[g.RADIUS] = math.copysign(radius, radius_m)
            before, outward = outward, subtract(self.position(), centre)
            away = length(level(outward))
            if phases.phase == WING:
                there = abs(away - radius) < 0.2 * radius and abs(outward[2]) < 2 * _ARRIVED_M
                turned = turn_between(before, outward) * math.copysign(1, radius_m)
            else:
                there = phases.phase == HOVER and self._is_at(centre)
                turned = self._period_s * phases.cruise_m_s() / radius  # as long as circling takes
            self._choose_flight(away)
            arrived = arrived or there
            if arrived:
                seconds -= self._period_s
                turning -= turned
            yield

    def change_flight(self, wing: bool, towards: Vector | None) -> Steps:
        """Transition now, and keep to that choice from here on."""
        phases = self._phases
        self.wing_choice = wing
        self._aim(self.position(), towards if wing and towards else self.stopping_point())
        while phases.phase != (WING if self.wing_choice and not phases.aborted else HOVER):
            self._choose_flight(0.0)
            yield

    def land(self, start: Vector, north: float, east: float, ground_down: float) -> Steps:
        """Fly there level, settle, and only then descend. Ends with the aircraft on the ground."""
        if self._phases.phase == GROUND:
            return
        state, goal = self._state, self._goal
        down = goal[g.TARGET + 2] if abs(goal[g.TARGET + 2] - state[DOWN]) < 3 else state[DOWN]
        yield from self.stop_at((start[0], start[1], down), (north, east, down))
        for _ in self.wait(_SETTLE_PATIENCE_S):
            if length(vector(state, VELOCITY)) < 0.7:
                break
            yield

        descent = Descent(state, goal, self._control, self._parameters, ground_down)
        while not descent.has_landed(self._period_s):
            yield
        self._phases.enter(GROUND)

    def _aim(self, start: Vector, target: Vector) -> None:
        goal = self._goal
        if distance(start, target) < _ARRIVED_M:  # too short a line has no direction
            start = subtract(target, add(level(vector(self._state, VELOCITY)), (0.1, 0.0, 0.0)))
        store(goal, g.START, start)
        store(goal, g.TARGET, target)
        goal[g.RADIUS] = goal[g.EDGE_ON] = goal[g.SETTLING] = 0
        self._limit_rates()

    def _limit_rates(self) -> None:
        goal, parameters = self._goal, self._parameters
        on_wing = self._phases.phase == WING
        goal[g.CLIMB_LIMIT] = parameters[p.WING_CLIMB if on_wing else p.HOVER_CLIMB]
        goal[g.SINK_LIMIT] = parameters[p.WING_SINK if on_wing else p.HOVER_SINK]
        goal[g.HOVER_SPEED] = parameters[p.HOVER_SPEED]
        goal[g.TURN_LIMIT] = math.radians(parameters[p.HOVER_TURN_RATE])

    def _choose_flight(self, to_go_m: float) -> None:
        phases = self._phases
        if self.wing_choice is not None:
            phases.want_wing = self.wing_choice
        elif phases.phase != TO_HOVER and to_go_m > self._parameters[p.NAV_WING_DIST]:
            phases.want_wing = True
        self._limit_rates()

    def _is_at(self, target: Vector) -> bool:
        return length(subtract(self.position(), target)) < _ARRIVED_M

    def _leg(self) -> Vector:
        return unit(level(subtract(vector(self._goal, g.TARGET), vector(self._goal, g.START))))

    def _to_go(self) -> float:
        return dot(subtract(vector(self._goal, g.TARGET), self.position()), self._leg())

    def _turning_distance(self, after: Vector | None) -> float:
        if after is None:
            return 0.0
        target, velocity = vector(self._goal, g.TARGET), level(vector(self._state, VELOCITY))
        corner = min(abs(turn_between(self._leg(), subtract(after, target))), 2.0)
        radius = dot(velocity, velocity) / self._phases.turn_limit_m_s2()
        return min(1.3 * radius * math.tan(corner / 2), distance(target, after) / 2)

    def _is_time_to_brake(self) -> bool:
        stop = self.stopping_point()
        return dot(subtract(vector(self._goal, g.TARGET), stop), self._leg()) < 5.0
