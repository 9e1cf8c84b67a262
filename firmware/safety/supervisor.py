"""Decides whether the motors may turn, and obeys the pilot's switches."""

from firmware import health, modes, radio
from firmware.events import CRITICAL, INFO, WARNING
from firmware.guidance.phases import GROUND
from firmware.parameters import RC_MODE_LOW
from firmware.safety.arming import arming_problem
from firmware.safety.failsafes import Failsafes
from firmware.tuning import FITTED, TRIM_COLLECTIVE
from hal.kernel import Floats, Ints, clamp, floats, ints, kernel, select, to_int
from hal.outputs import MOTOR_OFF_US, MOTORS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from firmware.autopilot import Autopilot

SUPERVISE_HZ = 10

_IDLE_STEPS = 30 * SUPERVISE_HZ  # armed on the ground for this long, it disarms


@kernel
def override_servos(overrides_us: Ints, reserved: Floats, pulses_us: Ints) -> None:
    """An override of a reserved slot is dropped."""
    for slot in range(MOTORS, SLOTS):
        overrides_us[slot] = to_int(select(reserved[slot] > 0.5, 0.0, overrides_us[slot]))
        override = clamp(overrides_us[slot], 800.0, 2200.0)
        pulses_us[slot] = to_int(select(overrides_us[slot] > 0.0, override, pulses_us[slot]))


class Supervisor:
    def __init__(self, autopilot: "Autopilot") -> None:
        self.armed = False
        self.ticks_share = 1.0  # of the last second's ticks, those that ran
        self.failsafes = Failsafes(autopilot, SUPERVISE_HZ)
        self._autopilot = autopilot
        self._switches = [radio.UNKNOWN] * 4
        self.gate_outputs = self._gate().__next__
        self._hover_collective = autopilot.tuning.rows[0][TRIM_COLLECTIVE]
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
            self._stop_motors()
            autopilot.navigator.stop()
            autopilot.board.set_armed(False)
            autopilot.events.post(INFO, "disarmed")
        return None

    def _gate(self) -> "Iterator[None]":
        """The last word before the outputs, whatever guidance and control have asked for."""
        autopilot = self._autopilot
        switches, phases = autopilot.radio.switches, autopilot.navigator.phases
        overrides_us, no_overrides = autopilot.servo_overrides_us, ints(SLOTS)
        flight_controls, no_slots = autopilot.tuning.build[FITTED : FITTED + SLOTS], floats(SLOTS)
        while True:
            if switches[radio.KILL] == radio.HIGH and self.armed:
                autopilot.events.post(CRITICAL, "kill switch")
                self.disarm(force=True)
            if not (self.armed and phases.motors_on):
                self._stop_motors()
            if overrides_us != no_overrides:
                reserved = flight_controls if self.armed else no_slots
                override_servos(overrides_us, reserved, autopilot.pulses_us)
            yield

    def update(self) -> None:
        autopilot = self._autopilot
        self.failsafes.listen()
        autopilot.power.expect(
            autopilot.pulses_us, autopilot.estimator.state, self._hover_collective
        )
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
            if autopilot.navigator.finished:
                self.disarm()
                return
            problem = self.failsafes.ground_problem()
            if problem or self._idle_steps > _IDLE_STEPS:
                autopilot.events.post(WARNING, f"{problem or 'no take-off'}: disarming")
                self.disarm()
        elif self.failsafes.update():
            self.disarm(force=True)

    def _stop_motors(self) -> None:
        for slot in range(MOTORS):
            self._autopilot.pulses_us[slot] = MOTOR_OFF_US

    def _obey_switches(self) -> None:
        """Only a movement counts, so a switch that was left up at power-on does nothing."""
        autopilot = self._autopilot
        navigator, now = autopilot.navigator, autopilot.radio.switches
        moved = [a != b and radio.UNKNOWN not in (a, b) for a, b in zip(self._switches, now)]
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
            closed = autopilot.radio.sticks[radio.THROTTLE] < radio.CLOSED
            problem = self.disarm(force=closed and navigator.mode in modes.DIRECT)
        if problem:
            autopilot.events.post(WARNING, "refused: " + problem)

    def _report_health(self) -> None:
        before, self._unhealthy = self._unhealthy, self._autopilot.estimator.unhealthy
        for bit, name in health.NAMES:
            if self.armed and (before ^ self._unhealthy) & bit:
                failed = self._unhealthy & bit
                text = name + (" not healthy" if failed else " healthy again")
                self._autopilot.events.post(WARNING if failed else INFO, text)
