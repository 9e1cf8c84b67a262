"""Steady wind, with the shear and the Dryden turbulence of MIL-F-8785C at low altitude."""

import math

import numpy as np

from host_sim.world.plant.jit import compiled
from host_sim.world.plant.vectors import Vector

_KNOT_M_S = 0.514444
_FOOT_M = 0.3048
_ROUGHNESS_FT = 0.15  # for take-off and landing
_SLOWEST_PASSAGE_M_S = 2.0  # eddies change even around an aircraft that hangs in calm air
_BLOCK_STEPS = 1024

# The filters' states have unit variance, so the height may change freely.
_FIRST, _SECOND, _ROLL = 0, 3, 6  # the first two are each along, across and down

# The standard sets each intensity by a wind speed at 20 ft, in knots.
TURBULENCE = {"none": 0.0, "light": 15.0, "moderate": 30.0, "severe": 45.0}


def shear_share(height_m: float) -> float:
    """Of the wind at 20 ft. The standard's profile holds from 3 to 1,000 ft."""
    height_ft = min(max(height_m / _FOOT_M, 3.0), 1000.0)
    return math.log(height_ft / _ROUGHNESS_FT) / math.log(20 / _ROUGHNESS_FT)


@compiled
def _forget(value: float, scale_lengths: float, noise: float) -> float:
    keep = math.exp(-scale_lengths)
    return keep * value + math.sqrt(1 - keep * keep) * noise


@compiled
def _filter(states: np.ndarray, axis: int, scale_lengths: float, noise: float) -> float:
    """Advance one axis; return the output of the transverse (second-order) Dryden filter."""
    keep = math.exp(-scale_lengths)
    first = states[_FIRST + axis] = _forget(states[_FIRST + axis], scale_lengths, noise)
    second = states[_SECOND + axis] = keep * states[_SECOND + axis] + (1 - keep) * first
    return (math.sqrt(3) * first + (1 - math.sqrt(3)) * second) / math.sqrt(2)


@compiled
def _gusts(
    states: np.ndarray,
    noise: np.ndarray,
    vertical_sigma: float,
    span_m: float,
    height_m: float,
    passed_m: float,
) -> tuple[float, float, float, float]:
    """Along the wind, across it and down, in m/s; and the last one's gradient across the span."""
    height_ft = min(max(height_m / _FOOT_M, 10.0), 1000.0)
    shape = 0.177 + 0.000823 * height_ft
    vertical_m = height_ft * _FOOT_M
    level_m, level_sigma = vertical_m / shape**1.2, vertical_sigma / shape**0.4
    rolling = 0.0
    if span_m:
        states[_ROLL] = _forget(states[_ROLL], math.pi * passed_m / (4 * span_m), noise[0])
        rolling = 0.95 * vertical_sigma / (vertical_m * span_m**2) ** (1 / 3) * states[_ROLL]
    states[_FIRST] = _forget(states[_FIRST], passed_m / level_m, noise[1])
    across = level_sigma * _filter(states, 1, passed_m / level_m, noise[2])
    down = vertical_sigma * _filter(states, 2, passed_m / vertical_m, noise[3])
    return level_sigma * states[_FIRST], across, down, rolling


class Wind:
    def __init__(
        self,
        speed_m_s: float,
        from_rad: float,
        turbulence: str,
        rng: np.random.Generator,
        shear: bool = False,
        span_m: float = 0.0,
    ) -> None:
        """With `shear`, the speed is that at 6 m. Gusts roll a wing of `span_m`."""
        self.rolling: Vector = (0.0, 0.0, 0.0)  # the air's rotation in rad/s, in earth axes
        self._shear, self._span_m = shear, float(span_m)
        self._speed_m_s = speed_m_s
        self._north, self._east = -math.cos(from_rad), -math.sin(from_rad)
        self._vertical_sigma = 0.1 * TURBULENCE[turbulence] * _KNOT_M_S
        self._rng = rng
        self._noise: list[np.ndarray] = []
        first, other = rng.standard_normal((2, 3))
        self._states = np.array([*first, *(first + other) / 2, 0.0])

    def step(self, height_m: float, velocity: Vector, period_s: float) -> Vector:
        """The air's velocity (north, east, down) one period later."""
        speed_m_s = self._speed_m_s * (shear_share(height_m) if self._shear else 1.0)
        north, east = speed_m_s * self._north, speed_m_s * self._east
        if not self._vertical_sigma:
            return (north, east, 0.0)
        if not self._noise:
            self._noise = list(self._rng.standard_normal((_BLOCK_STEPS, 4))[::-1].copy())
        passed_m = period_s * max(math.dist(velocity, (north, east, 0.0)), _SLOWEST_PASSAGE_M_S)
        along, across, down, rolling = _gusts(
            self._states, self._noise.pop(), self._vertical_sigma, self._span_m, height_m, passed_m
        )
        # It rolls about the level way through the air.
        northward, eastward = velocity[0] - north, velocity[1] - east
        rolling /= max(math.hypot(northward, eastward), _SLOWEST_PASSAGE_M_S)
        self.rolling = (rolling * northward, rolling * eastward, 0.0)
        return (
            north + along * self._north - across * self._east,
            east + along * self._east + across * self._north,
            down,
        )
