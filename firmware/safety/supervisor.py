"""Decides whether the motors may turn, and obeys the pilot's switches."""

from firmware import health, modes, radio
from firmware.events import CRITICAL, INFO, WARNING
from firmware.guidance.phases import GROUND
from firmware.parameters import RC_MODE_LOW
from firmware.safety.arming import arming_problem
from firmware.safety.failsafes import Failsafes
from firmware.tuning import FITTED
from hal.kernel import Ints, clamp, kernel, select, to_int
from hal.outputs import MOTOR_OFF_US, MOTORS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.autopilot import Autopilot

SUPERVISE_HZ = 10

_IDLE_STEPS = 30 * SUPERVISE_HZ  # armed on the ground for this long, it disarms


@kernel
def override_servos(overrides_us: Ints, pulses_us: Ints) -> None:
    for slot in range(MOTORS, SLOTS):
        override = clamp(overrides_us[slot], 800.0, 2200.0)
        pulses_us[slot] = to_int(select(overrides_us[slot] > 0.0, override, pulses_us[slot]))


class Supervisor:
    def __init__(self, autopilot: "Autopilot") -> None:
        self.armed = False
        self.ticks_share = 1.0  # of the last second's ticks, those that ran
        self.failsafes = Failsafes(autopilot, SUPERVISE_HZ)
        self._autopilot = autopilot
        self._switches = [radio.UNKNOWN] * 4
        self._unhealthy = self._idle_steps = self._step = self._missed_ticks = 0

    def arming_problem(self) -> str | None:
        return arming_problem(self._autopilot, self._autopilot.navigator.mode)

    def arm(self) -> str | None:
        """Take this place as home and begin the selected mode, or return why not."""
        if self.armed:
            return None
        problem = self.arming_problem()
        if problem is None:
            self._autopilot.board.set_armed(True)
            self.armed = True
            self._idle_steps = 0
            for slot in range(SLOTS):  # the flight controls are the autopilot's from here on
                if self._autopilot.tuning.build[FITTED + slot]:
                    self._autopilot.servo_overrides_us[slot] = 0
            self.failsafes.reset()
            self._autopilot.navigator.start()
            self._autopilot.events.post(INFO, "armed")
        return problem

    def disarm(self, force: bool = False) -> str | None:
        """Stop the motors. In the air that takes `force`; otherwise returns why not."""
        autopilot = self._autopilot
        if self.armed:
            if autopilot.navigator.phases.phase != GROUND and not force:
                return "it is flying"
            self.armed = False
            autopilot.board.outputs.stop()
            autopilot.navigator.stop()
            autopilot.board.set_armed(False)
            autopilot.events.post(INFO, "disarmed")
        return None

    def gate_outputs(self) -> None:
        """The last word before the outputs, whatever guidance and control have asked for."""
        autopilot = self._autopilot
        if self.armed and autopilot.radio.switches[radio.KILL] == radio.HIGH:
            autopilot.events.post(CRITICAL, "kill switch")
            self.disarm(force=True)
        if not (self.armed and autopilot.navigator.phases.motors_on):
            for slot in range(MOTORS):
                autopilot.pulses_us[slot] = MOTOR_OFF_US
        override_servos(autopilot.servo_overrides_us, autopilot.pulses_us)

    def update(self) -> None:
        autopilot = self._autopilot
        self.failsafes.listen()
        if self._switches != autopilot.radio.switches:
            self._obey_switches()
        if self._unhealthy != autopilot.estimator.unhealthy:
            self._report_health()
        self._step = (self._step + 1) % SUPERVISE_HZ
        if self._step == 0:
            missed, self._missed_ticks = self._missed_ticks, autopilot.scheduler.missed_ticks
            self.ticks_share = 1 - (self._missed_ticks - missed) / autopilot.tuning.rate_hz
        if not self.armed:
            return
        if autopilot.navigator.phases.phase == GROUND:
            self._idle_steps += 1
            if autopilot.navigator.finished or self._idle_steps > _IDLE_STEPS:
                self.disarm()
        elif self.failsafes.update():
            self.disarm(force=True)

    def _obey_switches(self) -> None:
        """Only a movement counts, so a switch that was left up at power-on does nothing."""
        autopilot = self._autopilot
        navigator, now = autopilot.navigator, autopilot.radio.switches
        moved = [radio.UNKNOWN != was != position for was, position in zip(self._switches, now)]
        self._switches = now[:]
        chosen = int(autopilot.parameters.values[RC_MODE_LOW + max(now[radio.MODE], 0)])
        problem = None
        if moved[radio.FLIGHT]:
            navigator.request_transition((False, None, True)[now[radio.FLIGHT]])
        if moved[radio.MODE]:
            problem = navigator.set_mode(chosen)
        if moved[radio.ARM] and now[radio.ARM] == radio.HIGH and not self.armed:
            # Arming straight into a mission would be a take-off at the flick of one switch.
            safe = chosen in modes.PILOTED
            problem = (
                (navigator.set_mode(chosen) or self.arm()) if safe else "arm in a piloted mode"
            )
        elif moved[radio.ARM] and now[radio.ARM] == radio.LOW:
            closed = autopilot.radio.sticks[radio.THROTTLE] < -0.9
            problem = self.disarm(force=closed and navigator.mode in modes.PILOTED)
        if problem:
            autopilot.events.post(WARNING, "refused: " + problem)

    def _report_health(self) -> None:
        before, self._unhealthy = self._unhealthy, self._autopilot.estimator.unhealthy
        for bit, name in health.NAMES:
            if self.armed and (before ^ self._unhealthy) & bit:
                failed = self._unhealthy & bit
                text = name + (" not healthy" if failed else " healthy again")
                self._autopilot.events.post(WARNING if failed else INFO, text)
