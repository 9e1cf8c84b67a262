"""Wins back margin where loops that were each designed alone disturb one another."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from firmware import tuning as t
from host_sim.design.tuning.band import may_be_passed
from host_sim.design.tuning.margins import Checker, Point, checkers

if TYPE_CHECKING:
    from host_sim.design.tuning.schedule import Design

_MOST_MOVES = 5  # at one point. An aircraft that needs more would be too slack to fly
_MOST_SPARE_MOVES = 2
_ENOUGH = 1.03  # a little to spare, for what the next point does to the row that they share
_OUTER = (t.LEVEL_GAIN, t.HEADING_GAIN, t.PITCH_BIAS_BANDWIDTH, t.SIDE_FORCE_BANDWIDTH)


def retune(design: "Design") -> tuple[list[list[float]], list[Point]]:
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
        points = _add_spare(every, rows, points, wanted)
    return rows.tolist(), points


def _add_spare(
    every: dict[int, Checker], rows: np.ndarray, points: list[Point], wanted: float
) -> list[Point]:
    """Moves `rows` towards the `wanted` score, worst point first, without robbing a neighbour."""
    found = dict(zip(every, points))
    for _ in range(_MOST_SPARE_MOVES):
        for index in sorted(every, key=lambda index: found[index].score):
            if not 1 <= found[index].score < wanted:
                continue
            nearest = [index // 2, (index + 1) // 2]
            sharing = [n for n in every if 2 * nearest[0] - 1 <= n <= 2 * nearest[1] + 1]
            tried = [(every[index].point(m.tolist()).score, m) for m in _moves(rows, nearest)]
            for better, moved in sorted(tried, key=lambda each: -each[0]):
                if better < found[index].score + 0.02:
                    break
                after = {n: every[n].point(moved.tolist()) for n in sharing}
                if all(after[n].score >= min(found[n].score, better, wanted) for n in sharing):
                    rows[:], found = moved, found | after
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
        rate_loop = (t.RATE_P + axis, t.RATE_I + axis, t.RATE_D + axis)
        moves += [(rate_loop, 0.8), (rate_loop, 1.25), ((t.ATTITUDE_P + axis,), 0.75)]
    for fields, factor in moves:
        moved = rows.copy()
        moved[np.ix_(sorted(set(nearest)), fields)] *= factor
        yield moved
