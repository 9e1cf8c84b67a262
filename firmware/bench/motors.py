"""Motor runs on the bench. The limits are kept here, whatever the host asks for."""

from hal.board import Board
from hal.clock import elapsed_us
from hal.kernel import Ints
from hal.outputs import MOTOR_FULL_US, MOTOR_IDLE_US, MOTOR_OFF_US, MOTORS

MOST_THROTTLE = 0.3
LONGEST_TEST_S = 10
LONGEST_CALIBRATION_S = 20
LEASE_US = 500_000  # the host's silence that stops the motors


class MotorRun:
    """`ending` says why the last run stopped."""

    def __init__(self, board: Board, pulses_us: Ints) -> None:
        self.running = False
        self.ending = ""
        self._board = board
        self._pulses_us = pulses_us
        self._start_us = self._heard_us = self._duration_us = 0
        self._next: tuple[range, int] | None = None
        self.stop("")

    def prepare_test(self, motor: int, throttle: float, seconds: float) -> None:
        if not 0 <= throttle <= MOST_THROTTLE:
            raise ValueError(f"the throttle must be from 0 to {MOST_THROTTLE}")
        if not 0 <= motor < MOTORS:
            raise ValueError("there is no such motor")
        pulse_us = MOTOR_IDLE_US + round(throttle * (MOTOR_FULL_US - MOTOR_IDLE_US))
        self._prepare(range(motor, motor + 1), pulse_us, seconds, LONGEST_TEST_S)

    def prepare_calibration(self, seconds: float) -> None:
        self._prepare(range(MOTORS), MOTOR_FULL_US, seconds, LONGEST_CALIBRATION_S)

    def begin(self) -> None:
        """Start what has been prepared, if anything."""
        if self._next:
            slots, pulse_us = self._next
            self._next = None
            self._board.set_armed(True)
            self.running = True
            self._start_us = self._heard_us = self._board.ticks_us()
            for slot in slots:
                self._pulses_us[slot] = pulse_us

    def renew(self) -> None:
        self._heard_us = self._board.ticks_us()

    def update(self) -> None:
        now_us = self._board.ticks_us()
        if self.running and elapsed_us(now_us, self._start_us) >= self._duration_us:
            self.stop("finished")
        elif self.running and elapsed_us(now_us, self._heard_us) > LEASE_US:
            self.stop("the host went silent")

    def stop(self, ending: str) -> None:
        for slot in range(MOTORS):
            self._pulses_us[slot] = MOTOR_OFF_US
        if self.running:
            self._board.outputs.stop()
            self._board.set_armed(False)
            self.running, self.ending = False, ending

    def _prepare(self, slots: range, pulse_us: int, seconds: float, longest_s: int) -> None:
        if not 0 < seconds <= longest_s:
            raise ValueError(f"the time must be above 0 and at most {longest_s} s")
        if not self._board.outputs.ready:
            raise ValueError("the ESCs are still starting")
        self._duration_us = round(1e6 * seconds)
        self._next = (slots, pulse_us)
