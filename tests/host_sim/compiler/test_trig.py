import math
from array import array

import numpy as np
import pytest

from host_sim.compiler.backends import compiled
from tests.host_sim.compiler import samples


def on_board(angles, ys, xs):
    run = compiled("single", (samples.angles,))[samples.angles]
    given = np.column_stack(np.broadcast_arrays(angles, ys, xs)).astype(np.float32)
    results = np.zeros_like(given)
    for row, out in zip(given, results):
        run(row, out)
    return given.astype(float).T, results.astype(float).T


@pytest.mark.parametrize(("span", "error"), [(100.0, 2e-7), (1e4, 5e-7)])
def test_sin_and_cos(span, error):
    (angle, _, _), (sine, cosine, _) = on_board(np.linspace(-span, span, 100_001), 0, 0)
    assert abs(sine - np.sin(angle)).max() < error
    assert abs(cosine - np.cos(angle)).max() < error


def test_atan2_all_round_and_at_every_size():
    turn = np.linspace(-3.14159, 3.14159, 100_001)
    size = 10.0 ** np.random.default_rng(0).uniform(-30, 30, turn.size)
    (_, y, x), (_, _, angle) = on_board(0, size * np.sin(turn), size * np.cos(turn))
    assert abs(angle - np.arctan2(y, x)).max() < 4e-7


def test_small_angles_keep_their_relative_accuracy():
    small = np.geomspace(1e-30, 0.1, 1000)
    (angle, _, _), (sine, _, arctangent) = on_board(small, small, 1)
    assert sine == pytest.approx(np.sin(angle), rel=2e-7, abs=0)
    assert arctangent == pytest.approx(np.arctan(angle), rel=1e-6, abs=0)


def test_zero_is_exact_and_nan_spreads():
    run, out = compiled("single", (samples.angles,))[samples.angles], array("f", [9] * 3)
    run(array("f", [0, 0, 0]), out)
    assert list(out) == [0, 1, 0]
    for y, x in ((math.nan, 1), (1, math.nan), (math.nan, 0), (0, math.nan)):
        run(array("f", [math.nan, y, x]), out)
        assert all(map(math.isnan, out))
