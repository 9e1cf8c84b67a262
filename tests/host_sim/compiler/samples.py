"""Kernels that between them use everything that the rule allows."""

from firmware.maths import from_rotation_vector, multiply, quaternion, rotation_vector, vector
from hal.kernel import (
    Bytes,
    Floats,
    Ints,
    atan2,
    clamp,
    cos,
    kernel,
    maximum,
    minimum,
    select,
    sin,
    sqrt,
    store,
    to_int,
)

STATES = 18
WEIGHTS = (0.25, -1.5, 0.0, 1.0, 1e-3)


@kernel
def turn(attitude: Floats, step: Floats, out: Floats) -> None:
    store(attitude, 0, multiply(quaternion(attitude, 0), from_rotation_vector(vector(step, 0))))
    store(out, 0, rotation_vector(quaternion(attitude, 0)))


@kernel
def primitives(x: Floats, out: Floats, flags: Ints) -> None:
    a, b, c = x[0], x[1], x[2]
    store(out, 0, (sqrt(a), minimum(a, b), maximum(a, b), clamp(a, b, c), abs(a), -b))
    store(out, 6, (select((a < b) & (b <= c) | (a == c), a, b), select(a, b, c), c * (a != b)))
    store(out, 9, (select(a >= 0.0, b, 2.0), select(a <= 0.0, 0.1, c), minimum(0.0, a)))
    store(flags, 0, (to_int(a), to_int(a > b), to_int(b >= c), 123456789, -1))


@kernel
def angles(x: Floats, out: Floats) -> None:
    store(out, 0, (sin(x[0]), cos(x[0]), atan2(x[1], x[2])))


@kernel
def decode(raw: Bytes, out: Floats, counts: Ints, packed: Bytes) -> None:
    for axis in range(3):
        high, low = raw[2 * axis], raw[2 * axis + 1]
        out[axis] = (select(high > 127, high - 256, high) * 256 + low) * 0.01
    counts[0] = select(out[0] > 0.0, to_int(clamp(counts[0], 0, 1000)) + 1, 0)
    out[3] = counts[0] * 0.5 + counts[300]
    packed[0] = to_int(clamp(out[1], 0.0, 255.0))
    packed[1100] = 200
    packed[1] = raw[1500]


@kernel
def shuffle(line: Floats) -> None:
    line[0], line[1] = line[1], line[0]
    line[2] = sum(weight * line[3 + n] for n, weight in enumerate(WEIGHTS))
    for n in range(7, 3, -1):
        line[n] = line[n - 1]
    line[1023] = line[2] / 3.0 + line[600]


@kernel
def predict(covariance: Floats, slopes: Floats, noise: Floats) -> None:
    """F P F' + Q in place, with half of F's rows far from the identity's."""
    size = range(STATES)
    jacobian = [[float(i == j) for j in size] for i in size]
    for i in range(9):
        for k in range(7):
            jacobian[i][i + 3 + k] = slopes[7 * i + k]
    old = [[covariance[STATES * min(i, j) + max(i, j)] for j in size] for i in size]
    half = [[sum(f * p for f, p in zip(row, column)) for column in old] for row in jacobian]
    for i in size:
        for j in range(i, STATES):
            value = sum(a * f for a, f in zip(half[i], jacobian[j])) + (noise[i] if i == j else 0.0)
            covariance[STATES * i + j] = covariance[STATES * j + i] = value


@kernel
def update(covariance: Floats, row: Floats, state: Floats) -> None:
    size = range(STATES)
    spread = [sum(covariance[STATES * i + j] * row[j] for j in size) for i in size]
    inverse = 1.0 / maximum(sum(spread[i] * row[i] for i in size) + row[STATES], 1e-9)
    for i in size:
        gain = spread[i] * inverse
        state[i] += gain * row[STATES + 1]
        for j in range(i, STATES):
            covariance[STATES * i + j] -= gain * spread[j]
            covariance[STATES * j + i] = covariance[STATES * i + j]


KERNELS = (turn, primitives, angles, decode, shuffle, predict, update)
