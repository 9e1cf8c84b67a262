"""Decides whether the motors may turn."""

from firmware.estimation.estimator import Estimator
from firmware.guidance.navigator import Navigator
from firmware.maths import body_axes, quaternion
from firmware.state import ATTITUDE
from hal.kernel import Ints
from hal.outputs import MOTOR_OFF_US, MOTORS

_UPRIGHT_COSINE = 0.9  # 26 degrees


class Supervisor:
    def __init__(self, estimator: Estimator, navigator: Navigator) -> None:
        self.armed = False
        self._estimator = estimator
        self._navigator = navigator

    def arming_problem(self) -> str | None:
        estimator = self._estimator
        if not estimator.aligned:
            return "not aligned yet: keep the aircraft still"
        if not estimator.has_position():
            return "no GPS position"
        if -body_axes(quaternion(estimator.state, ATTITUDE))[0][2] < _UPRIGHT_COSINE:
            return "not standing on its tail"
        return None

    def arm(self) -> str | None:
        """Start the motors at idle and take this place as home, or return why not."""
        if self.armed:
            return None
        problem = self.arming_problem()
        if problem is None:
            self._navigator.reset()
            self.armed = True
        return problem

    def disarm(self) -> None:
        """Stop the motors, wherever the aircraft is."""
        self.armed = False
        self._navigator.reset()

    def gate_motors(self, pulses_us: Ints) -> None:
        """The last word before the outputs, whatever guidance and control have asked for."""
        if not self.armed:
            for slot in range(MOTORS):
                pulses_us[slot] = MOTOR_OFF_US
