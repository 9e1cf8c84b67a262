"""Wins back margin where loops that were each designed alone disturb one another."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from firmware import tuning as t
from host_sim.design.tuning.band import may_be_passed
from host_sim.design.tuning.margins import LOOPS, Checker, Point, checkers
from host_sim.design.tuning.trim import AXES

if TYPE_CHECKING:
    from host_sim.design.tuning.schedule import Design

_MOST_MOVES = 5  # at one point. An aircraft that needs more would be too slack to fly
_MOST_TRIES = 500  # of one point, for an aircraft that has been measured
_ENOUGH = 1.03  # a little to spare, for what the next point does to the row that they share
_GUST_M_S = 3.0  # twice the deviation of light turbulence near the ground
_INTEGRAL_CORNERS = (0.09, 0.135, 0.2)  # as shares of the rate loop's crossover
_SPARE_SCORE = 1.1
_OUTER = (t.LEVEL_GAIN, t.HEADING_GAIN, t.PITCH_BIAS_BANDWIDTH, t.SIDE_FORCE_BANDWIDTH)
_PID = (t.RATE_P, t.RATE_I, t.RATE_D)
# The loops that each may help, the gains that it scales, and by how much.
_FINER_MOVES = [
    ((name,), tuple(field + axis for field in fields), factor)
    for axis, name in enumerate(AXES)
    for fields in (_PID, (t.ATTITUDE_P,), (t.RATE_I,), (t.RATE_D,))
    for factor in (0.8, 1.25)
] + [
    (LOOPS, (t.LEVEL_GAIN,), 0.8),
    (("thrust", "pitch"), (t.PITCH_BIAS_BANDWIDTH,), 0.8),
    (("thrust", "pitch"), (t.VERTICAL_GAIN, t.COLLECTIVE_BIAS_BANDWIDTH), 0.8),
    (("roll", "yaw"), (t.HEADING_GAIN,), 0.8),
    (("roll", "yaw"), (t.SIDE_FORCE_BANDWIDTH,), 0.8),
]


def retune(design: Design) -> tuple[list[list[float]], list[Point]]:
    """The rows and their margins. It gives up at the first point that it must mend and cannot."""
    every, rows = checkers(design), np.array(design.rows)
    points = [checker.point(design.rows) for checker in every.values()]
    for _ in range(2):
        failed = {index: point for index, point in zip(every, points) if not point.passes}
        if not failed:
            break
        mended = all(
            _mend(every[index], rows, [index // 2, (index + 1) // 2])
            or may_be_passed(design.airframe, point.trim)
            for index, point in failed.items()
        )
        points = [checker.point(rows.tolist()) for checker in every.values()]
        if not mended:
            break
    if uncertainty := design.airframe.identified.uncertainty:
        wanted = 1 + np.log2(1 + uncertainty)  # a score of 1 is a factor of 2 in gain
        points = _make_the_best_of(every, rows, points, wanted)
    return rows.tolist(), points


def stiffen_hover(design: Design) -> list[list[float]]:
    """The rows, for an aircraft that an ordinary gust tips into its stalled band. Its hover must
    take up a gust's moment before it leans far, so spare margin goes into the pitch integral.
    """
    band, best = design.stalled_band, design.rows
    if not (band and band[0] < _GUST_M_S):
        return best
    every, rows = checkers(design), np.array(best)
    last = sum(trim.airspeed_m_s <= band[0] + 1e-6 for trim in design.trims)  # the first in it
    hovering = [checker for index, checker in every.items() if index < 2 * last]
    pitch = [field + 1 for field in (t.ATTITUDE_P, *_PID)]
    rows[: last + 1, pitch] = rows[0, pitch]
    for corner in _INTEGRAL_CORNERS:
        integral = corner * rows[0, t.RATE_P + 1] ** 2
        rows[: last + 1, t.RATE_I + 1] = max(integral, rows[0, t.RATE_I + 1])
        if min(checker.point(rows.tolist()).score for checker in hovering) < _SPARE_SCORE:
            break
        best = rows.tolist()
    return best


def _make_the_best_of(
    every: dict[int, Checker], rows: np.ndarray, points: list[Point], wanted: float
) -> list[Point]:
    """Moves `rows` towards the `wanted` score, worst point first, without robbing a neighbour.

    This aircraft exists and will be flown, so a point that stays short is still made better.
    """
    found, tries = dict(zip(every, points)), 0
    short = {index for index in every if found[index].score < wanted}
    order = list(_FINER_MOVES)
    while short and tries < _MOST_TRIES:
        index = min(short, key=lambda index: found[index].score)
        point, nearest = found[index], sorted({index // 2, (index + 1) // 2})
        others = [n for n in every if abs(n - nearest[0] - nearest[-1]) <= len(nearest)]
        others.remove(index)
        short.remove(index)
        for move in [move for move in order if point.weakest_loop in move[0]]:
            moved = _moved(rows, nearest, *move[1:])
            better = every[index].point(moved.tolist())
            tries += 1
            if better.score < point.score + 0.02:
                continue
            after = {n: every[n].point(moved.tolist()) for n in others}
            tries += len(others)
            if all(after[n].score >= min(found[n].score, better.score, wanted) for n in others):
                rows[:], found = moved, found | after | {index: better}
                short |= {index, *others}
                short = {n for n in short if found[n].score < wanted}
                order.insert(0, order.pop(order.index(move)))  # it may well help again
                break
    return list(found.values())


def _mend(checker: Checker, rows: np.ndarray, nearest: list[int]) -> bool:
    """By steepest ascent. `rows` changes only if that succeeds."""
    best, score = rows, checker.point(rows.tolist()).score
    for _ in range(_MOST_MOVES):
        if score >= (1 if best is rows else _ENOUGH):
            break
        tried = [(checker.point(moved.tolist()).score, moved) for moved in _moves(best, nearest)]
        better, moved = max(tried, key=lambda each: each[0])
        if better < score + 0.01:
            break
        best, score = moved, better
    if score >= 1:
        rows[:] = best
    return score >= 1


def _moves(rows: np.ndarray, nearest: list[int]) -> Iterator[np.ndarray]:
    moves: list[tuple[tuple[int, ...], float]] = [(_OUTER, 0.7), (_OUTER[2:], 0.6)]
    moves.append(((t.VERTICAL_GAIN, t.COLLECTIVE_BIAS_BANDWIDTH), 0.7))
    for axis in range(3):
        rate_loop = tuple(field + axis for field in _PID)
        moves += [(rate_loop, 0.8), (rate_loop, 1.25), ((t.ATTITUDE_P + axis,), 0.75)]
    for fields, factor in moves:
        yield _moved(rows, sorted(set(nearest)), fields, factor)


def _moved(
    rows: np.ndarray, nearest: list[int], fields: tuple[int, ...], factor: float
) -> np.ndarray:
    moved = rows.copy()
    moved[np.ix_(nearest, fields)] *= factor
    return moved
