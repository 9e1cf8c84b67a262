"""The whole flight loop. Its fast tasks are generators: `hal.steps` says why."""

from firmware import modes, radio
from firmware.collector import COLLECT_HZ, Collector
from firmware.control.controller import Controller
from firmware.control.oscillation import WATCH_HZ
from firmware.control.pulses import all_pulses
from firmware.estimation.estimator import CORRECT_HZ, PREDICT_HZ, Estimator
from firmware.events import ERROR, Events, describe
from firmware.flight_state import FLIGHT_STATE_HZ, UPSET, FlightState
from firmware.flight_test import FlightTest
from firmware.guidance.navigator import GUIDANCE_HZ, Navigator
from firmware.guidance.orders import Orders
from firmware.guidance.phases import GROUND, HOVER
from firmware.parameters import Parameters
from firmware.power import LOAD, POWER_HZ, SPEED_EXCESS, Power
from firmware.safety.airspace import Airspace
from firmware.safety.arming import ArmingChecks
from firmware.safety.commands import Commands
from firmware.safety.failsafes import SUPERVISE_HZ, Failsafes
from firmware.safety.fence import Fence
from firmware.safety.interlock import Interlock
from firmware.safety.supervisor import Supervisor
from firmware.safety.switches import Switches
from firmware.scheduler import EVERY_TICK, Scheduler, Task
from firmware.sensing import IMU_STALE_US, MOTOR_LOAD, Sensing
from firmware.tuning import Tuning
from firmware.view import VIEW_HZ, View
from hal.board import Board
from hal.kernel import ints
from hal.outputs import AUXILIARY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_VITAL, _SPARE = True, False  # an exception in a spare task stops only that task

# Programs written for earlier releases give these commands to the navigator and the supervisor.
_NAVIGATOR_COMMANDS = (
    "set_mode",
    "take_off",
    "go_to",
    "start_mission",
    "set_item",
    "replace_mission",
    "set_speed",
    "request_transition",
)
_SUPERVISOR_COMMANDS = ("arm", "disarm", "arming_problem")


class Autopilot:
    """Call `scheduler.tick()` at the tuning's rate, and give orders through `commands`.

    `parts` may hold the classes of a "link", a "log", a "camera" and "proximity" sensing; an
    aircraft without one never imports it. `self_test` returns the name of a kernel that fails, or
    None.
    """

    def __init__(
        self,
        board: Board,
        tuning: Tuning,
        parameters: Parameters,
        calibration: dict[str, tuple[float, ...]],
        parts: "dict[str, Callable[..., Any]] | None" = None,
        self_test: "Callable[[], str | None] | None" = None,
    ) -> None:
        failed = self_test() if self_test else None
        self.board, self.tuning, self.parameters = board, tuning, parameters
        self.auxiliary_us = ints(AUXILIARY)  # a payload sets and writes these
        self.scheduler = Scheduler((), tuning.rate_hz, board.ticks_us, self._report_failure)
        self._wire(calibration)
        self.inhibit = failed and f"kernel self-test failed: {failed}"
        self._make_parts(parts or {})
        sensing, estimator = self.sensing, self.estimator
        collect = Collector(board, self.navigator.phases, self.interlock).step

        def part(name: str, method: str = "update") -> "Callable[[], None] | None":
            return getattr(self.parts[name], method) if name in self.parts else None

        def polls(read: "Callable[[int], None]") -> "Callable[[], None]":
            return lambda: read(self.scheduler.now_us)

        # Starts are in ms, and budgets in us. Each 20 ms has four slots: for the link, the log, the
        # serial sensors, and one of the heavy tasks.
        # fmt: off
        self.scheduler.load((
            # task           function                         rate in Hz       start budget
            ("imu",          self._read_imu().__next__,       EVERY_TICK,      0,    500,   _VITAL),
            ("radio",        polls(self.radio.update),        radio.RADIO_HZ,  10,   400,   _VITAL),
            ("gps",          polls(sensing.read_gps),         50,              10,   600,   _SPARE),
            ("environment",  polls(sensing.read_environment), 20,              15,   1200,  _SPARE),
            ("power",        polls(self.power.update),        POWER_HZ,        25,   300,   _SPARE),
            ("integrate",    estimator.integrate,             EVERY_TICK,      0,    100,   _VITAL),
            ("predict",      estimator.predict,               PREDICT_HZ,      30,   200,   _VITAL),
            ("orient",       self._orient,                    CORRECT_HZ,      35,   1800,  _VITAL),
            ("locate",       polls(estimator.locate),         CORRECT_HZ,      55,   1700,  _VITAL),
            ("proximity",    part("proximity"),               20,              5,    1000,  _SPARE),
            ("flight_state", self._judge_flight,              FLIGHT_STATE_HZ, 45,   400,   _VITAL),
            ("supervise",    self.supervisor.update,          SUPERVISE_HZ,    75,   1000,  _VITAL),
            ("navigate",     self.navigator.update,           GUIDANCE_HZ,     95,   1800,  _VITAL),
            ("collect",      board.collect and collect,       COLLECT_HZ,      95,   34000, _SPARE),
            ("control",      self._control().__next__,        EVERY_TICK,      0,    400,   _VITAL),
            ("output",       self._output().__next__,         EVERY_TICK,      0,    400,   _VITAL),
            ("flight_test",  self._flight_test.step,          WATCH_HZ,        0,    300,   _SPARE),
            ("view",         self.view.refresh,               VIEW_HZ,         0,    100,   _SPARE),
            ("camera",       part("camera"),                  50,              5,    300,   _SPARE),
            ("link",         part("link"),                    50,              0,    1500,  _SPARE),
            ("log_imu",      part("log", "average_imu"),      EVERY_TICK,      0,    100,   _SPARE),
            ("log",          part("log"),                     50,              5,    800,   _SPARE),
            ("count_ticks",  self._checks.count_ticks,        1,               25,   100,   _SPARE),
        ))
        # fmt: on

    @property
    def inhibit(self) -> str | None:
        """A reason never to arm."""
        return self._checks.inhibit

    @inhibit.setter
    def inhibit(self, reason: str | None) -> None:
        self._checks.inhibit = reason

    def _wire(self, calibration: dict[str, tuple[float, ...]]) -> None:
        """Make each part of the core, in flight order, and hand it only what it uses."""
        board, tuning, parameters = self.board, self.tuning, self.parameters
        values, clock, orders = parameters.values, self.scheduler, Orders()
        self.events = events = Events()
        self.fence = fence = Fence()
        self.sensing = sensing = Sensing(board, tuning, calibration)
        self.radio = rc = radio.Radio(board.receiver, calibration.get("rc", radio.UNCALIBRATED))
        self.power = power = Power(board.battery, values, tuning)
        self.controller = controller = Controller(tuning, values)
        self.estimator = estimator = Estimator(
            sensing, values, tuning.airflow, controller.efforts, tuning.magnetic_table
        )
        self.interlock = interlock = Interlock(board, parameters, tuning.build, events)
        self.pulses_us, self.servo_overrides_us = interlock.pulses_us, interlock.servo_overrides_us
        self.flight = flight = FlightState(estimator, self.pulses_us, values, tuning)
        airspace = Airspace(fence, estimator, orders, values)
        # fmt: off
        self.navigator = navigator = Navigator(
            estimator, flight, controller, orders, airspace, rc.sticks, events, values, tuning)
        self._checks = checks = ArmingChecks(
            board, clock, calibration, values, rc, power, estimator, flight, airspace, orders.route)
        self.commands = commands = Commands(
            navigator, interlock, checks, estimator, rc, fence, airspace, parameters, events)
        switches = Switches(rc, commands, values, events)
        failsafes = Failsafes(
            commands, navigator, estimator, sensing, controller.control, power, rc, airspace,
            events)
        self.supervisor = Supervisor(
            commands, interlock, switches, failsafes, navigator, estimator, rc, events)
        self._flight_test = FlightTest(controller, navigator, failsafes, rc, parameters, events)
        self.view = View(
            board, tuning, parameters, clock, events, sensing, rc, power, estimator, controller,
            navigator, interlock, failsafes, fence)
        # fmt: on
        for holder, names in (
            (navigator, _NAVIGATOR_COMMANDS),
            (self.supervisor, _SUPERVISOR_COMMANDS),
        ):
            for name in names:
                setattr(holder, name, getattr(commands, name))

    def _make_parts(self, classes: "dict[str, Callable[..., Any]]") -> None:
        """Each reads the view and acts through the door. It gets its own hardware, and no other."""
        board, view, commands = self.board, self.view, self.commands
        topics: list[Any] = []  # that the other parts add to the log
        needs = {
            "link": (view, commands, board.link_port),
            "log": (view, board.log_port, topics),
            "camera": (view, commands, board.auxiliary, self.auxiliary_us),
            "proximity": (
                view,
                commands,
                self.estimator,
                self.flight,
                board.rangefinders,
                board.flows,
            ),
        }
        view.refresh()
        self.parts = {name: make(*needs[name]) for name, make in classes.items()}
        for part in self.parts.values():
            topics += getattr(part, "topics", ())

    def _read_imu(self) -> "Iterator[None]":
        yield from self.sensing.imu_steps(self.scheduler)

    def _orient(self) -> None:
        estimator, flight, phases = self.estimator, self.flight, self.navigator.phases
        # Under power it may leave the ground at any moment, so it cannot be taken to be at rest.
        estimator.airborne = flight.airborne or phases.phase != GROUND
        estimator.restrained, estimator.upset = not flight.airborne, flight.situation == UPSET
        estimator.landing_on_wing = phases.intent.descending and not flight.hovers
        hovering = phases.phase == HOVER or (flight.hovers and phases.intent.running_up)
        estimator.in_ground_effect = hovering and flight.is_in_ground_effect()
        estimator.orient()

    def _judge_flight(self) -> None:
        self.power.expect(self.pulses_us, self.estimator.state)
        self.sensing.measured[MOTOR_LOAD] = self.power.values[LOAD]
        excess = self.power.values[SPEED_EXCESS]
        self.controller.allow_for_supply(excess)
        self.flight.update(self.interlock.armed, self.sensing.imu_silent_us <= IMU_STALE_US, excess)

    def _control(self) -> "Iterator[None]":
        """Guide, control, allocate."""
        navigator, controller, state = self.navigator, self.controller, self.estimator.state
        phases, sensing, sticks = navigator.phases, self.sensing, self.radio.sticks
        schedule, guide, steer = controller.schedule, navigator.steer, controller.steerer(state)
        while True:
            schedule(state)
            mode = navigator.mode
            if phases.phase == GROUND and phases.intent.running_up:
                controller.run_up(sticks)
            elif phases.phase == GROUND:
                # The surfaces follow the sticks, for the pilot to check.
                controller.rest(sticks if modes.MANUAL <= mode <= modes.GLIDE else None)
            elif mode == modes.MANUAL:
                controller.obey(sticks, None)
            elif sensing.imu_silent_us > IMU_STALE_US:
                controller.coast()
            elif mode == modes.DAMPED:
                controller.obey(sticks, state)
            else:
                steer(guide())
            yield

    def _output(self) -> "Iterator[None]":
        control, values, build = self.controller.control, self.parameters.values, self.tuning.build
        pulses_us, write = self.pulses_us, self.board.outputs.write
        gate = self.supervisor.gate_outputs
        while True:
            all_pulses(control, values, build, pulses_us)
            gate()
            write(pulses_us)
            yield

    def _report_failure(self, task: Task) -> None:
        self.events.post(ERROR, f"task {task.name} stopped: {describe(task.failure)}")
