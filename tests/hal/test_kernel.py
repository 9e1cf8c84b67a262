import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal import kernel as k


@given(st.floats())
def test_clamp_always_gives_a_number_in_range(x):
    expected = -1 if math.isnan(x) else sorted([-1, x, 2])[1]
    assert k.clamp(x, -1, 2) == k.minimum(k.maximum(x, -1), 2) == expected


def test_nan_gives_way_to_the_limit():
    assert (k.minimum(math.nan, 3), k.maximum(math.nan, 3)) == (3, 3)


def test_sqrt_never_raises():
    assert [k.sqrt(x) for x in (9, 0, -4, math.nan, math.inf)] == [3, 0, 0, 0, math.inf]


@pytest.mark.parametrize(
    ("x", "whole"),
    [(2.9, 2), (-2.9, -2), (True, 1), (math.nan, 0), (math.inf, 2**29), (-1e30, -(2**29))],
)
def test_to_int_truncates_and_saturates(x, whole):
    assert k.to_int(x) == whole


def test_fields_lie_end_to_end_and_store_touches_only_its_own():
    layout = k.Layout()
    _, middle, _ = layout.field(), layout.field(3), layout.field(2)
    values = k.floats(layout.size)
    k.store(values, middle, (1, 2, 2**24 + 1))
    assert list(values) == [0, 1, 2, 2**24, 0, 0]  # single precision, as on a board
    assert list(k.ints(2)) == [0, 0]
