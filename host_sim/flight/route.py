"""A mission's geometry in metres from home, for judging and drawing a flight."""

import math

from firmware.geography import Origin
from firmware.guidance import mission as m
from host_sim.flight.scenario import LONGEST_FLIGHT_S
from host_sim.missions import Plan

Point = tuple[float, float, float]

_SLOW_PROGRESS_M_S = 2.5
_TURN_S = 60


def item_points(plan: Plan) -> list[Point]:
    """Where each item leads (north, east, down). An item with no place of its own stays put."""
    origin = Origin(plan.home.latitude, plan.home.longitude)
    points = []
    north = east = down = 0.0
    for index in range(len(plan.mission)):
        item = plan.mission[index]
        if item.command == m.RETURN:
            north = east = 0.0
        elif item.has_place():
            north, east = origin.to_local(item.latitude, item.longitude)
        if item.height_m and item.command < m.LAST_NAVIGATION and item.command not in m.LANDINGS:
            down = -plan.height_m(item)
        points.append((north, east, down))
    return points


def landing_point(plan: Plan, last_item: int) -> Point | None:
    """Where a flight that ended on `last_item` was meant to land; None if anywhere would do."""
    if last_item >= len(plan.mission) or plan.mission[last_item].command not in m.LANDINGS:
        return (0.0, 0.0, 0.0)
    item = plan.mission[last_item]
    return item_points(plan)[last_item] if item.latitude or item.longitude else None


def time_limit_s(plan: Plan) -> float:
    """Ample for the mission, even all in hover. What repeats for ever is counted once."""
    points = [(0.0, 0.0, 0.0), *item_points(plan), (0.0, 0.0, 0.0)]
    times_s = [math.dist(a, b) / _SLOW_PROGRESS_M_S for a, b in zip(points, points[1:])]
    for index in range(len(plan.mission)):
        item = plan.mission[index]
        if item.command in (m.WAYPOINT, m.LOITER_TIME):
            times_s[index] += item.param(1)
        elif item.command == m.LOITER_TURNS:
            times_s[index] += item.param(1) * (_TURN_S + abs(item.param(3)))
        elif item.command == m.JUMP:
            times_s[index] += 2 * max(item.param(2), 0) * sum(times_s[int(item.param(1)) : index])
    return min(180 + sum(times_s), LONGEST_FLIGHT_S)
