"""Fits each axis to flights that had no sweeps, by least squares. Feedback biases this.

Angular acceleration is regressed on the delayed and lagged commands, and on the motion. Both sides
pass the same low-pass filter. The delay and the lag are those that fit best. A further term is kept
if it helps to predict the stretches that are left out of the fit in turn.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy

from host_sim.analysis.identify.tables import Table

_DELAYS_S = (0.0, 0.004, 0.008, 0.016, 0.024, 0.032, 0.045, 0.06, 0.08)
_LAGS_S = (0.0, 0.01, 0.02, 0.04, 0.07, 0.11)
_CUTOFF_HZ = (4.0, 10.0)  # a twentieth of the sample rate, within these
_TRIMMED_S = 0.5  # at each end, where the filter has not settled
_FOLDS = 4
_EXTRAS = ("lead", "square", "gyroscopic", "flow")
_WORTH_A_TERM = 0.003  # of R^2


@dataclass(frozen=True)
class Fit:
    axis: int
    delay_s: float
    lag_s: float
    extras: tuple[str, ...]
    weights: np.ndarray  # of the commands, the three rates, a constant and the extras
    spread: np.ndarray  # half the 95% interval of each
    held_out_r2: float
    fitted_r2: float
    centres: np.ndarray  # of the commands

    def predict(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The measured angular acceleration, and the modelled."""
        terms = _terms(table, self.centres, self.delay_s, self.lag_s, self.extras)
        return _acceleration(table, self.axis), terms @ self.weights

    def score(self, tables: list[Table]) -> float:
        return _r2(*map(np.concatenate, zip(*map(self.predict, tables))))


def _r2(measured: np.ndarray, modelled: np.ndarray) -> float:
    return 1 - float(np.mean((measured - modelled) ** 2) / max(np.var(measured), 1e-12))


def _smoothed(table: Table, values: np.ndarray) -> np.ndarray:
    rate_hz = 1 / table.step_s
    cutoff_hz = min(float(np.clip(rate_hz / 20, *_CUTOFF_HZ)), 0.4 * rate_hz)
    trimmed = max(round(_TRIMMED_S * rate_hz), 1)
    filtered = scipy.signal.filtfilt(*scipy.signal.butter(2, cutoff_hz, fs=rate_hz), values, axis=0)
    return filtered[trimmed:-trimmed]


def _acceleration(table: Table, axis: int) -> np.ndarray:
    return _smoothed(table, np.gradient(table.rates[:, axis], table.step_s))


def _terms(
    table: Table, centres: np.ndarray, delay_s: float, lag_s: float, extras: tuple[str, ...]
) -> np.ndarray:
    rows, rates = np.arange(len(table.rates)), table.rates
    late = [np.interp(rows - delay_s / table.step_s, rows, c) for c in table.commands.values()]
    commands, keep = np.transpose(late) - centres, lag_s / (lag_s + table.step_s)
    lagged = commands[0] + scipy.signal.lfilter(
        [1 - keep], [1, -keep], commands - commands[0], axis=0
    )
    flow = np.zeros((len(rows), 3)) if table.flow is None else table.flow
    more = {
        "lead": lambda: np.gradient(lagged, table.step_s, axis=0),  # a rotor's own inertia
        "square": lambda: lagged**2,
        "gyroscopic": lambda: rates * np.roll(rates, 1, axis=1),
        "flow": lambda: np.hstack([flow, flow * np.abs(flow)]),
    }
    columns = [lagged, rates, np.ones((len(rows), 1)), *(more[name]() for name in extras)]
    return _smoothed(table, np.hstack(columns))


def _around(time_s: float) -> set[float]:
    return {round(max(time_s + step_s, 0.0), 3) for step_s in (-0.004, 0.0, 0.004, 0.008)}


def fit_axes(tables: list[Table]) -> list[Fit]:
    centres = np.vstack([np.column_stack(list(t.commands.values())) for t in tables]).mean(axis=0)
    measured = np.column_stack(
        [np.concatenate([_acceleration(table, axis) for table in tables]) for axis in range(3)]
    )
    lengths = [len(_acceleration(table, 0)) for table in tables]
    folds = np.concatenate([np.arange(length) * _FOLDS // length for length in lengths])

    def fits(delay_s: float, lag_s: float, extras: tuple[str, ...]) -> list[Fit]:
        terms = np.vstack([_terms(table, centres, delay_s, lag_s, extras) for table in tables])
        sizes = np.sqrt(np.mean(terms**2, axis=0)) + 1e-12
        terms, predicted = terms / sizes, np.zeros_like(measured)
        parts = [terms[folds == fold] for fold in range(_FOLDS)]
        squares = np.array(
            [part.T @ part + 1e-7 * len(part) * np.eye(len(sizes)) for part in parts]
        )
        products = np.array([part.T @ measured[folds == n] for n, part in enumerate(parts)])
        without = np.linalg.solve(squares.sum(0) - squares, products.sum(0) - products)
        for fold, part in enumerate(parts):
            predicted[folds == fold] = part @ without[fold]
        weights = np.linalg.solve(squares.sum(0), products.sum(0)) / sizes[:, None]
        spread = 3.18 * np.sqrt(_FOLDS - 1) * without.std(axis=0) / sizes[:, None]  # jackknife
        fitted = terms @ (weights * sizes[:, None])
        scores = [
            [_r2(measured[:, n], each[:, n]) for each in (predicted, fitted)] for n in range(3)
        ]
        return [
            Fit(n, delay_s, lag_s, extras, weights[:, n], spread[:, n], unseen, seen, centres)
            for n, (unseen, seen) in enumerate(scores)
        ]

    grid = [fits(*timing, ()) for timing in itertools.product(_DELAYS_S, _LAGS_S)]
    chosen = []
    for axis in range(3):
        best = max((each[axis] for each in grid), key=lambda fit: fit.fitted_r2)
        for extra in _EXTRAS:
            richer = fits(best.delay_s, best.lag_s, (*best.extras, extra))[axis]
            best = richer if richer.held_out_r2 > best.held_out_r2 + _WORTH_A_TERM else best
        near = itertools.product(_around(best.delay_s), _around(best.lag_s))
        finer = [fits(*timing, best.extras)[axis] for timing in near]
        chosen.append(max(finer, key=lambda fit: fit.fitted_r2))
    return chosen
