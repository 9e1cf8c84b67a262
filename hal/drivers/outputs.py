"""Servos and ESCs on `machine.PWM`, and the set of a board's outputs."""

from hal.clock import elapsed_us
from hal.kernel import Ints, clamp, ints, kernel, to_int
from hal.outputs import MOTOR_FULL_US, MOTOR_OFF_US, MOTORS, SERVOS, SLOTS, Outputs
from hal.steps import sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Sequence

    from hal.drivers import Peripheral


_LOW_US, _HIGH_US, _UNITS_PER_US = range(3)  # a slot's three numbers in `ranges`


@kernel
def fit_pulses(pulses_us: Ints, ranges: Ints, widths: Ints) -> None:
    """Any value is safe. Out of range, one port holds the pin high and another raises."""
    for slot in range(SLOTS):
        at = 3 * slot
        pulse_us = clamp(pulses_us[slot], ranges[at + _LOW_US], ranges[at + _HIGH_US])
        widths[slot] = to_int(pulse_us * ranges[at + _UNITS_PER_US])


class Channel:
    """`set` takes a width within `range`: the lowest and highest us, and its units per us."""

    range = (MOTOR_OFF_US, MOTOR_FULL_US, 1)
    set: "Callable[[int], None]"

    def stop(self) -> None:
        self.set(MOTOR_OFF_US * self.range[_UNITS_PER_US])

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
        self.range = (low_us, high_us, ns_per_us)
        self.set = pwm.duty_ns
        pwm.init(freq=rate_hz, duty_ns=first_us * ns_per_us)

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
        ranges, setters = ints(3 * SLOTS), []
        for slot, channel in list(enumerate(motors)) + list(enumerate(servos, MOTORS)):
            setters.append((slot, channel.set))
            for index, value in enumerate(channel.range, 3 * slot):
                ranges[index] = value
            channel.check()
        self._ticks_us = ticks_us
        self._arming_us = arming_us
        self._start_us = -1
        self.ready = not arming_us
        self.write = sender(self._write(ranges, setters))  # type: ignore[assignment, method-assign]

    def _write(self, ranges: Ints, setters: list) -> "Generator[None, Ints, None]":
        widths, servo_setters = ints(SLOTS), setters[len(self._motors) :]
        while True:
            pulses_us = yield
            fit_pulses(pulses_us, ranges, widths)
            for slot, set_width in setters if self.ready or self._arm(pulses_us) else servo_setters:
                set_width(widths[slot])

    def _arm(self, pulses_us: Ints) -> bool:
        self.stop()
        now_us = self._ticks_us()
        if self._start_us < 0:
            self._start_us = now_us
        for slot in range(len(self._motors)):
            if pulses_us[slot] > MOTOR_OFF_US:
                return False
        self.ready = elapsed_us(now_us, self._start_us) >= self._arming_us
        return self.ready

    def stop(self) -> None:
        for channel in self._motors:
            try:
                channel.stop()
            except (OSError, ValueError):
                pass  # the other motors must still stop


class ServoOutputs(Outputs):
    """A payload's servos, from slot 0."""

    def __init__(self, servos: "Sequence[Channel]") -> None:
        self._pins = PinOutputs((), servos, int, 0)
        self._pulses_us = ints(SLOTS)

    def write(self, pulses_us: Ints) -> None:
        for slot in range(len(pulses_us)):
            self._pulses_us[MOTORS + slot] = pulses_us[slot]
        self._pins.write(self._pulses_us)

    def stop(self) -> None:
        """No motor is connected."""
