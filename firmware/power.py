"""The battery: charge used, charge left, and how far that goes."""

from firmware.maths import blend, lowpass_gain, ramp
from firmware.parameters import BAT_CAPACITY, BAT_CELLS
from firmware.scheduler import period_s
from firmware.state import AIRSPEED
from firmware.tuning import (
    CRUISE_EFFORTS,
    CRUISE_SPEED,
    CRUISE_WATTS,
    FIRST_ROW_SPEED,
    FITTED,
    HOVER_WATTS,
    IDLE_SPEED,
    TRIM_COLLECTIVE,
    UNGOVERNED,
    Tuning,
)
from hal.kernel import Floats, Ints, Layout, clamp, floats, kernel, maximum, minimum, select, sqrt
from hal.outputs import MOTOR_FULL_US, MOTOR_IDLE_US, MOTORS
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
CHARGE_BY_VOLTAGE = POWER.field()
DRAIN_RATIO = (
    POWER.field()
)  # how much faster than the count the voltage says it is emptying: 1 to 2
DRAW_SHARE = POWER.field()  # of the power that the pulses should draw; -1 if it cannot be told
SPEED_EXCESS = POWER.field()  # of an ungoverned motor, over its speed at the nominal voltage
LOAD = POWER.field()  # the power that the pulses should draw, over that of the slowest flight
_HAS_CURRENT = POWER.field()  # 1 once the current sensor has agreed with the pulses
_PERIOD = POWER.field()
_HOVER_COLLECTIVE = POWER.field()
_EXPECTED_WATTS = POWER.field()  # from the motors' pulses
_LIVE = POWER.field()  # 1 while readings come
_STARTED = POWER.field()
_HAS_RUN = POWER.field()  # 1 once the motors have drawn on this pack
_MEAN_VOLTS = POWER.field()
_MEAN_AMPS = POWER.field()
_SAG = POWER.field()  # running sums for the slope of volts against amps
_SWING = POWER.field()
_RESTING_VOLTS = POWER.field()
_COUNTED = POWER.field()  # the charge by counting current alone
_FIRST_CHARGE = POWER.field()
_USUAL_AMPS = POWER.field()

POWER_HZ = 10
VOLTAGE_MARGIN = 2.0  # the charge may be this many times what the voltage says

# A lithium-polymer cell at rest: volts, and the share of its charge.
_CURVE = ((3.3, 0.0), (3.61, 0.05), (3.69, 0.1), (3.73, 0.2), (3.84, 0.5), (4.02, 0.8), (4.2, 1.0))
_NOMINAL_VOLTS = 3.75
_RATED_VOLTS = 3.7  # a cell, at which an airframe file states its motors' full speed
_SPEED_PER_VOLTAGE = 0.8  # a propeller's drag takes the rest
_SUPPLY_RAD_S = 3.0
_STALE_STEPS = POWER_HZ  # the last reading stands in for missed ones this long


def _charge_at(cell_volts: float) -> float:
    steps = zip(_CURVE, _CURVE[1:])
    return sum([(b[1] - a[1]) * ramp(cell_volts, a[0], b[0]) for a, b in steps])


def _follow(power: Floats, field: int, value: float, bandwidth: float) -> float:
    gain = maximum(lowpass_gain(bandwidth, power[_PERIOD]), 1.0 - power[_STARTED])
    power[field] = blend(power[field], value, gain)
    return power[field]


@kernel
def expect_watts(pulses_us: Ints, state: Floats, build: Floats, power: Floats) -> None:
    """A propeller's power goes with the cube of its speed. Hover and cruise give the scale."""
    load = hover_load = cruise_load = 0.0
    for slot in range(MOTORS):
        throttle = (pulses_us[slot] - MOTOR_IDLE_US) / (MOTOR_FULL_US - MOTOR_IDLE_US)
        speed = select(throttle < 0.0, 0.0, blend(build[IDLE_SPEED + slot], 1.0, throttle))
        speed *= 1.0 + build[UNGOVERNED + slot] * power[SPEED_EXCESS]
        load += speed * speed * speed
        hovering, cruising = power[_HOVER_COLLECTIVE], build[CRUISE_EFFORTS + slot]
        hover_load += build[FITTED + slot] * hovering * sqrt(hovering)
        cruise_load += cruising * sqrt(cruising)
    power[_EXPECTED_WATTS] = load * blend(
        build[HOVER_WATTS] / maximum(hover_load, 0.01),
        build[CRUISE_WATTS] / maximum(cruise_load, 0.01),
        ramp(state[AIRSPEED], build[FIRST_ROW_SPEED], build[CRUISE_SPEED]),
    )
    power[LOAD] = power[_EXPECTED_WATTS] / maximum(build[HOVER_WATTS], 0.1)


def _believed_amps(measured: float, watts: float, build: Floats, power: Floats) -> float:
    """What the pulses should draw stands in for a sensor that is absent, dead or railed."""
    volts = maximum(power[VOLTS], 1.0)
    most = 4.0 * maximum(watts, build[HOVER_WATTS])
    likely = (power[_LIVE] > 0.5) & (measured * volts > 0.2 * watts) & (measured * volts < most)
    return select(likely, measured, watts / volts)


def _compare_draw(measured: float, build: Floats, power: Floats) -> None:
    """A motor that has stopped, or lost its propeller, draws next to nothing."""
    watts = power[_EXPECTED_WATTS]
    share = measured * power[VOLTS] / maximum(watts, 1.0)
    loaded = (power[_LIVE] > 0.5) & (watts > 0.7 * build[CRUISE_WATTS])
    agrees = loaded & (share > 0.6) & (share < 1.6)
    power[_HAS_CURRENT] = select(agrees, 1.0, power[_HAS_CURRENT])
    power[DRAW_SHARE] = select(loaded & (power[_HAS_CURRENT] > 0.5), maximum(share, 0.0), -1.0)


def _resting_volts(power: Floats) -> float:
    """The measured voltage plus the sag, which is estimated from changes of throttle."""
    volts, amps, live = power[VOLTS], power[AMPS], power[_LIVE] > 0.5
    surge = amps - _follow(power, _MEAN_AMPS, amps, 2.0)
    dip = _follow(power, _MEAN_VOLTS, volts, 2.0) - volts
    surge = select(live & (abs(surge) > 0.3), surge, 0.0)  # smaller changes are mostly noise
    power[_SAG] = 0.999 * power[_SAG] + surge * dip
    power[_SWING] = 0.999 * power[_SWING] + surge * surge
    power[RESISTANCE] = clamp(power[_SAG] / maximum(power[_SWING], 0.5), 0.0, 1.0)
    resting = select(live, volts + amps * power[RESISTANCE], power[_RESTING_VOLTS])
    return _follow(power, _RESTING_VOLTS, resting, 0.5)


def _speed_excess(power: Floats, cells: float) -> float:
    """At this moment's voltage. A reading that no such pack could give changes nothing."""
    cell_volts = power[VOLTS] / cells
    likely = (power[_LIVE] > 0.5) & (cell_volts > 2.9) & (cell_volts < 4.4)
    excess = _SPEED_PER_VOLTAGE * (cell_volts / _RATED_VOLTS - 1.0)
    return select(likely, excess, power[SPEED_EXCESS])


def _watts_at(excess: float, build: Floats, power: Floats) -> float:
    """What the pulses should draw. _EXPECTED_WATTS went by SPEED_EXCESS, which lags."""
    ratio = blend(1.0, (1.0 + excess) / (1.0 + power[SPEED_EXCESS]), build[UNGOVERNED])
    return power[_EXPECTED_WATTS] * ratio * ratio * ratio


@kernel
def account(reading: Ints, parameters: Floats, build: Floats, power: Floats) -> None:
    """Counting current is smooth, but trusts the stated capacity. The resting voltage is rough,
    but knows when the pack is really running out.
    """
    power[VOLTS] = 0.001 * reading[BATTERY_MILLIVOLTS]
    cells, capacity = maximum(parameters[BAT_CELLS], 1.0), maximum(parameters[BAT_CAPACITY], 1.0)
    excess = _speed_excess(power, cells)
    watts = _watts_at(excess, build, power)
    _follow(power, SPEED_EXCESS, excess, _SUPPLY_RAD_S)
    amps = power[AMPS] = _believed_amps(0.001 * reading[BATTERY_MILLIAMPS], watts, build, power)
    _compare_draw(0.001 * reading[BATTERY_MILLIAMPS], build, power)
    by_voltage = _charge_at(_resting_volts(power) / cells)
    drawn = amps * power[_PERIOD] / 3.6
    power[USED_MAH] += drawn

    # The count starts from the voltage at rest, and again if a fuller pack is put in.
    swapped = (power[_LIVE] > 0.5) & (by_voltage > power[_COUNTED] + 0.3)
    power[_HAS_RUN] = select(
        power[_EXPECTED_WATTS] > 0.0, 1.0, select(swapped, 0.0, power[_HAS_RUN])
    )
    counted = maximum(power[_COUNTED] - drawn / capacity, 0.0)
    power[_COUNTED] = select(power[_HAS_RUN] > 0.5, counted, by_voltage)
    power[_FIRST_CHARGE] = select(power[_HAS_RUN] > 0.5, power[_FIRST_CHARGE], by_voltage)
    full = power[_FIRST_CHARGE] + 0.1  # the margin keeps the first, rough, ratios near 1
    power[DRAIN_RATIO] = clamp((full - by_voltage) / (full - power[_COUNTED]), 1.0, 2.0)
    power[CHARGE_BY_VOLTAGE] = by_voltage
    charge = power[CHARGE] = minimum(power[_COUNTED], VOLTAGE_MARGIN * by_voltage)

    usual = maximum(_follow(power, _USUAL_AMPS, amps, 0.2), 0.1)
    joules = 3.6 * capacity * cells * _NOMINAL_VOLTS
    power[ENDURANCE_S] = 3.6 * charge * capacity / usual
    power[HOVER_SHARE_PER_S] = build[HOVER_WATTS] / joules
    power[CRUISE_SHARE_PER_S] = build[CRUISE_WATTS] / joules
    power[RANGE_M] = charge * joules * build[CRUISE_SPEED] / maximum(build[CRUISE_WATTS], 0.1)
    power[_STARTED] = 1.0


class Power:
    def __init__(self, battery: Battery | None, parameters: Floats, tuning: Tuning) -> None:
        self.values = floats(POWER.size)
        self.values[_PERIOD] = period_s(POWER_HZ, tuning.rate_hz)
        self.values[_HOVER_COLLECTIVE] = tuning.rows[0][TRIM_COLLECTIVE]
        self.values[DRAW_SHARE] = -1
        self.measured = False
        self._battery = battery
        self._parameters = parameters
        self._build = tuning.build
        self._unread_steps = 0

    def is_live(self) -> bool:
        return self.measured and self._unread_steps <= _STALE_STEPS

    def update(self, now_us: int) -> None:
        if self._battery is not None and self._battery.poll(now_us):
            self.measured = True
            self._unread_steps = 0
        if self.is_live():
            self._account(True)

    def expect(self, pulses_us: Ints, state: Floats) -> None:
        """Call at POWER_HZ from a vital task: it counts on if the sensor or `update` stops."""
        expect_watts(pulses_us, state, self._build, self.values)
        if self.is_live():
            self._unread_steps += 1
        elif self.measured:
            self._account(False)

    def _account(self, live: bool) -> None:
        assert self._battery is not None
        self.values[_LIVE] = live
        account(self._battery.reading, self._parameters, self._build, self.values)
