"""Runs a kernel's Python source on NumPy singles. Shares no arithmetic with the tracer."""

import functools
import math
import operator
import random
from array import array

import numpy as np
from hypothesis import strategies as st

from hal import kernel as plain
from host_sim.compiler import trig
from host_sim.compiler.tracer import namespaces_of, swapped


def single(x):
    return x.value if isinstance(x, Single) else np.float32(x)


def literal_zero(x):
    return not isinstance(x, Single) and x == 0


def comparison(test):
    return lambda a, b: Single(test(a.value, single(b)))


class Single:
    """A computed number. A literal zero drops out of sums and wipes out products."""

    def __init__(self, x):
        self.value = single(x)

    def __add__(self, other):
        return self if literal_zero(other) else Single(self.value + single(other))

    def __sub__(self, other):
        return self if literal_zero(other) else Single(self.value - single(other))

    def __rsub__(self, other):
        return -self if literal_zero(other) else Single(single(other) - self.value)

    def __mul__(self, other):
        return 0.0 if literal_zero(other) else Single(self.value * single(other))

    def __truediv__(self, other):
        return Single(self.value / single(other))

    def __rtruediv__(self, other):
        return 0.0 if literal_zero(other) else Single(single(other) / self.value)

    def __neg__(self):
        return Single(-self.value)

    def __abs__(self):
        return Single(abs(self.value))

    def __and__(self, other):
        return Single(bool(self) and bool(other))

    def __or__(self, other):
        return Single(bool(self) or bool(other))

    def __bool__(self):
        return bool(self.value)

    def __float__(self):
        return float(self.value)

    def __int__(self):
        return int(self.value)

    __radd__, __rmul__, __rand__, __ror__ = __add__, __mul__, __and__, __or__
    __lt__, __le__, __gt__ = map(comparison, (operator.lt, operator.le, operator.gt))
    __ge__, __eq__, __ne__ = map(comparison, (operator.ge, operator.eq, operator.ne))


class Memory(list):
    def __init__(self, items):
        super().__init__(map(Single, items))
        self.items = items

    def __setitem__(self, index, x):
        computed = isinstance(x, Single)
        if self.items.typecode == "f":
            self.items[index] = single(x)
        else:
            whole = int(np.clip(np.nan_to_num(float(x)), -(2**31), 2**31 - 1))
            self.items[index] = whole & 255 if self.items.typecode == "B" else whole
        super().__setitem__(index, x if computed else self.items[index])


def _on_singles(name):
    original = getattr(plain, name)
    board = getattr(trig, name) if name in ("sin", "cos", "atan2") else original

    def primitive(*numbers):
        deciding = numbers[:1] if name == "select" else numbers
        if any(isinstance(x, Single) for x in deciding):
            return Single(board(*numbers))
        return original(*numbers)

    return original, primitive


NAMES = ("sqrt", "select", "minimum", "maximum", "clamp", "to_int", "sin", "cos", "atan2")
PRIMITIVES = dict(map(_on_singles, NAMES))


@functools.cache
def _users_of_primitives(kernel):
    ids = set(map(id, PRIMITIVES))
    return [each for each in namespaces_of(kernel) if not ids.isdisjoint(map(id, each.values()))]


def run_in_single(kernel, *arrays):
    users = _users_of_primitives(kernel)
    with np.errstate(all="ignore"), swapped(PRIMITIVES, lambda: users):
        kernel(*map(Memory, arrays))


def exactly(arrays):
    """Comparable with ==: -0.0 differs from 0.0, and all NaNs are alike."""
    return [list(map(repr, items)) for items in arrays]


SPECIAL = {
    "f": (0.0, -0.0, 1.0, -1.0, 1e-45, -1e-38, 3.4e38, -3.4e38, 6e8, math.inf, -math.inf, math.nan),
    "i": (0, 1, -1, 2**24 + 1, 2**31 - 1, -(2**31)),
    "B": (0, 127, 128, 255),
}


def ordinary(typecode, generator, size=1.0):
    if typecode == "f":
        return generator.uniform(-size, size)
    return generator.randrange(256) if typecode == "B" else int(generator.uniform(-4, 4) * size)


@st.composite
def inputs(draw, arguments):
    """Ordinary numbers of one magnitude, with a share of special ones and a few of any kind."""
    generator = random.Random(draw(st.integers(0, 2**32)))
    size = draw(st.sampled_from((1.0, 30.0, 1e-3, 1e5)))
    share = draw(st.sampled_from((0.0, 0.01, 0.2, 1.0)))
    arrays = []
    for argument in arguments:
        code = argument.typecode
        items = array(code)
        for _ in range(argument.size):
            special = generator.random() < share
            items.append(
                generator.choice(SPECIAL[code]) if special else ordinary(code, generator, size)
            )
        if code == "f" and items:
            for x in draw(st.lists(st.floats(width=32), max_size=2)):
                items[generator.randrange(len(items))] = x
        arrays.append(items)
    return arrays


def copies(arrays):
    return [items[:] for items in arrays]
