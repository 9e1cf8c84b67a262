import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from matplotlib.path import Path

from firmware.safety import fence as f
from tests.firmware.safety.support import circle, fence_of, polygon
from tests.flights.support import MAP, item

SQUARE = [(100, 100), (100, -100), (-100, -100), (-100, 100)]
# On a grid, so that many points are exactly level with a corner.
points = st.tuples(*[st.integers(-8, 8).map(lambda n: 250.0 * n)] * 2)


def fenced(*shapes):
    fence = f.Fence()
    assert fence.replace(fence_of(*shapes)) is None
    return lambda north, east: fence.allows(MAP, north, east)


def distance_to_outline(corners, point):
    starts = np.array(corners)
    edges = np.roll(starts, -1, axis=0) - starts
    along = ((point - starts) * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-9)
    return np.linalg.norm(starts + along.clip(0, 1)[:, None] * edges - point, axis=1).min()


@given(st.lists(points, min_size=3, max_size=12), st.lists(points, min_size=10, max_size=30))
def test_polygons_agree_with_matplotlib(corners, places):
    inside, outside = fenced(polygon(corners)), fenced(polygon(corners, f.STAY_OUTSIDE_POLYGON))
    for north, east in places:
        if distance_to_outline(corners, (north, east)) > 0.1:
            expected = Path(corners).contains_point((north, east))
            north = MAP.to_local(*MAP.to_global(north, 0))[0]  # rounded as the corners are
            assert (inside(north, east), outside(north, east)) == (expected, not expected)


@given(points, st.floats(1, 3000), points)
def test_circles(centre, radius, place):
    assume(abs(math.dist(centre, place) - radius) > 0.05)
    expected = math.dist(centre, place) < radius
    assert fenced(circle(*centre, radius))(*place) == expected
    assert fenced(circle(*centre, radius, f.STAY_OUTSIDE_CIRCLE))(*place) != expected


def test_any_enclosure_will_do_but_no_exclusion():
    allows = fenced(
        circle(50, 0, 10, f.STAY_OUTSIDE_CIRCLE),
        [item(f.RETURN_POINT, 900, 0)],
        polygon(SQUARE),
        circle(200, 0, 120),
    )
    assert [allows(north, 0) for north in (0, 50, 250, 400, 900)] == [1, 0, 1, 0, 0]
    assert fenced()(1e5, 0)


@pytest.mark.parametrize(
    ("items", "reason"),
    [
        (polygon(SQUARE)[:3], "all present"),
        (polygon(SQUARE[:2]), "3 or more"),
        ([item(f.STAY_INSIDE_POLYGON, 0, params=(3.5,))] * 6, "3 or more"),
        ([item(f.STAY_INSIDE_POLYGON, 0, params=(math.nan,))] * 3, "3 or more"),
        (polygon(SQUARE)[:3] + circle(0, 0, 4), "item 3: not a corner"),
        (circle(0, 0, 0), "needs a radius"),
        (circle(0, 0, math.nan), "needs a radius"),
        ([item(16, 0)], "command 16 is not a fence"),
        (circle(0, 0, 5) * 101, "at most 100"),
    ],
)
def test_a_malformed_fence_leaves_the_old_one(items, reason):
    fence = f.Fence()
    fence.replace(fence_of(circle(0, 0, 10)))
    assert reason in fence.replace(fence_of(items))
    assert fence.allows(MAP, 9, 0) and not fence.allows(MAP, 11, 0)
    fence.replace(fence_of(circle(0, 0, 20)))
    assert fence.allows(MAP, 11, 0)
