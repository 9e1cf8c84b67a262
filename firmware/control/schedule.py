"""Gains and trim for the present airspeed, interpolated between the rows of the schedule."""

from firmware.state import AIRSPEED
from firmware.tuning import FIRST_ROW_SPEED, GAINS, LAST_ROW, ROWS_PER_M_S
from hal.kernel import Floats, Ints, clamp, kernel, minimum, to_int


@kernel
def locate(state: Floats, build: Floats, row: Ints, fraction: Floats) -> None:
    """The row below the airspeed, and how far the airspeed is towards the next."""
    place = clamp(
        (state[AIRSPEED] - build[FIRST_ROW_SPEED]) * build[ROWS_PER_M_S], 0.0, build[LAST_ROW]
    )
    row[0] = to_int(minimum(place, build[LAST_ROW] - 1.0))
    fraction[0] = place - row[0]


@kernel
def interpolate(below: Floats, above: Floats, fraction: Floats, gains: Floats) -> None:
    share = fraction[0]
    for index in range(GAINS.size):
        gains[index] = below[index] + share * (above[index] - below[index])
