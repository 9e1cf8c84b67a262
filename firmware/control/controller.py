"""The control stages and the arrays that they share."""

from firmware.control.allocation import allocate, follow_commands
from firmware.control.attitude import attitude_to_spin_up
from firmware.control.force import velocity_to_attitude
from firmware.control.schedule import interpolate, locate
from firmware.control.signals import CONTROL, DEMAND, PERIOD, PRESENT_COLLECTIVE, TARGET
from firmware.tuning import GAINS, TRIM_COLLECTIVE, TRIM_EFFORTS, Tuning
from hal.kernel import Floats, floats, ints, kernel
from hal.outputs import SLOTS


@kernel
def clear(gains: Floats, control: Floats, efforts: Floats) -> None:
    """Forget everything learnt, and expect trim, so that nothing builds up on the ground."""
    for index in range(PERIOD + 1, CONTROL.size):
        control[index] = 1.0 if index == TARGET else 0.0
    control[PRESENT_COLLECTIVE] = gains[TRIM_COLLECTIVE]
    for slot in range(SLOTS):
        efforts[slot] = gains[TRIM_EFFORTS + slot]


class Controller:
    def __init__(self, tuning: Tuning) -> None:
        self.demand = floats(DEMAND.size)
        self.gains = floats(GAINS.size)
        self.control = floats(CONTROL.size)
        self.control[PERIOD] = 1 / tuning.rate_hz
        self.efforts = floats(SLOTS)
        self._tuning = tuning
        self._row = ints(1)
        self._fraction = floats(1)

    def schedule(self, state: Floats) -> None:
        rows = self._tuning.rows
        locate(state, self._tuning.build, self._row, self._fraction)
        row = self._row[0]
        interpolate(rows[row], rows[row + 1], self._fraction, self.gains)

    def rest(self) -> None:
        clear(self.gains, self.control, self.efforts)

    def steer(self, state: Floats) -> None:
        velocity_to_attitude(state, self.gains, self.demand, self.control)
        attitude_to_spin_up(state, self.gains, self.control)

    def allocate(self) -> None:
        allocate(self.gains, self.control)
        follow_commands(self._tuning.build, self.control, self.efforts)
