"""Flies a mission, item by item."""

from firmware.estimation.estimator import Estimator
from firmware.events import INFO, WARNING, Events
from firmware.geography import Origin
from firmware.guidance import mission as m
from firmware.guidance.manoeuvres import Manoeuvres, Steps, distance
from firmware.guidance.phases import GROUND, HOVER
from firmware.maths import ZERO, Vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

FOR_EVER_S = 1e30
_FURTHEST_START_M = 5000.0


def _names_its_start(mission: m.Mission) -> bool:
    first = mission[0] if len(mission) else None
    return bool(first and first.command in m.TAKEOFFS and (first.latitude or first.longitude))


def mission_problem(mission: m.Mission, estimator: Estimator) -> str | None:
    """Why this mission should not be started here."""
    if not len(mission):
        return "no mission"
    if estimator.origin and mission.lowest_above_sea_m <= estimator.origin_altitude_m:
        return "the mission goes below the ground here"
    for index in range(min(len(mission), 8)):
        item = mission[index]
        if item.has_place() and not (estimator.origin or _names_its_start(mission)):
            return "no GPS: the take-off item needs a place"
        if item.has_place() and estimator.origin:
            north, east = estimator.origin.to_local(item.latitude, item.longitude)
            far = distance((north, east, 0.0), ZERO) > _FURTHEST_START_M
            return "the mission starts over 5 km away" if far else None
    return None


class Route:
    def __init__(self, fly: Manoeuvres, estimator: Estimator, events: Events) -> None:
        self.mission = m.Mission()
        self.item = 0  # the index of the item being flown
        self.reached = -1  # and of the last one finished
        # Is offered the items that are not flown, and returns whether it acted on them.
        self.payload: Callable[[m.Item], bool] | None = None
        self.without_gps = False  # it was armed so, and takes home to be the take-off item's place
        self._fly = fly
        self._estimator = estimator
        self._events = events
        self._jumps_taken: dict[int, int] = {}

    def rewind(self, index: int = 0) -> None:
        self.item, self.reached = index, -1
        self._jumps_taken = {}

    def steps(self) -> Steps:
        """Carry on from the present item, until the aircraft has landed."""
        fly = self._fly
        last = fly.position()  # where the next leg starts
        while self.item < len(self.mission):
            item = self.mission[self.item]
            command = item.command
            if command == m.RETURN:
                break
            if command in m.LANDINGS:
                north, east, _ = self.place(item, fly.stopping_point())
                yield from fly.land(last, north, east)
                self.reached = self.item
                return
            if command == m.JUMP:
                self._jump()
            elif fly.phases.phase == GROUND and command in m.NEED_AIR:
                yield from fly.take_off(0.0)
                last = fly.position()
            else:
                target = self.place(item, last)
                yield from self._fly_item(item, last, target)
                if command == m.WAYPOINT:
                    last = target
                elif command in m.NEED_AIR or command in m.TAKEOFFS:
                    north, east, _ = fly.position()
                    last = (north, east, target[2])
                self.reached = self.item
                self.item += 1
            yield  # so that a loop of jumps cannot hang the aircraft
        self._events.post(INFO, "mission: returning")
        yield from fly.return_home(last)

    def _origin(self) -> Origin | None:
        """The mission keeps its map if GPS arrives later, so that no waypoint moves."""
        if not (self.without_gps and _names_its_start(self.mission)):
            return self._estimator.origin
        first, home = self.mission[0], self._fly.home
        return Origin(*Origin(first.latitude, first.longitude).to_global(-home[0], -home[1]))

    def place(self, item: m.Item, default: Vector, origin: Origin | None = None) -> Vector:
        """An item's position; `default` supplies whatever it leaves at zero."""
        north, east, down = default
        origin = origin or self._origin()
        if origin and item.has_place():
            north, east = origin.to_local(item.latitude, item.longitude)
        if item.command < m.LAST_NAVIGATION and item.height_m:
            above_sea = item.frame in m.ABOVE_SEA_FRAMES
            down = (
                self._estimator.origin_altitude_m if above_sea else self._fly.home[2]
            ) - item.height_m
        return (north, east, down)

    def _fly_item(self, item: m.Item, last: Vector, target: Vector) -> Steps:
        fly, command = self._fly, item.command
        first, second, third = item.param(1), item.param(2), item.param(3)
        if command in m.TAKEOFFS:
            yield from fly.take_off(fly.home[2] - target[2] if item.height_m else 0.0)
        elif command == m.WAYPOINT:
            yield from fly.fly_to(last, target, self._next_place(target))
            if fly.phases.phase == HOVER:
                yield from fly.wait(first)
        elif command in m.LOITERS:
            radius_m = second if command == m.LOITER_TO_HEIGHT else third
            seconds = FOR_EVER_S if command == m.LOITER else first * (command == m.LOITER_TIME)
            yield from fly.loiter(target, radius_m, seconds, first * (command == m.LOITER_TURNS))
        elif command == m.TRANSITION:
            yield from fly.change_flight(first == m.TO_WING, self._next_place(last))
        elif command == m.CHANGE_SPEED:
            if second != -1 and first < 2:  # the higher types are rates of climb
                fly.phases.speed_m_s = max(second, 0.0)
        elif command != m.LAND_START and not (self.payload and self.payload(item)):
            self._events.post(WARNING, f"mission: skipped command {command}")

    def _jump_target(self, index: int) -> int:
        item = self.mission[index]
        repeats = item.param(2) if item.command == m.JUMP else 0
        if repeats < 0 or self._jumps_taken.get(index, 0) < repeats:
            return max(int(item.param(1)), 0)
        return index + 1

    def _jump(self) -> None:
        index, self.item = self.item, self._jump_target(self.item)
        self._jumps_taken[index] = min(self._jumps_taken.get(index, 0) + 1, 1 << 20)

    def _next_place(self, default: Vector) -> Vector | None:
        """Where the mission goes after this item, as far as a short look ahead can tell."""
        index = self.item + 1
        for _ in range(4):
            if index >= len(self.mission) or self.mission[index].command == m.RETURN:
                return self._fly.home
            if self.mission[index].has_place():
                return self.place(self.mission[index], default)
            index = self._jump_target(index)
        return None
