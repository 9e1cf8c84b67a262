import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from firmware.geography import Origin

DEGREE = 10**7


@pytest.mark.parametrize(
    ("latitude", "north_km", "east_km"),
    [(0, 110.574, 111.320), (45, 111.132, 78.847), (-60, 111.412, 55.800)],
)
def test_the_length_of_a_degree_is_that_of_wgs_84(latitude, north_km, east_km):
    origin = Origin(latitude * DEGREE, 0)
    moved = origin.to_local(latitude * DEGREE + DEGREE // 1000, DEGREE // 1000)
    assert moved == approx((north_km, east_km), abs=0.001)


@pytest.mark.parametrize("side", [1, -1])
def test_the_date_line_is_no_edge(side):
    origin = Origin(0, side * (180 * DEGREE - 100))
    assert origin.to_local(0, -origin.longitude) == approx((0, side * 2.2264), abs=0.001)
    assert origin.to_global(0, side * 2.2264) == (0, -origin.longitude)


@given(
    st.integers(-89 * DEGREE, 89 * DEGREE),
    st.integers(-180 * DEGREE, 180 * DEGREE),
    st.tuples(*[st.floats(-50_000, 50_000)] * 2),
)
def test_there_and_back_is_good_to_a_centimetre(latitude, longitude, point):
    origin = Origin(latitude, longitude)
    assert math.dist(origin.to_local(*origin.to_global(*point)), point) < 0.01
