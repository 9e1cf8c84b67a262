"""Stability margins of the whole closed loop: the plant, its lags and delays, and the firmware."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from hal.outputs import MOTORS, SLOTS
from host_sim.design.tuning.inverse import invert
from host_sim.design.tuning.linear import OUTPUTS, linear_firmware, linear_plant
from host_sim.design.tuning.trim import (
    AXES,
    BRANCHES_APART_RAD,
    Trim,
    solve_trim,
    trims_with_midpoints,
)
from host_sim.world.plant import model as plant

if TYPE_CHECKING:
    from host_sim.design.tuning.schedule import Design

LOOPS = ("thrust", *AXES)
LEAST_GAIN_MARGIN_DB = 6.0
LEAST_PHASE_MARGIN_DEG = 30.0

_NEUTRAL_PER_S = 0.02  # drift along the track, and heading in hover, are meant to be free


@dataclass(frozen=True)
class Margin:
    gain_db: float  # the smaller of the rise and the fall in gain that would destabilise it
    phase_deg: float
    crossover_rad_s: float

    @property
    def share(self) -> float:
        """Of what is asked."""
        return min(self.gain_db / LEAST_GAIN_MARGIN_DB, self.phase_deg / LEAST_PHASE_MARGIN_DEG)


@dataclass(frozen=True)
class Point:
    trim: Trim
    is_row: bool  # otherwise half way between two
    stable: bool
    margins: dict[str, Margin]  # each loop broken at the actuators, with the others closed
    growth_per_s: float = 0.0  # of the least stable mode

    @property
    def score(self) -> float:
        """The least margin, as a share of what is asked. Negative if it is unstable."""
        return self.margins[self.weakest_loop].share if self.stable else -self.growth_per_s

    @property
    def weakest_loop(self) -> str:
        return min(self.margins, key=lambda name: self.margins[name].share)

    @property
    def passes(self) -> bool:
        return self.score >= 1


def verify(design: Design) -> list[Point]:
    """Margins at each row of the schedule and half way between, except in the stalled band."""
    return [checker.point(design.rows) for checker in checkers(design).values()]


def checkers(design: Design) -> dict[int, Checker]:
    """By half rows."""
    model = plant.build_model(design.airframe)
    low, high = design.stalled_band or (0.0, 0.0)
    return {
        index: Checker(design, model, _as_scheduled(design, model, trim, index), index % 2 == 0)
        for index, trim in enumerate(trims_with_midpoints(design.airframe, model, design.trims))
        if not low + 1e-6 < trim.airspeed_m_s < high - 1e-6
    }


def _as_scheduled(design: Design, model: plant.Model, trim: Trim, index: int) -> Trim:
    """Another plant than the schedule's may still have a stalled trim where it is on the wing."""
    row = design.trims[index // 2]
    if trim.pitch_rad - row.pitch_rad < BRANCHES_APART_RAD:
        return trim
    return solve_trim(design.airframe, model, trim.airspeed_m_s, row) or trim


def shortfall(points: list[Point]) -> str:
    """In words, or empty if every point passes."""
    failed = ", ".join(f"{point.trim.airspeed_m_s:.1f}" for point in points if not point.passes)
    least = f"{LEAST_GAIN_MARGIN_DB:.0f} dB or {LEAST_PHASE_MARGIN_DEG:.0f} deg"
    return failed and f"less than {least} of margin at {failed} m/s"


class Checker:
    """The plant around one trim, on which schedules can be tried."""

    def __init__(self, design: Design, model: plant.Model, trim: Trim, is_row: bool) -> None:
        self._design, self._trim, self._is_row = design, trim, is_row
        self._plant = linear_plant(model, trim, 1 / design.rate_hz)
        thrust = np.where(np.arange(SLOTS) < MOTORS, trim.efforts, 0)
        self._directions = np.column_stack([thrust, invert(design.airframe, model, trim).mixer])

    def point(self, rows: list[list[float]]) -> Point:
        design, (ap, bp, cp) = self._design, self._plant
        period_s = 1 / design.rate_hz
        ac, bc, cc, dc = linear_firmware(design.rate_hz, design.build, rows, self._trim)
        bc, dc = bc[:, :OUTPUTS], dc[:, :OUTPUTS]
        closed = np.block([[ap + bp @ dc @ cp, bp @ cc], [bc @ cp, ac]])
        growth_per_s = math.log(np.abs(np.linalg.eigvals(closed)).max()) / period_s

        inject = np.vstack([bp, np.zeros((len(ac), SLOTS))]) @ self._directions
        extract = np.linalg.pinv(self._directions) @ np.hstack([dc @ cp, cc])
        frequencies = np.geomspace(0.05, 0.95 * math.pi / period_s, 150)
        # In Schur form each frequency takes only a triangular solve.
        upper, basis = scipy.linalg.schur(closed, output="complex")
        inject, extract = basis.conj().T @ inject, extract @ basis
        shifts = np.exp(1j * frequencies * period_s)[:, None]
        solved = np.zeros((len(upper), len(frequencies), len(LOOPS)), complex)
        for n in reversed(range(len(upper))):
            known = np.tensordot(upper[n, n + 1 :], solved[n + 1 :], 1)
            solved[n] = (inject[n] + known) / (shifts - upper[n, n])
        returned = np.einsum("ln,nfl->lf", extract, solved)
        margins = {name: margin_of(frequencies, -r / (1 + r)) for name, r in zip(LOOPS, returned)}
        return Point(self._trim, self._is_row, growth_per_s < _NEUTRAL_PER_S, margins, growth_per_s)


def margin_of(frequencies: np.ndarray, loop: np.ndarray) -> Margin:
    """The worst margins over every crossing of a negative-feedback loop's frequency response."""

    def crossings(of: np.ndarray, values: np.ndarray) -> np.ndarray:
        before = np.flatnonzero(of[:-1] * of[1:] < 0)
        share = of[before] / (of[before] - of[before + 1])
        return values[before] + share * (values[before + 1] - values[before])

    opposed = -crossings(loop.imag, loop.real)
    gain_db = np.abs(20 * np.log10(opposed[opposed > 0])).min(initial=math.inf)
    size = np.log(np.abs(loop) + 1e-12)
    phase_deg = np.abs(np.angle(-crossings(size, loop), deg=True)).min(initial=math.inf)
    return Margin(gain_db, phase_deg, crossings(size, frequencies).max(initial=0.0))
