"""The whole flight loop."""

from firmware.control.controller import Controller
from firmware.control.pulses import motor_pulses, servo_pulses
from firmware.estimation.estimator import CORRECT_HZ, PREDICT_HZ, Estimator
from firmware.guidance.navigator import GUIDANCE_HZ, Navigator
from firmware.guidance.phases import GROUND
from firmware.parameters import Parameters
from firmware.scheduler import EVERY_TICK, Scheduler
from firmware.sensing import Sensing
from firmware.supervisor import Supervisor
from firmware.tuning import Tuning
from hal.board import Board
from hal.kernel import ints
from hal.outputs import SLOTS


class Autopilot:
    """Call `scheduler.tick()` at the tuning's rate."""

    def __init__(
        self,
        board: Board,
        tuning: Tuning,
        parameters: Parameters,
        calibration: dict[str, tuple[float, ...]] | None = None,
    ) -> None:
        # fmt: off
        table = (
            # task          function               rate in Hz   budget in us
            ("imu",         self._read_imu,        EVERY_TICK,  500),
            ("gps",         self._read_gps,        50,          600),
            ("environment", self._read_environment, 20,         1200),
            ("integrate",   self._integrate,       EVERY_TICK,  100),
            ("predict",     self._predict,         PREDICT_HZ,  200),
            ("correct",     self._correct,         CORRECT_HZ,  1500),
            ("navigate",    self._navigate,        GUIDANCE_HZ, 1500),
            ("steer",       self._steer,           EVERY_TICK,  150),
            ("control",     self._control,         EVERY_TICK,  150),
            ("allocate",    self._allocate,        EVERY_TICK,  100),
            ("output",      self._output,          EVERY_TICK,  300),
        )
        # fmt: on
        self.scheduler = Scheduler(table, tuning.rate_hz, board.ticks_us)
        self.board = board
        self.tuning = tuning
        self.parameters = parameters
        self.sensing = Sensing(board, tuning, calibration or {})
        self.controller = Controller(tuning)
        values = parameters.values
        self.estimator = Estimator(self.sensing, values, tuning.airflow, self.controller.efforts)
        period_s = self.scheduler.period_s("navigate")
        self.navigator = Navigator(self.estimator, self.controller, values, tuning, period_s)
        self.supervisor = Supervisor(self.estimator, self.navigator)
        self.pulses_us = ints(SLOTS)

    def _read_imu(self) -> None:
        self.sensing.read_imu(self.scheduler.now_us, self.scheduler.elapsed_us)

    def _read_gps(self) -> None:
        self.sensing.read_gps(self.scheduler.now_us)

    def _read_environment(self) -> None:
        self.sensing.read_environment(self.scheduler.now_us)

    def _integrate(self) -> None:
        self.estimator.integrate()

    def _predict(self) -> None:
        self.estimator.predict()

    def _correct(self) -> None:
        self.estimator.airborne = self.navigator.phases.phase != GROUND
        self.estimator.correct(self.scheduler.now_us)

    def _navigate(self) -> None:
        if self.navigator.update():
            self.supervisor.disarm()

    def _steer(self) -> None:
        self.controller.schedule(self.estimator.state)
        if self.navigator.phases.phase != GROUND:
            self.navigator.steer()

    def _control(self) -> None:
        if self.navigator.phases.phase != GROUND:
            self.controller.steer(self.estimator.state)

    def _allocate(self) -> None:
        if self.navigator.phases.phase != GROUND:
            self.controller.allocate()
        else:
            self.controller.rest()

    def _output(self) -> None:
        control = self.controller.control
        servo_pulses(control, self.parameters.values, self.pulses_us)
        motor_pulses(control, self.tuning.build, self.pulses_us)
        self.supervisor.gate_motors(self.pulses_us)
        self.board.outputs.write(self.pulses_us)
