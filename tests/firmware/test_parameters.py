import math
import re

import numpy as np
import pytest
from pytest import approx

from firmware import parameters as p
from firmware.parameters import TABLE, Parameters


def test_each_is_declared_once_in_full_and_fits_mavlink():
    assert len({row[0] for row in TABLE}) == len(TABLE)
    for name, default, low, high, unit, meaning in TABLE:
        assert re.fullmatch(r"[A-Z][A-Z0-9_]{0,15}", name)
        assert low <= default <= high and unit and meaning, name
        assert Parameters().get(name) == approx(default)


def test_each_offset_points_at_the_parameter_of_its_name():
    for name, offset in vars(p).items():
        if name.isupper() and isinstance(offset, int) and name != "SERVOS":
            assert TABLE[offset][0] == name.replace("SERVO_", "SERVO1_")


def test_limits_are_accepted_even_after_single_precision():
    parameters = Parameters()
    for name, _, low, high, *_ in TABLE:
        for limit in (low, high):
            parameters.set(name.lower(), float(np.float32(limit)))
            assert parameters.get(name) == approx(limit)
    assert parameters.revision == 2 * len(TABLE)


def test_a_refused_value_is_named_and_changes_nothing():
    parameters = Parameters()
    for name, _, low, high, *_ in TABLE:
        for value in (low - 1, high + 1, math.nan, math.inf):
            with pytest.raises(
                ValueError, match=f"^{name} must be .* not {value:g}".replace("+", ".")
            ):
                parameters.set(name, value)
    assert parameters.values == Parameters().values and parameters.revision == 0


@pytest.mark.parametrize(
    ("name", "message"), [("SERVO1_REVERSE", "whole number"), ("NOPE", "no parameter .*NOPE")]
)
def test_half_a_flag_and_an_unknown_name_are_refused(name, message):
    with pytest.raises(ValueError, match=message):
        Parameters({name: 0.5})
