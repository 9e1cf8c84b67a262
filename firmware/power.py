"""The battery: charge used, charge left, and how far that goes."""

from firmware.maths import blend, lowpass_gain, ramp
from firmware.parameters import BAT_CAPACITY, BAT_CELLS
from firmware.tuning import CRUISE_SPEED, CRUISE_WATTS, HOVER_WATTS
from hal.kernel import Floats, Ints, Layout, clamp, floats, kernel, maximum, minimum, select
from hal.sensors import BATTERY_MILLIAMPS, BATTERY_MILLIVOLTS, Battery

POWER = Layout()
VOLTS = POWER.field()
AMPS = POWER.field()
USED_MAH = POWER.field()
CHARGE = POWER.field()  # the share that is left
ENDURANCE_S = POWER.field()  # at the recent rate of use
RANGE_M = POWER.field()  # on the wing, in still air
HOVER_SHARE_PER_S = POWER.field()  # of a full charge
CRUISE_SHARE_PER_S = POWER.field()
RESISTANCE = POWER.field()  # ohm
_PERIOD = POWER.field()
_STARTED = POWER.field()
_MEAN_VOLTS = POWER.field()
_MEAN_AMPS = POWER.field()
_SAG = POWER.field()  # running sums for the slope of volts against amps
_SWING = POWER.field()
_RESTING_VOLTS = POWER.field()
_COUNTED = POWER.field()  # the charge by counting current alone
_USUAL_AMPS = POWER.field()

POWER_HZ = 10

# A lithium-polymer cell at rest: volts, and the share of its charge.
_CURVE = ((3.3, 0.0), (3.61, 0.05), (3.69, 0.1), (3.73, 0.2), (3.84, 0.5), (4.02, 0.8), (4.2, 1.0))
_NOMINAL_VOLTS = 3.75


def _charge_at(cell_volts: float) -> float:
    steps = zip(_CURVE, _CURVE[1:])
    return sum([(b[1] - a[1]) * ramp(cell_volts, a[0], b[0]) for a, b in steps])


def _follow(power: Floats, field: int, value: float, bandwidth: float) -> float:
    gain = maximum(lowpass_gain(bandwidth, power[_PERIOD]), 1.0 - power[_STARTED])
    power[field] = blend(power[field], value, gain)
    return power[field]


@kernel
def account(reading: Ints, parameters: Floats, build: Floats, power: Floats) -> None:
    """Counting current is smooth, but trusts the stated capacity. The resting voltage, which is
    the measured one plus the sag, is rough, but knows when the pack is really running out.
    """
    volts = power[VOLTS] = 0.001 * reading[BATTERY_MILLIVOLTS]
    amps = power[AMPS] = 0.001 * reading[BATTERY_MILLIAMPS]
    surge = amps - _follow(power, _MEAN_AMPS, amps, 2.0)
    dip = _follow(power, _MEAN_VOLTS, volts, 2.0) - volts
    surge = select(abs(surge) > 0.3, surge, 0.0)  # smaller changes are mostly noise
    power[_SAG] = 0.999 * power[_SAG] + surge * dip
    power[_SWING] = 0.999 * power[_SWING] + surge * surge
    power[RESISTANCE] = clamp(power[_SAG] / maximum(power[_SWING], 0.5), 0.0, 1.0)
    resting = _follow(power, _RESTING_VOLTS, volts + amps * power[RESISTANCE], 0.5)

    cells, capacity = maximum(parameters[BAT_CELLS], 1.0), maximum(parameters[BAT_CAPACITY], 1.0)
    by_voltage = _charge_at(resting / cells)
    drawn = amps * power[_PERIOD] / 3.6
    power[USED_MAH] += drawn
    untouched = power[USED_MAH] < 0.005 * capacity
    power[_COUNTED] = select(
        untouched & (amps < 1.0), by_voltage, power[_COUNTED] - drawn / capacity
    )
    # The voltage gets the benefit of the doubt, less so the nearer it says empty.
    charge = power[CHARGE] = maximum(minimum(power[_COUNTED], 2.0 * by_voltage), 0.0)

    usual = maximum(_follow(power, _USUAL_AMPS, amps, 0.2), 0.1)
    joules = 3.6 * capacity * cells * _NOMINAL_VOLTS
    power[ENDURANCE_S] = 3.6 * charge * capacity / usual
    power[HOVER_SHARE_PER_S] = build[HOVER_WATTS] / joules
    power[CRUISE_SHARE_PER_S] = build[CRUISE_WATTS] / joules
    power[RANGE_M] = charge * joules * build[CRUISE_SPEED] / maximum(build[CRUISE_WATTS], 0.1)
    power[_STARTED] = 1.0


class Power:
    def __init__(
        self, battery: Battery | None, parameters: Floats, build: Floats, period_s: float
    ) -> None:
        self.values = floats(POWER.size)
        self.values[_PERIOD] = period_s
        self.measured = False
        self._battery = battery
        self._parameters = parameters
        self._build = build

    def update(self, now_us: int) -> None:
        battery = self._battery
        if battery and battery.poll(now_us):
            self.measured = True
        if battery and self.measured:  # the last reading stands in for a missed one
            account(battery.reading, self._parameters, self._build, self.values)
