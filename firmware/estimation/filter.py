"""The Kalman filter's arrays, and what an aid may do to them."""

from firmware.estimation import kalman
from firmware.estimation.inertial import HISTORY_SIZE
from firmware.estimation.kalman import forget, fuse, place
from firmware.state import ATTITUDE, BARO_BIAS, STATE
from hal.kernel import Floats, Ints, floats, ints, kernel, select, to_int

_HUGE = 1e15


@kernel
def keep_finite(state: Floats, covariance: Floats, spare: Floats, finite: Ints) -> None:
    """Copy a sound state to `spare`, or put the last sound one back."""
    variances = sum([abs(covariance[place(n, n)]) for n in range(kalman.SIZE)])
    sound = variances + sum([abs(state[n]) for n in range(STATE.size)]) < _HUGE
    finite[0] = to_int(sound)
    for index in range(STATE.size):
        # Only what the filter estimates is kept. The rest is worked out again at the next tick.
        last = spare[index] if index <= BARO_BIAS else 0.0
        state[index] = spare[index] = select(sound, state[index], last)


class Filter:
    """An aid fills `observation` with a kernel, and calls `fuse`."""

    def __init__(self) -> None:
        self.state = floats(STATE.size)
        self.state[ATTITUDE] = 1
        self.covariance = floats(kalman.COVARIANCE_SIZE)
        self.history = floats(HISTORY_SIZE)
        self.observation = floats(kalman.OBSERVATION.size)
        self.rejections = 0
        self._spare = self.state[:]
        self._verdict = ints(1)

    def fuse(self) -> int:
        """Return 1 if the observation was believed, and 0 if it was too far out."""
        fuse(self.observation, self.covariance, self.state, self._verdict)
        self.rejections += 1 - self._verdict[0]
        return self._verdict[0]

    def variance(self, error: int) -> float:
        return self.covariance[place(error, error)]

    def widen(self, first: int, count: int, sigma: float) -> None:
        """Add independent doubt to `count` errors."""
        variance = sigma * sigma
        for error in range(first, first + count):
            self.covariance[place(error, error)] += variance

    def forget(self, first: int, count: int, sigma: float) -> None:
        """Start `count` errors afresh, after their states have been set."""
        for error in range(first, first + count):
            forget(self.covariance, error, sigma)

    def has_broken(self) -> bool:
        """If NaN has got in, go back to the last sound state. The covariance is then lost."""
        keep_finite(self.state, self.covariance, self._spare, self._verdict)
        if self._verdict[0]:
            return False
        for index in range(HISTORY_SIZE):
            self.history[index] = 0
        return True
