"""A simulated board: wire parts to it, run MicroPython code on it, and read its pins."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any
from unittest.mock import patch

from hal.clock import TICKS_MASK
from host_sim.emulation import buses, pins, rp2, uart
from host_sim.emulation.parts.base import BusPart, SerialPart
from host_sim.emulation.ports import OUTLAST_SOFT_RESET, PORTS, PinId
from host_sim.emulation.usb import Usb
from host_sim.emulation.wiring import Reset, Wiring

_CLASSES = (
    *(pins.Pin, pins.ADC, pins.PWM, pins.WDT, pins.Timer),
    *(buses.I2C, buses.SoftI2C, buses.SPI, uart.UART),
)
_CAUSES = {"SOFT_RESET": 0, "PWRON_RESET": 1, "HARD_RESET": 2, "WDT_RESET": 3, "DEEPSLEEP_RESET": 4}
_RP2_I2C_SHARE = 357 / 400  # as measured on a bus


def _module(name: str, **members: object) -> Any:
    module = ModuleType(name)
    vars(module).update(members)
    return module


class SimulatedBoard:
    """`port` is rp2, rp2350b, mimxrt or stm32. By default the ticks wrap after five seconds."""

    def __init__(self, port: str, first_tick_us: int = TICKS_MASK - 5_000_000) -> None:
        self.port = PORTS[port]
        self.wiring = wiring = Wiring(self.port, lambda: self._reset("WDT_RESET"))
        port = self.port.name
        if port == "rp2":
            wiring.i2c_speed_share = _RP2_I2C_SHARE
        self.usb = Usb()
        self.after_sleep: Callable[[], None] = lambda: None  # moves the world on
        self._first_tick_us = first_tick_us
        self._cause = "PWRON_RESET"
        self._silicon = rp2.Silicon()
        backup = memoryview(bytearray(self.port.backup_bytes))

        def bound(*classes: type) -> dict[str, type]:
            shared = {"wiring": wiring, "silicon": self._silicon}
            return {each.__name__: type(each.__name__, (each,), shared) for each in classes}

        self.machine = _module(
            "machine",
            reset=lambda: self._reset({"rp2": "WDT_RESET", "stm32": "HARD_RESET"}.get(port)),
            soft_reset=sys.exit,  # it only raises: whoever ran main.py then calls `soft_reset`
            reset_cause=lambda: _CAUSES[self._cause],
            mem_backup=lambda: backup if port == "stm32" else backup.cast("I"),
            **{cause: _CAUSES[cause] for cause in self.port.reset_causes},
            **bound(*_CLASSES),
        )
        self.rp2: Any = None
        if port == "rp2":
            classes = bound(rp2.StateMachine, rp2.DMA)
            self.rp2 = _module("rp2", PIO=rp2.PIO, asm_pio=rp2.asm_pio, **classes)

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Let code import `machine`, `rp2` and `micropython`, and ticks and sleeps from `time`."""
        micropython = _module(
            "micropython",
            const=lambda value: value,
            kbd_intr=lambda character: setattr(self.usb, "interrupt_character", character),
        )
        modules = {"machine": self.machine, "rp2": self.rp2, "micropython": micropython}
        half = (TICKS_MASK + 1) // 2
        functions = {
            "ticks_us": self.ticks_us,
            "ticks_ms": lambda: int(self.now_us / 1000) & TICKS_MASK,
            "ticks_add": lambda ticks, delta: ticks + delta & TICKS_MASK,
            "ticks_diff": lambda new, old: (new - old + half & TICKS_MASK) - half,
            "sleep_us": self.sleep_us,
            "sleep_ms": lambda duration: self.sleep_us(1000 * duration),
        }
        with ExitStack() as undo:
            for name, module in modules.items():
                if name in sys.modules:
                    undo.callback(sys.modules.__setitem__, name, sys.modules[name])
                else:
                    undo.callback(sys.modules.pop, name)
                sys.modules[name] = module
            undo.enter_context(patch.multiple(time, create=True, **functions))  # type: ignore
            yield

    @property
    def now_us(self) -> float:
        """Since power-on. Bus transfers and calls that wait move it on too."""
        return self.wiring.now_us

    def ticks_us(self) -> int:
        return self._first_tick_us + int(self.wiring.now_us) & TICKS_MASK

    def sleep_us(self, duration_us: float) -> None:
        """This is where a Ctrl-C from USB takes effect."""
        self.wiring.wait(duration_us)
        self.after_sleep()
        self.usb.raise_pending()

    def advance_to(self, time_us: float) -> None:
        """Raises Reset if the watchdog runs out on the way."""
        self.wiring.wait(time_us - self.wiring.now_us)

    def wire_spi(self, part: BusPart, sck: PinId, select: PinId) -> None:
        part.clock = self.wiring
        self.wiring.spi_parts[self.port.pin(select)] = (self.port.pin(sck), part)

    def wire_i2c(self, part: BusPart, sda: PinId, address: int | None = None) -> None:
        part.clock = self.wiring
        self.wiring.i2c_parts[self.port.pin(sda), address or part.ADDRESS] = part

    def wire_serial(self, part: SerialPart, rx: PinId | None, tx: PinId | None = None) -> None:
        """`rx` and `tx` are the board's."""
        part.clock = self.wiring
        if rx is not None:
            self.wiring.talkers[self.port.pin(rx)] = part
        if tx is not None:
            self.wiring.listeners[self.port.pin(tx)] = part

    def set_volts(self, pin: PinId, volts: float) -> None:
        self.wiring.volts[self.port.pin(pin)] = volts

    def jam_i2c(self, sda: PinId) -> None:
        """A part holds the data line low until it is clocked out."""
        self.wiring.stuck_low.add(self.port.pin(sda))

    def hold_i2c_clock(self, scl: PinId, held: bool = True) -> None:
        """A part without power holds the clock line low, and no clocking frees it."""
        lines = self.wiring.stuck_low
        (lines.add if held else lines.discard)(self.port.pin(scl))

    def pulse_delay_us(self, pin: PinId) -> float:
        """From the start of a period, when the width is taken up, to the start of its pulse."""
        centre = self.wiring.centres.get(self.port.pwm[self.port.pin(pin)], 0.0)
        if not (centre and self.pulse_hz(pin)):
            return 0.0
        return max(1e6 * centre / self.pulse_hz(pin) - self.pulse_us(pin) / 2, 0.0)

    def pulse_hz(self, pin: PinId) -> int:
        return self.wiring.timer_hz.get(self.port.pwm[self.port.pin(pin)][0], 0)

    def pulse_us(self, pin: PinId) -> float:
        """The width of the pin's pulses: zero for none, infinite if it is held high."""
        name = self.port.pin(pin)
        if not self.wiring.holds("PWM", name) or not (hz := self.pulse_hz(name)):
            return 0.0
        duty = self.wiring.duty.get(self.port.pwm[name], 0.0)
        return duty * 1e6 / hz if duty < 1.0 else float("inf")

    def dshot(self, pin: PinId) -> int | None:
        """The value in the pin's frames (0 stops, 48-2047 is throttle), or None without any."""
        function = self.wiring.functions.get(self.port.pin(pin), "")
        machine = self._silicon.machines.get(int(function[3:])) if function[:3] == "PIO" else None
        return machine.dshot() if machine else None

    def soft_reset(self) -> None:
        """Ctrl-D. The watchdog runs on, and so do rp2's PWM slices from 6 up."""
        for channel in list(self.wiring.duty):
            if channel[0] not in OUTLAST_SOFT_RESET:
                del self.wiring.duty[channel]
        vars(self._silicon).update(vars(rp2.Silicon()))
        self.wiring.timers.clear()
        self.usb.interrupt_character = 3
        if self.port.name == "stm32":
            self._cause = "SOFT_RESET"

    def _reset(self, cause: str | None) -> None:
        self.soft_reset()
        for state in (self.wiring.duty, self.wiring.timer_hz, self.wiring.functions):
            state.clear()
        self.wiring.watchdog_us = 0.0
        self._cause = cause or "SOFT_RESET"
        raise Reset(self._cause)
