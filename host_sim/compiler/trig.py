"""The board's sin, cos and atan2: kernel Python, which the compiler traces.

The polynomials are least-maximum-error fits, the sine's moved in its last bits so that cos(0) is 1.
docs/kernels.md gives their accuracy.
"""

import math

from hal.kernel import select

FUNCTIONS = ("sin", "cos", "atan2")

_ROUNDER = 1.5 * 2.0**23  # adding this leaves a single no bits for a fraction
_PI_HIGH = 3.140625  # so few bits that its multiples are exact
_PI_LOW = math.pi - _PI_HIGH
_SINE = (-0.166666552, 0.00833300035, -0.000198058115, 2.59827493e-06)
_ARCTANGENT = (
    -0.33331659,
    0.199627038,
    -0.139765808,
    0.0979423076,
    -0.0577735331,
    0.0230400939,
    -0.00435539348,
)


def _odd_polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """x + c0 x^3 + c1 x^5 + ..."""
    square = x * x
    total = 0.0
    for coefficient in reversed(coefficients):
        total = coefficient + total * square
    return x + x * square * total


def _nearest_whole(x: float) -> float:
    return (x + _ROUNDER) - _ROUNDER


def _sine_beyond(x: float, half_turns: float, sign_turns: float) -> float:
    """sin(x - half_turns pi), negated if `sign_turns` is odd."""
    rest = x - half_turns * _PI_HIGH - half_turns * _PI_LOW
    odd = abs(sign_turns - 2.0 * _nearest_whole(0.5 * sign_turns))
    return _odd_polynomial(rest * (1.0 - 2.0 * odd), _SINE)


def sin(x: float) -> float:
    half_turns = _nearest_whole(x * (1.0 / math.pi))
    return _sine_beyond(x, half_turns, half_turns)


def cos(x: float) -> float:
    half_turns = _nearest_whole(x * (1.0 / math.pi) + 0.5)
    return _sine_beyond(x, half_turns - 0.5, half_turns)


def atan2(y: float, x: float) -> float:
    """Takes -0.0 for 0.0, so the origin gives 0."""
    steep = abs(y) > abs(x)
    small, large = select(steep, abs(x), abs(y)), select(steep, abs(y), abs(x))
    angle = _odd_polynomial(small / select(large == 0.0, 1.0, large), _ARCTANGENT)
    angle = select(steep, 0.5 * math.pi - angle, angle)
    angle = select(x < 0.0, math.pi - angle, angle)
    return select(y < 0.0, -angle, angle)
