import math

import pytest

from firmware.guidance import corners as c
from firmware.guidance.steering import GOAL, TARGET
from firmware.parameters import TRANS_DECEL, Parameters
from firmware.state import POSITION, STATE, VELOCITY, WIND
from hal.kernel import floats, store

END = (500.0, 0.0, -30.0)


def measured(position, after=END, wind=(0, 0, 0), leg=None):
    """Flying north at 20 m/s, along a line from the origin, able to turn at a radius of 80 m."""
    state, goal, leg = floats(STATE.size), floats(GOAL.size), leg or floats(c.LEG.size)
    parameters = Parameters({}).values
    parameters[TRANS_DECEL], leg[c.TURN_LIMIT_M_S2] = 2, 5 / 0.85
    for array, start, values in (
        (state, POSITION, position),
        (state, VELOCITY, (20, 0, 0)),
        (state, WIND, wind),
        (goal, TARGET, END),
        (leg, c.AFTER, after),
    ):
        store(array, start, values)
    c.measure_leg(state, parameters, goal, leg)
    return leg


def test_a_last_leg_is_flown_to_its_end():
    leg = measured((380, 50, -30 + 312))
    found = [leg[field] for field in (c.AWAY_M, c.MISS_M, c.TO_TURN_M, c.TO_BRAKE_M)]
    assert found == pytest.approx([130, 338, 120, 120 - 100])


@pytest.mark.parametrize("side", [1, -1])
def test_a_square_corner_begins_a_radius_and_a_roll_early(side):
    assert measured((400, 0, 0), (500, side * 400, 0))[c.TO_TURN_M] == pytest.approx(100 - 80 - 14)


@pytest.mark.parametrize("wind", [(6, 0, 0), (-6, 0, 0), (3, -5, 0)])
def test_in_a_wind_the_turn_ends_on_the_next_line(wind):
    airspeed, heading = math.hypot(20 - wind[0], wind[1]), math.atan2(-wind[1], 20 - wind[0])
    north = 400 + measured((400, 0, 0), (500, 400, 0), wind)[c.TO_TURN_M] + 14
    while (speed := airspeed * math.cos(heading) + wind[0]) > 0:
        north, heading = north + 0.002 * speed, heading + 0.002 * 5 / airspeed
    assert north == pytest.approx(500, abs=0.1)


@pytest.mark.parametrize("after", [(500, 150, 0), (900, 20, 0)])
def test_it_does_not_turn_early_for_a_short_leg_or_a_slight_corner(after):
    assert measured((400, 0, 0), after)[c.TO_TURN_M] == pytest.approx(100)


def test_a_circle_is_counted_clockwise():
    leg = measured((500, 80, 0), leg=measured((580, 0, 0)))
    assert leg[c.SWEPT_RAD] == pytest.approx(math.pi / 2)
