"""The life of a part on I2C or SPI: start, measure, recheck, and start again after a fault."""

from hal.clock import elapsed_us
from hal.drivers.bus import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_RECHECK_US = 200_000
_BUS_ERRORS_IN_A_ROW = 3
_EMPTY_POLLS = 2  # before silence counts: after a long stall, it is ours and not the part's


class Fault(Exception):
    """The part needs starting again. The message becomes the driver's `problem`."""


class Chip:
    """Mixed into a Sensor. A driver supplies `_start` and `_measure`."""

    SILENCE_US = 500_000  # this long without a measurement is a fault
    RETRY_US = 250_000  # between attempts to start
    errors: int

    def __init__(self, device: Device) -> None:
        self.problem = "starting"
        self._device = device
        self._steps: Iterator[int] | None = self._start()
        self._settings: tuple[tuple[int, int], ...] = ()
        self._wait_us = self._since_us = self._checked_us = 0
        self._next_check = self._bus_errors = self._empty_polls = 0

    def _start(self) -> "Iterator[int]":
        """Identify and configure the part, yielding the microseconds to wait between steps."""
        raise NotImplementedError

    def _measure(self) -> bool:
        raise NotImplementedError

    def poll(self, now_us: int) -> bool:
        try:
            if self._steps:
                if elapsed_us(now_us, self._since_us) >= self._wait_us:
                    self._step(self._steps, now_us)
                return False
            fresh = self._measure()
            if not fresh or elapsed_us(now_us, self._checked_us) > _RECHECK_US:
                self._recheck(now_us)
            self._bus_errors = 0
            if fresh:
                self._since_us = now_us
                self._empty_polls = 0
                self.problem = ""
            elif self._empty_polls < _EMPTY_POLLS:
                self._empty_polls += 1
            elif elapsed_us(now_us, self._since_us) > self.SILENCE_US:
                raise Fault(self.problem or "no data")
            return fresh
        except Fault as fault:
            self._restart(now_us, fault.args[0])
        except OSError:
            self._bus_errors += 1
            if self._steps or self._bus_errors >= _BUS_ERRORS_IN_A_ROW:
                self._restart(now_us, "no answer " + self._device.place)
                try:
                    self._device.recover()
                except OSError:
                    pass
        self.errors += 1
        return False

    def _step(self, steps: "Iterator[int]", now_us: int) -> None:
        self._since_us = now_us
        for wait_us in steps:
            self._wait_us = wait_us
            return
        self._steps = None
        self.problem = "no data"

    def _restart(self, now_us: int, problem: str) -> None:
        self._wait_us = self.RETRY_US if self._steps else 0
        self._since_us = now_us
        self._steps = self._start()
        self.problem = problem

    def _identify(self, register: int, accepted: bytes, others: "dict[int, str]") -> int:
        """Return the identity. `others` names the parts that get mistaken for this one."""
        identity = self._device.read_byte(register)
        if identity in list(accepted):
            return identity
        if identity in others:
            raise Fault("this is " + others[identity])
        if self._device.is_spi and identity in (0x00, 0xFF):
            raise Fault("no answer on SPI")
        raise Fault(f"unknown part {self._device.place} (identity 0x{identity:02X})")

    def _configure(self, *settings: "tuple[int, int]") -> None:
        """Write (register, value) pairs, which are then read back in turn while the part runs."""
        self._settings = settings
        for register, value in settings:
            self._device.write(register, value)

    def _recheck(self, now_us: int) -> None:
        self._checked_us = now_us
        if self._settings:
            self._next_check = (self._next_check + 1) % len(self._settings)
            register, value = self._settings[self._next_check]
            device = self._device
            # Twice, so that one garbled read does not cost a restart.
            if device.read_byte(register) != value and device.read_byte(register) != value:
                raise Fault("lost its settings")

    def _reject(self, problem: str) -> bool:
        self.errors += 1
        self.problem = problem
        return False
