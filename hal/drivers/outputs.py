"""Servos and ESCs on `machine.PWM`, and the set of a board's outputs."""

from hal.clock import elapsed_us
from hal.kernel import Ints
from hal.outputs import MOTOR_FULL_US, MOTOR_OFF_US, MOTORS, SERVOS, Outputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from hal.drivers import Peripheral


class Channel:
    def set(self, pulse_us: int) -> None:
        """Any value is safe: it is clamped."""
        raise NotImplementedError

    def stop(self) -> None:
        self.set(MOTOR_OFF_US)

    def check(self) -> None:
        """Raise ValueError if another channel has disturbed this one."""


class _Pulses(Channel):
    def __init__(
        self,
        pwm: "Peripheral",
        rate_hz: int,
        low_us: int,
        high_us: int,
        ns_per_us: int,
        first_us: int,
    ) -> None:
        if not 40 <= rate_hz <= 990_000_000 // (high_us * ns_per_us):
            raise ValueError(f"these pulses cannot repeat at {rate_hz} Hz")
        self._pwm = pwm
        self._rate_hz = rate_hz
        self._low_us, self._high_us, self._ns_per_us = low_us, high_us, ns_per_us
        pwm.init(freq=rate_hz, duty_ns=first_us * ns_per_us)

    def set(self, pulse_us: int) -> None:
        # Out of range, one port holds the pin high and another raises.
        if pulse_us < self._low_us:
            pulse_us = self._low_us
        elif pulse_us > self._high_us:
            pulse_us = self._high_us
        self._pwm.duty_ns(pulse_us * self._ns_per_us)

    def check(self) -> None:
        if abs(self._pwm.freq() - self._rate_hz) > self._rate_hz // 50:
            raise ValueError("outputs with different rates share a timer")


class Servo(_Pulses):
    """Limp, with no pulses, until the first write. Analogue servos need the default rate."""

    def __init__(self, pwm: "Peripheral", rate_hz: int = 50) -> None:
        super().__init__(pwm, rate_hz, 500, 2500, 1000, 0)


class PwmEsc(_Pulses):
    def __init__(self, pwm: "Peripheral", rate_hz: int = 400) -> None:
        super().__init__(pwm, rate_hz, MOTOR_OFF_US, MOTOR_FULL_US, 1000, MOTOR_OFF_US)


class OneShot125(_Pulses):
    def __init__(self, pwm: "Peripheral", rate_hz: int = 2000) -> None:
        super().__init__(pwm, rate_hz, MOTOR_OFF_US, MOTOR_FULL_US, 125, MOTOR_OFF_US)


class ServoOutputs(Outputs):
    """A payload's servos, from slot 0."""

    def __init__(self, servos: "Sequence[Channel]") -> None:
        self._all = [(slot, servo.set) for slot, servo in enumerate(servos)]
        for servo in servos:
            servo.check()

    def write(self, pulses_us: Ints) -> None:
        for slot, set_pulse in self._all:
            set_pulse(pulses_us[slot])

    def stop(self) -> None:
        """No motor is connected."""


class PinOutputs(Outputs):
    """Slots beyond the channels given are ignored.

    ESCs arm by seeing zero throttle. Motors are held off until `ready`, which takes `arming_us`
    and then a write with every motor off, so that none jumps to a waiting command.
    """

    def __init__(
        self,
        motors: "Sequence[Channel]",
        servos: "Sequence[Channel]",
        ticks_us: "Callable[[], int]",
        arming_us: int = 3_000_000,
    ) -> None:
        if len(motors) > MOTORS or len(servos) > SERVOS:
            raise ValueError(f"at most {MOTORS} motors and {SERVOS} servos")
        self._motors = tuple(motors)
        self._all = [(slot, motor.set) for slot, motor in enumerate(motors)]
        self._all += [(MOTORS + slot, servo.set) for slot, servo in enumerate(servos)]
        self._live = self._all[len(motors) :] if arming_us else self._all
        self._ticks_us = ticks_us
        self._arming_us = arming_us
        self._start_us = -1
        self.ready = not arming_us
        for channel in self._motors + tuple(servos):
            channel.check()

    def write(self, pulses_us: Ints) -> None:
        if not self.ready:
            self._arm(pulses_us)
        for slot, set_pulse in self._live:
            set_pulse(pulses_us[slot])

    def _arm(self, pulses_us: Ints) -> None:
        self.stop()
        now_us = self._ticks_us()
        if self._start_us < 0:
            self._start_us = now_us
        for slot in range(len(self._motors)):
            if pulses_us[slot] > MOTOR_OFF_US:
                return
        if elapsed_us(now_us, self._start_us) >= self._arming_us:
            self.ready = True
            self._live = self._all

    def stop(self) -> None:
        for channel in self._motors:
            try:
                channel.stop()
            except (OSError, ValueError):
                pass  # the other motors must still stop
