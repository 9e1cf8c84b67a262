"""Fits one channel's model to its sweeps, free of the bias that feedback gives.

    angular acceleration = effectiveness x actuator - damping x rate - stiffness x angle

The actuator is the command after backlash, a delay and a first-order lag. Feedback makes the
command depend on gusts and noise, so plain least squares would be biased. The sweep depends on
neither. So the fit makes the model's error uncorrelated with the sweep, in each of a row of short
windows: the method of instrumental variables (Ljung, "System identification", section 7.6).

Gusts also change the effectiveness itself, for seconds on end. That error is shared by neighbouring
windows and leaves the phase alone, and the fit is weighted accordingly.
"""

import functools
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from firmware.control.sweep import SWEEP_S, THRUST, sweep_phase
from host_sim.analysis.identify.sweeps import Sweep

NAMES = ("effectiveness", "lag_s", "delay_s", "damping_per_s", "stiffness_per_s2", "backlash")
EFFECTIVENESS, LAG, DELAY, DAMPING, STIFFNESS, BACKLASH = range(len(NAMES))

_WINDOWS = 14
_LOWEST = (0.02, 0.002, 0.0, -20.0, -2000.0, 0.0)
_HIGHEST = (20.0, 0.4, 0.25, 150.0, 3000.0, 0.3)
_NOISE_DETUNING = np.array([-3.0, -2.0, 2.0, 3.0])  # cycles in a window, away from the sweep
_GUST_S = 5.0  # how long a vertical gust lasts, low down and in hover
_MODEL_ERROR = 0.02  # of each window's response: what so simple a model leaves out
_SIGMAS_95 = 2.1
_UNLIKE_S = 0.004  # between the actuators of two axes


@dataclass(frozen=True)
class Prior:
    """What the file says, and how far that may be out."""

    values: tuple[float, ...]
    sigmas: tuple[float, ...]
    known_delay_s: float  # of the pulses and the IMU, which the fitted delay leaves out
    settling_per_s: float  # how fast crossflow dies away, and with it the stiffness
    wander: float = 0.0  # the share by which gusts change the effectiveness, as a deviation
    # For each servo: its effort for a command on each axis, and its effect on this channel.
    servo_mixer: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    servo_effects: np.ndarray = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Response:
    values: np.ndarray  # by NAMES. Backlash is in efforts
    covariance: np.ndarray
    held_out_r2: float
    frequencies_rad_s: np.ndarray
    measured: np.ndarray  # complex acceleration for each command, in each window
    modelled: np.ndarray

    def interval(self, *indices: int) -> float:
        """Half the width of the 95% interval of the sum of those values."""
        return _SIGMAS_95 * float(np.sqrt(self.covariance[np.ix_(indices, indices)].sum()))


def informed(prior: Prior, other: Prior, fit: Response) -> Prior:
    """Like actuators are about as much slower than their file says on one axis as on another.
    Without that, a lag cannot be told from the short-period motion of a wing.
    """
    values, sigmas = list(prior.values), list(prior.sigmas)
    for index in (LAG, DELAY):
        values[index] = max(values[index] + fit.values[index] - other.values[index], _LOWEST[index])
        spread_s = np.hypot(fit.interval(index) / _SIGMAS_95, _UNLIKE_S)
        sigmas[index] = min(float(spread_s), sigmas[index])
    return replace(prior, values=tuple(values), sigmas=tuple(sigmas))


class _Demodulated:
    def __init__(self, sweep: Sweep, prior: Prior) -> None:
        self._sweep, self._prior = sweep, prior
        age_s, self._step_s = sweep.age_s, float(sweep.age_s[1] - sweep.age_s[0])
        width_s = 2 * SWEEP_S / (_WINDOWS + 1)
        centres = np.arange(1, _WINDOWS + 1) * width_s / 2
        centres = centres[centres + width_s / 2 <= age_s[-1] + 0.1]
        place = (age_s - centres[:, None]) / width_s
        shape = np.where(np.abs(place) < 0.5, np.cos(np.pi * place) ** 2, 0.0)
        self.times_s = sweep.start_s + centres
        self.frequencies = sweep_phase(centres)[1]
        self._waves = shape * np.exp(-1j * sweep_phase(age_s)[0])  # type: ignore[arg-type]
        self._waves -= shape * self._waves.sum(1, keepdims=True) / shape.sum(1, keepdims=True)
        self._waves /= shape.sum(1, keepdims=True)
        self._detuned = np.exp(2j * np.pi * _NOISE_DETUNING[:, None, None] * place) * self._waves
        rate = sweep.response - sweep.response.mean()
        is_thrust = sweep.channel == THRUST
        self._acceleration = (
            rate if is_thrust else scipy.signal.savgol_filter(rate, 5, 4, 1, self._step_s)
        )
        self._rate = 0 * rate if is_thrust else rate
        self._angle = self._lagged(self._rate, 1 / prior.settling_per_s) / prior.settling_per_s
        self.measured = self._waves @ self._acceleration
        self.commanded = self._waves @ sweep.command
        self._efforts = prior.servo_mixer @ sweep.steering
        self._past_backlash = functools.lru_cache(2)(self._command_past_backlash)

    def _command_past_backlash(self, width: float) -> np.ndarray:
        """Servo by servo, since steering about another axis takes up the play too."""
        command = self._sweep.command
        for effect, efforts in zip(self._prior.servo_effects, self._efforts):
            command = command + effect * (_through_backlash(efforts, width) - efforts)
        return command

    def _lagged(self, values: np.ndarray, lag_s: float) -> np.ndarray:
        """Exact for values that are joined by straight lines."""
        keep = np.exp(-self._step_s / lag_s)
        older = lag_s / self._step_s * (1 - keep) - keep
        return scipy.signal.lfilter([1 - keep - older, older], [1, -keep], values - values[0])

    def _steered(self, values: np.ndarray) -> np.ndarray:
        age_s = self._sweep.age_s
        late_s = age_s - values[DELAY] - self._prior.known_delay_s
        actuator = np.interp(late_s, age_s, self._past_backlash(values[BACKLASH]))
        return values[EFFECTIVENESS] * self._lagged(actuator, values[LAG])

    def _error(self, values: np.ndarray) -> np.ndarray:
        resisted = values[DAMPING] * self._rate + values[STIFFNESS] * self._angle
        return self._acceleration + resisted - self._steered(values)

    def steered(self, values: np.ndarray) -> np.ndarray:
        return self._waves @ self._steered(values)

    def errors(self, values: np.ndarray) -> np.ndarray:
        return self._waves @ self._error(values)

    def sigmas(self, values: np.ndarray) -> np.ndarray:
        """Of each part of a window's error, from what lies beside the sweep's frequency."""
        beside = (np.abs(self._detuned @ self._error(values)) ** 2).mean(axis=0) / 2
        beside = scipy.ndimage.uniform_filter1d(beside, 3, mode="nearest")
        return np.sqrt(beside + np.abs(_MODEL_ERROR * self.measured) ** 2 + 1e-9)


def _through_backlash(values: np.ndarray, width: float) -> np.ndarray:
    held, play, result = float(values[0]), width / 2, []
    for value in values.tolist():
        held = (
            value - play if held < value - play else value + play if held > value + play else held
        )
        result.append(held)
    return np.array(result)


def _real(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])


def _whitener(
    parts: list[_Demodulated], values: np.ndarray, used: np.ndarray, wander: float
) -> np.ndarray:
    """Makes the errors of the windows that are `used` independent, and of unit variance."""
    sigmas = np.tile(np.concatenate([part.sigmas(values) for part in parts])[used], 2)
    times_s = np.tile(np.concatenate([part.times_s for part in parts])[used], 2)
    gusty = wander * _real(np.concatenate([part.steered(values) for part in parts])[used])
    covariance = np.outer(gusty, gusty) * np.exp(-np.abs(times_s - times_s[:, None]) / _GUST_S)
    # Windows overlap by half, so each counts for less than a whole observation.
    return np.linalg.inv(np.linalg.cholesky(covariance + np.diag(1.5 * sigmas**2)))


def fit_response(sweeps: list[Sweep], prior: Prior) -> Response:
    """The fit is checked by leaving out every other pair of windows, and predicting those."""
    parts = [_Demodulated(sweep, prior) for sweep in sweeps]
    measured = np.concatenate([part.measured for part in parts])

    def errors(values: np.ndarray) -> np.ndarray:
        return np.concatenate([part.errors(values) for part in parts])

    def solve(start: np.ndarray, used: np.ndarray) -> scipy.optimize.OptimizeResult:
        whiten = _whitener(parts, start, used, prior.wander)

        def residuals(values: np.ndarray) -> np.ndarray:
            scaled = whiten @ _real(errors(values)[used])
            return np.concatenate([scaled, (values - prior.values) / prior.sigmas])

        return scipy.optimize.least_squares(
            residuals, start, bounds=(_LOWEST, _HIGHEST), x_scale=prior.sigmas, xtol=1e-5, ftol=1e-5
        )

    everything = np.ones(len(measured), bool)
    start = np.clip(prior.values, np.add(_LOWEST, 1e-6), _HIGHEST)
    start[DELAY] += 0.01
    start[BACKLASH] = 0.5 * prior.sigmas[BACKLASH]
    result = solve(solve(start, everything).x, everything)
    excess = max(2 * result.cost / max(2 * len(measured) - len(NAMES), 1), 1.0)
    covariance = excess * np.linalg.inv(result.jac.T @ result.jac)

    held = np.arange(len(measured)) // 2 % 2 == 1
    missed = np.where(held, errors(solve(result.x, ~held).x), errors(solve(result.x, held).x))
    held_out_r2 = 1 - float(np.sum(np.abs(missed) ** 2) / np.sum(np.abs(measured) ** 2))
    commanded = np.concatenate([part.commanded for part in parts])
    return Response(
        result.x,
        covariance,
        held_out_r2,
        np.concatenate([part.frequencies for part in parts]),
        measured / commanded,
        (measured - errors(result.x)) / commanded,
    )
