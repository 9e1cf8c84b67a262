"""`machine.Pin`, `ADC`, `PWM`, `WDT` and `Timer`."""

from collections.abc import Callable

from host_sim.emulation.wiring import Peripheral


class Pin(Peripheral):
    IN, OUT = 0, 1
    PULL_UP = 1

    def __init__(
        self, pin: object, mode: int = -1, pull: int | None = None, *, value: int | None = None
    ) -> None:
        self.name = self.wiring.port.pin(pin)
        self.init(mode, pull, value=value)

    def init(self, mode: int = -1, pull: int | None = None, *, value: int | None = None) -> None:
        if mode >= 0:
            self.wiring.claim("input" if mode == self.IN else "output", self.name)
        if pull is not None and mode == self.IN:
            self.wiring.levels[self.name] = int(pull == self.PULL_UP)
        if value is not None:
            self.value(value)

    def value(self, level: int | None = None) -> int | None:
        wiring = self.wiring
        if level is None:
            return wiring.levels.get(self.name, 0)
        if level and self.name in wiring.spi_parts:
            wiring.spi_parts[self.name][1].deselect()
        wiring.levels[self.name] = int(bool(level))
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


class ADC(Peripheral):
    def __init__(self, pin: object) -> None:
        self._pin = self.wiring.port.pin(pin)
        if self._pin not in self.wiring.port.adc:
            raise ValueError("Pin doesn't have ADC capabilities")
        self.wiring.claim("ADC", self._pin)

    def read_u16(self) -> int:
        counts = min(max(round(self.wiring.volts.get(self._pin, 0.0) / 3.3 * 4095), 0), 4095)
        return counts << 4 | counts >> 8


class PWM(Peripheral):
    def __init__(
        self, pin: object, freq: int | None = None, *, center: int | None = None, **duty: int
    ) -> None:
        wiring = self.wiring
        name = wiring.port.pin(pin)
        if name not in wiring.port.pwm:
            raise ValueError(f"Pin({name}) doesn't have PWM capabilities")
        self._channel = wiring.port.pwm[name]
        self._timer = self._channel[0]
        self._teensy = wiring.port.name == "mimxrt"
        self._own_hz = 0
        self._early_ns: int | None = None
        if center is not None and not self._teensy:
            raise TypeError("extra keyword arguments given")
        if self._teensy and self._channel[1] in "AB":
            wiring.centres[self._channel] = 0.5 if center is None else center / 65536
        wiring.claim("PWM", name)
        self.init(freq, **duty)

    def init(
        self, freq: int | None = None, *, duty_ns: int | None = None, duty_u16: int | None = None
    ) -> None:
        if freq is not None:
            self.freq(freq)
        if duty_u16 is not None:
            self.wiring.duty[self._channel] = min(duty_u16 / 65535, 1.0)
        if duty_ns is not None:
            self.duty_ns(duty_ns)

    def freq(self, hz: int | None = None) -> int | None:
        wiring = self.wiring
        before = wiring.timer_hz.get(self._timer, 0)
        if hz is None:
            return self._own_hz if self._teensy else before  # mimxrt never sees a clash
        if hz < {"rp2": 9, "mimxrt": 18, "stm32": 1}[wiring.port.name]:
            raise ValueError("freq too small")
        self._own_hz = wiring.timer_hz[self._timer] = hz
        for channel, duty in wiring.duty.items():
            if before and channel[0] == self._timer:  # pulse widths are kept
                wiring.duty[channel] = min(duty * hz / before, 1.0)
        if self._early_ns is not None:
            self.duty_ns(self._early_ns)
        return None

    def duty_ns(self, width_ns: int) -> None:
        if not isinstance(width_ns, int):
            raise TypeError("can't convert float to int")
        hz = self._own_hz if self._teensy else self.wiring.timer_hz.get(self._timer, 0)
        self._early_ns = None if hz else width_ns
        duty = width_ns * hz / 1e9
        if self._teensy:
            if duty > 1.0:
                raise ValueError("value larger than period")
            if width_ns < 0:
                return
            self.wiring.timer_hz[self._timer] = hz  # each write sets the submodule up anew
        if hz:
            self.wiring.duty[self._channel] = round(duty * 65535) / 65535 if 0 <= duty < 1 else 1.0

    def deinit(self) -> None:
        self.wiring.duty.pop(self._channel, None)
        if self.wiring.port.name == "rp2":  # the whole slice stops
            for channel in "AB":
                self.wiring.duty.pop((self._timer, channel), None)


class WDT(Peripheral):
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        port = self.wiring.port.name
        if id != 0:
            raise ValueError(f"WDT({id}) doesn't exist")
        if port == "rp2" and timeout > 16777:
            raise ValueError("timeout exceeds 16777")
        if port == "stm32" and not 1 <= timeout <= 32768:
            raise ValueError("WDT timeout too " + ("short" if timeout < 1 else "long"))
        if port == "mimxrt":
            timeout = min(max(timeout, 500), 128_000) // 500 * 500
        self.wiring.watchdog_us = 1000.0 * timeout
        self.feed()

    def feed(self) -> None:
        self.wiring.fed_us = self.wiring.now_us


class Timer(Peripheral):
    """Only the periodic software timer."""

    PERIODIC = 1

    def __init__(self, id: int) -> None:
        if id != -1:
            raise ValueError("Timer doesn't exist")

    def init(self, *, mode: int, period: int, callback: Callable[[Timer], None]) -> None:
        self._period_us, self._callback = 1000 * period, callback
        self.wiring.timers[self._fire] = self.wiring.now_us + self._period_us

    def deinit(self) -> None:
        self.wiring.timers.pop(self._fire, None)

    def _fire(self) -> None:
        self.wiring.timers[self._fire] += self._period_us
        self._callback(self)
