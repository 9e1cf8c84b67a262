"""Flies a mission, item by item."""

from firmware.estimation.estimator import Estimator
from firmware.events import INFO, WARNING
from firmware.geography import Origin
from firmware.guidance import mission as m
from firmware.guidance.approach import land_at, return_home
from firmware.guidance.manoeuvres import FOR_EVER_S, Manoeuvres, Steps
from firmware.guidance.phases import GROUND, HOVER
from firmware.guidance.takeoff import take_off
from firmware.maths import Vector, distance

_FURTHEST_START_M = 5000.0


def _names_its_start(mission: m.Mission) -> bool:
    first = mission[0] if len(mission) else None
    return bool(first and first.command in m.TAKEOFFS and (first.latitude or first.longitude))


def mission_problem(mission: m.Mission, estimator: Estimator, home: Vector) -> str | None:
    """Why this mission should not be flown from this home."""
    if not len(mission):
        return "no mission"
    if estimator.origin and mission.lowest_above_sea_m <= estimator.origin_altitude_m - home[2]:
        return "the mission goes below the ground here"
    for index in range(min(len(mission), 8)):
        item = mission[index]
        if item.has_place() and not (estimator.origin or _names_its_start(mission)):
            return "no GPS: the take-off item needs a place"
        if item.has_place() and estimator.origin:
            north, east = estimator.origin.to_local(item.latitude, item.longitude)
            far = distance((north, east, 0.0), home) > _FURTHEST_START_M
            return "the mission starts over 5 km away" if far else None
    return None


def fly_mission(fly: Manoeuvres) -> Steps:
    """Carry on from the present item, until the aircraft has landed."""
    return _MissionFlight(fly).steps()


class _MissionFlight:
    def __init__(self, fly: Manoeuvres) -> None:
        self._fly = fly
        self._route = fly.orders.route
        self._mission = fly.orders.route.mission

    def steps(self) -> Steps:
        fly, route = self._fly, self._route
        last = fly.position()  # where the next leg starts
        ahead = self._look_ahead(last)
        while ahead:
            item, target, after = ahead
            command = item.command
            if command == m.RETURN:
                break
            if command in m.LANDINGS:
                north, east, down = self._place(item, fly.stopping_point())
                yield from land_at(fly, last, north, east, down if item.height_m else None)
                route.reached = route.item
                return
            if command == m.JUMP:
                self._jump()
            elif fly.phases.phase == GROUND and command in m.NEED_AIR:
                yield from take_off(fly, 0.0)
                last = fly.position()
            else:
                yield from self._fly_item(item, last, target, after)
                if command == m.WAYPOINT:
                    last = target
                elif command in m.NEED_AIR or command in m.TAKEOFFS:
                    north, east, _ = fly.position()
                    last = (north, east, target[2])
                route.reached = route.item
                route.item += 1
            ahead = self._look_ahead(last)  # now, since beginning an item is a step's work too
            yield  # so that a loop of jumps cannot hang the aircraft
        fly.events.post(INFO, "mission: returning")
        yield from return_home(fly)

    def _look_ahead(self, last: Vector) -> "tuple[m.Item, Vector, Vector | None] | None":
        """The present item and its place; for a waypoint, also the place after it."""
        if self._route.item >= len(self._mission):
            return None
        item = self._mission[self._route.item]
        target = self._place(item, last)
        return item, target, self._next_place(target) if item.command == m.WAYPOINT else None

    def _place(self, item: m.Item, default: Vector) -> Vector:
        """A mission begun without GPS keeps its map if GPS arrives, so that no waypoint moves."""
        origin = None
        if self._route.without_gps and _names_its_start(self._mission):
            first, home = self._mission[0], self._fly.orders.home
            origin = Origin(*Origin(first.latitude, first.longitude).to_global(-home[0], -home[1]))
        return self._fly.place(item, default, origin)

    def _fly_item(self, item: m.Item, last: Vector, target: Vector, after: Vector | None) -> Steps:
        fly, command = self._fly, item.command
        first, second, third = item.param(1), item.param(2), item.param(3)
        if command in m.TAKEOFFS:
            yield from take_off(fly, fly.orders.home[2] - target[2] if item.height_m else 0.0)
        elif command == m.WAYPOINT:
            yield from fly.fly_to(last, target, after)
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
                fly.orders.speed_m_s = max(second, 0.0)
        elif command != m.LAND_START and not self._route.offer_to_payload(item):
            fly.events.post(WARNING, f"mission: skipped command {command}")

    def _jump_target(self, index: int) -> int:
        item = self._mission[index]
        repeats = item.param(2) if item.command == m.JUMP else 0
        if repeats < 0 or self._route.jumps_taken.get(index, 0) < repeats:
            return max(int(item.param(1)), 0)
        return index + 1

    def _jump(self) -> None:
        index, self._route.item = self._route.item, self._jump_target(self._route.item)
        self._route.jumps_taken[index] = min(self._route.jumps_taken.get(index, 0) + 1, 1 << 20)

    def _next_place(self, default: Vector) -> Vector | None:
        """Where the mission goes after this item, as far as a short look ahead can tell."""
        index = self._route.item + 1
        for _ in range(4):
            item = self._mission[index] if index < len(self._mission) else None
            if item is None or item.command == m.RETURN:
                return self._fly.orders.home
            if item.has_place():
                return self._place(item, default)
            index = self._jump_target(index)
        return None
