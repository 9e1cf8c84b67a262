"""Gains for the PID wing modes, from each loop's ultimate gain and period at the cruise speed."""

import math
from dataclasses import dataclass

import numpy as np

from firmware import tuning as t
from firmware.control.cruise import DERIVATIVE_FILTER_RAD_S
from host_sim.airframes import Airframe
from host_sim.errors import InputError
from host_sim.plant.model import GRAVITY, Model
from host_sim.tuning.inverse import invert
from host_sim.tuning.linear import OUTPUTS, linear_firmware, linear_plant
from host_sim.tuning.trim import Trim, trim_at

# Shares of the ultimate gain and period: proportional gain, integral time, derivative time.
RULES = {"Tyreus-Luyben": (1 / 2.2, 2.2, 1 / 6.3), "Ziegler-Nichols": (0.6, 1 / 2, 1 / 8)}
_FLOWN_RULE = "Tyreus-Luyben"


@dataclass(frozen=True)
class Loop:
    name: str
    sees: tuple[float, float]  # weights of the height and airspeed errors
    ultimate_gain: float
    ultimate_period_s: float
    feed: tuple[float, float, float] = (0.0, 0.0, 0.0)  # per climb, acceleration and airspeed

    def gains(self, rule: str = _FLOWN_RULE) -> tuple[float, float, float]:
        """Proportional, integral and derivative."""
        share, integral, derivative = RULES[rule]
        gain, period_s = share * self.ultimate_gain, self.ultimate_period_s
        return gain, gain / (integral * period_s), gain * derivative * period_s


@dataclass(frozen=True)
class WingMode:
    nose: Loop
    throttle: Loop

    def packed(self) -> list[float]:
        values = [
            x
            for loop in (self.nose, self.throttle)
            for x in (*loop.sees, *loop.gains(), *loop.feed)
        ]
        assert len(values) == 2 * t.LOOP.size
        return values


def design_wing_modes(
    airframe: Airframe,
    model: Model,
    cruise: Trim,
    rate_hz: int,
    pid_hz: float,
    build: list[float],
    rows: list[list[float]],
) -> list[WingMode]:
    """The nose loop is the quicker, so it is tuned first and is closed while the throttle's is."""
    frequencies = np.geomspace(0.3, min(math.pi * pid_hz, 40), 200)
    response = _sampled_response(model, cruise, rate_hz, pid_hz, build, rows, frequencies)
    kinetic_m = cruise.airspeed_m_s / GRAVITY  # height that is worth 1 m/s
    slopes = invert(airframe, model, cruise).slopes
    faster = trim_at(airframe, model, cruise.airspeed_m_s + 1, cruise)
    per_airspeed = (faster.nose_rad - cruise.nose_rad, faster.collective - cruise.collective)
    feeds = [(slopes[n, 2], slopes[n, 0], per_airspeed[n]) for n in range(2)]
    none = (0.0, 0.0, 0.0)
    plans = (
        (("airspeed by nose", (0.0, -1.0), none), ("height by throttle", (1.0, 0.0), none)),
        (("height by nose", (1.0, 0.0), none), ("airspeed by throttle", (0.0, 1.0), none)),
        (
            ("energy balance by nose", (1.0, -kinetic_m), feeds[0]),
            ("total energy by throttle", (1.0, kinetic_m), feeds[1]),
        ),
    )
    modes = []
    for (nose_name, nose_sees, nose_feed), (name, sees, feed) in plans:
        (nose_nose, nose_throttle), (throttle_nose, throttle_throttle) = np.einsum(
            "lo,foi->lif", np.array([nose_sees, sees]), response
        )
        nose = Loop(nose_name, nose_sees, *ultimate(frequencies, nose_nose), nose_feed)
        p, i, d = nose.gains()
        s = 1j * frequencies
        pid = p + i / s + d * s / (1 + s / DERIVATIVE_FILTER_RAD_S)
        remaining = throttle_throttle - throttle_nose * pid * nose_throttle / (1 + pid * nose_nose)
        modes.append(WingMode(nose, Loop(name, sees, *ultimate(frequencies, remaining), feed)))
    if not all(loop.ultimate_gain < math.inf for m in modes for loop in (m.nose, m.throttle)):
        raise InputError(f"{airframe.name}: the nose or the throttle has no effect at cruise_m_s")
    return modes


def ultimate(frequencies: np.ndarray, response: np.ndarray) -> tuple[float, float]:
    """The least proportional gain that makes the loop ring for ever, and the period in s."""
    before = np.flatnonzero((response.imag[:-1] * response.imag[1:] < 0) & (response.real[1:] < 0))
    if not len(before):  # a sampled loop rings at the Nyquist frequency, if not sooner
        return 1 / abs(response[-1]), 2 * math.pi / frequencies[-1]
    at = before[np.abs(response[before]).argmax()]
    share = response.imag[at] / (response.imag[at] - response.imag[at + 1])
    size = abs(response[at] + share * (response[at + 1] - response[at]))
    return 1 / size, 2 * math.pi / (frequencies[at] + share * np.diff(frequencies)[at])


def _sampled_response(
    model: Model,
    cruise: Trim,
    rate_hz: int,
    pid_hz: float,
    build: list[float],
    rows: list[list[float]],
    frequencies: np.ndarray,
) -> np.ndarray:
    """By frequency: (height, airspeed) per (nose, collective), with the attitude loop closed."""
    ap, bp, cp = linear_plant(model, cruise, 1 / rate_hz)
    ac, bc, cc, dc = linear_firmware(rate_hz, build, rows, cruise, direct=True)
    a = np.block([[ap + bp @ dc[:, :OUTPUTS] @ cp, bp @ cc], [bc[:, :OUTPUTS] @ cp, ac]])
    b = np.vstack([bp @ dc[:, OUTPUTS:], bc[:, OUTPUTS:]])
    # Each command is held for a whole period of the PID loops.
    ticks = max(round(rate_hz / pid_hz), 1)
    held = np.linalg.matrix_power(np.block([[a, b], [np.zeros((2, len(a))), np.eye(2)]]), ticks)
    shifts = np.exp(1j * frequencies * ticks / rate_hz)[:, None, None] * np.eye(len(a))
    states = np.linalg.solve(shifts - held[:-2, :-2], held[:-2, -2:])
    return np.stack([-states[:, 2], states[:, 3]], axis=1)
