"""The whole flight loop."""

from firmware import modes, radio
from firmware.control.controller import Controller
from firmware.control.pulses import motor_pulses, servo_pulses
from firmware.estimation.estimator import CORRECT_HZ, PREDICT_HZ, Estimator
from firmware.events import ERROR, Events
from firmware.guidance.navigator import GUIDANCE_HZ, Navigator
from firmware.guidance.phases import GROUND
from firmware.parameters import Parameters
from firmware.power import POWER_HZ, Power
from firmware.safety.fence import Fence
from firmware.safety.supervisor import SUPERVISE_HZ, Supervisor
from firmware.scheduler import EVERY_TICK, Scheduler, Task, period_s
from firmware.sensing import Sensing
from firmware.tuning import Tuning
from hal.board import Board
from hal.kernel import ints
from hal.outputs import AUXILIARY, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    # Makes an optional part, which has an `update()`, from the autopilot.
    Part = Callable[["Autopilot"], Any]

_VITAL, _SPARE = True, False  # an exception in a spare task stops only that task
_BLIND_US = 20_000


class Autopilot:
    """Call `scheduler.tick()` at the tuning's rate.

    `parts` may hold makers of a "link", a "log", a "camera" and "proximity" sensing; an aircraft
    without one never imports it. `self_test` returns the name of a kernel that fails, or None.
    """

    def __init__(
        self,
        board: Board,
        tuning: Tuning,
        parameters: Parameters,
        calibration: dict[str, tuple[float, ...]],
        parts: "dict[str, Part] | None" = None,
        self_test: "Callable[[], str | None] | None" = None,
    ) -> None:
        self.board = board
        self.tuning = tuning
        self.parameters = parameters
        self.calibration = calibration
        failed = self_test() if self_test else None
        self.inhibit = failed and f"kernel self-test failed: {failed}"  # a reason never to arm
        self.pulses_us = ints(SLOTS)
        self.auxiliary_us = ints(AUXILIARY)  # a payload sets and writes these
        self.servo_overrides_us = ints(SLOTS)  # from the ground station; 0 for none
        self.events = Events()
        self.fence = Fence()
        values, rate_hz = parameters.values, tuning.rate_hz
        self.sensing = Sensing(board, tuning, calibration)
        self.radio = radio.Radio(board.receiver, calibration.get("rc", radio.UNCALIBRATED))
        self.power = Power(board.battery, values, tuning.build, period_s(POWER_HZ, rate_hz))
        self.controller = Controller(tuning, values)
        self.estimator = Estimator(self.sensing, values, tuning.airflow, self.controller.efforts)
        self.navigator = Navigator(
            self.estimator,
            self.controller,
            self.radio,
            self.events,
            values,
            tuning,
            period_s(GUIDANCE_HZ, rate_hz),
        )
        self.supervisor = Supervisor(self)
        self.parts = {name: make(self) for name, make in (parts or {}).items()}

        def part(name: str, method: str = "update") -> "Callable[[], None] | None":
            return getattr(self.parts[name], method) if name in self.parts else None

        # fmt: off
        table = (
            # task          function                 rate in Hz      budget in us
            ("imu",         self._read_imu,          EVERY_TICK,     500,    _VITAL),
            ("radio",       self._read_radio,        radio.RADIO_HZ, 400,    _VITAL),
            ("gps",         self._read_gps,          50,             600,    _SPARE),
            ("environment", self._read_environment,  20,             1200,   _SPARE),
            ("power",       self._read_battery,      POWER_HZ,       300,    _SPARE),
            ("integrate",   self.estimator.integrate, EVERY_TICK,    100,    _VITAL),
            ("predict",     self.estimator.predict,  PREDICT_HZ,     200,    _VITAL),
            ("correct",     self._correct,           CORRECT_HZ,     1500,   _VITAL),
            ("proximity",   part("proximity"),       20,             1000,   _SPARE),
            ("supervise",   self.supervisor.update,  SUPERVISE_HZ,   1000,   _VITAL),
            ("navigate",    self.navigator.update,   GUIDANCE_HZ,    1500,   _VITAL),
            ("control",     self._control,           EVERY_TICK,     400,    _VITAL),
            ("output",      self._output,            EVERY_TICK,     400,    _VITAL),
            ("camera",      part("camera"),          50,             300,    _SPARE),
            ("link",        part("link"),            50,             1500,   _SPARE),
            ("log_imu",     part("log", "average_imu"), EVERY_TICK,  100,    _SPARE),
            ("log",         part("log"),             50,             800,    _SPARE),
            ("collect",     board.collect,           1,              25000,  _SPARE),
        )
        # fmt: on
        self.scheduler = Scheduler(table, rate_hz, board.ticks_us, self._report_failure)

    def _read_imu(self) -> None:
        self.sensing.read_imu(self.scheduler.now_us, self.scheduler.elapsed_us)

    def _read_radio(self) -> None:
        self.radio.update(self.scheduler.now_us)

    def _read_gps(self) -> None:
        self.sensing.read_gps(self.scheduler.now_us)

    def _read_environment(self) -> None:
        self.sensing.read_environment(self.scheduler.now_us)

    def _read_battery(self) -> None:
        self.power.update(self.scheduler.now_us)

    def _correct(self) -> None:
        self.estimator.airborne = self.navigator.phases.phase != GROUND
        self.estimator.correct(self.scheduler.now_us)

    def _control(self) -> None:
        """Guide, control, allocate."""
        navigator, controller, state = self.navigator, self.controller, self.estimator.state
        controller.schedule(state)
        if navigator.phases.phase == GROUND:
            # The surfaces follow the sticks, for the pilot to check.
            controller.rest(self.radio.sticks if navigator.mode >= modes.MANUAL else None)
        elif navigator.mode == modes.MANUAL:
            controller.obey(self.radio.sticks, None)
        elif self.sensing.imu_silent_us > _BLIND_US:
            controller.coast()
        elif navigator.mode == modes.DAMPED:
            controller.obey(self.radio.sticks, state)
        else:
            navigator.steer()
            controller.steer(state, navigator.wing_mode)

    def _output(self) -> None:
        control = self.controller.control
        servo_pulses(control, self.parameters.values, self.pulses_us)
        motor_pulses(control, self.tuning.build, self.pulses_us)
        self.supervisor.gate_outputs()
        self.board.outputs.write(self.pulses_us)

    def _report_failure(self, task: Task) -> None:
        self.events.post(ERROR, f"task {task.name} stopped: {task.failure!r}")
