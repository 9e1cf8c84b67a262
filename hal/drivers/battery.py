"""Battery voltage and current from an analogue power module, by `machine.ADC`."""

from hal.sensors import BATTERY_MILLIAMPS, BATTERY_MILLIVOLTS, Battery

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.drivers import Peripheral

_TOP = 4095
_LARGEST_SCALE = 260_000  # keeps counts times scale a small integer


def _counts(adc: "Peripheral") -> int:
    return (adc.read_u16() + adc.read_u16() + adc.read_u16() + adc.read_u16()) >> 6


class AdcBattery(Battery):
    """The scales are per volt at the pin. Without a current input, the current reads zero."""

    def __init__(
        self,
        voltage: "Peripheral",
        volts_per_volt: float,
        current: "Peripheral" = None,
        amps_per_volt: float = 0.0,
        zero_amps_v: float = 0.0,
        reference_v: float = 3.3,
    ) -> None:
        super().__init__()
        self.problem = ""
        self._voltage = voltage
        self._current = current
        self._full_mv = round(1000 * reference_v * volts_per_volt)
        self._full_ma = round(1000 * reference_v * amps_per_volt)
        self._zero_ma = round(1000 * zero_amps_v * amps_per_volt)
        if not (0 < self._full_mv <= _LARGEST_SCALE and abs(self._full_ma) <= _LARGEST_SCALE):
            raise ValueError("the battery's full scale must be within 260 V and 260 A")

    def poll(self, now_us: int) -> bool:
        try:
            self._read()
        except OSError:
            self.problem = "the ADC failed"
        if self.problem:
            self.errors += 1
        return not self.problem

    def _read(self) -> None:
        volts = _counts(self._voltage)
        amps = 0 if self._current is None else _counts(self._current)
        self.problem = "voltage above the divider's range" if volts >= _TOP else ""
        if not self.problem:
            self.reading[BATTERY_MILLIVOLTS] = volts * self._full_mv // _TOP
            self.reading[BATTERY_MILLIAMPS] = amps * self._full_ma // _TOP - self._zero_ma
