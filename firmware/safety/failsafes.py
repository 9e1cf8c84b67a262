"""What can go wrong in the air, and the mode that answers it."""

from firmware import health, modes
from firmware import parameters as p
from firmware.control.signals import COLLECTIVE, COLLECTIVE_ERROR, TARGET
from firmware.events import CRITICAL, WARNING
from firmware.guidance.manoeuvres import distance
from firmware.guidance.phases import WING
from firmware.maths import length, vector
from firmware.power import CHARGE, CRUISE_SHARE_PER_S, HOVER_SHARE_PER_S
from firmware.state import ATTITUDE, DOWN, POSITION, RATES, VELOCITY, WIND
from hal.kernel import Floats, Ints, ints, kernel, to_int

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.autopilot import Autopilot

DISARM = -1
_SEVERITY = (modes.RETURN, modes.LAND, modes.GLIDE, DISARM)
_FINAL_DESCENT_S = 25.0  # settling, and the slow last metres
_SLOW_CHECK_STEPS = 5

_STUCK, _NO_THRUST = range(2)


@kernel
def look_for_trouble(state: Floats, control: Floats, signs: Ints) -> None:
    agreement = sum([state[ATTITUDE + n] * control[TARGET + n] for n in range(4)])
    askew = abs(agreement) < 0.94  # 40 degrees from where it is told to be
    still = (length(vector(state, VELOCITY)) < 1.0) & (length(vector(state, RATES)) < 0.5)
    signs[_STUCK] = to_int(askew & still)
    # The motors are being asked for far more than the force that they give should take.
    signs[_NO_THRUST] = to_int(control[COLLECTIVE_ERROR] > 0.15 + 0.27 * control[COLLECTIVE])


class Failsafes:
    """Each acts once, when its condition has lasted long enough, and only to make things more
    cautious. The pilot may then choose another mode.
    """

    def __init__(self, autopilot: "Autopilot", steps_per_s: int) -> None:
        # fmt: off
        self._table = (
            # message           condition               seconds  action
            ("crash",           self._has_crashed,      1.0,     DISARM),
            ("IMU lost",        self._has_no_imu,       1.0,     DISARM),
            ("motor out",       self._has_lost_thrust,  1.5,     modes.GLIDE),
            ("battery critical", self._is_flat,         2.0,     modes.LAND),
            ("position lost",   self._is_lost,          0.0,     modes.LAND),
            ("battery low",     self._must_turn_home,   2.0,     modes.RETURN),
            ("fence breached",  self._has_strayed,      0.0,     modes.RETURN),
            ("RC lost",         self._has_no_pilot,     0.0,     modes.RETURN),
            ("link lost",       self._is_alone,         0.0,     modes.RETURN),
            ("barometer failed", self._has_no_barometer, 2.0,    modes.RETURN),
        )
        # fmt: on
        self.active = 0  # a bit for each row that has acted and still holds
        self._autopilot = autopilot
        self._parameters = autopilot.parameters.values
        self._steps_per_s = steps_per_s
        self._needed = [round(row[2] * steps_per_s) + 1 for row in self._table]
        self._held = [0] * len(self._table)
        self._signs = ints(2)
        self._step = self._lost_steps = self._alone_steps = 0
        self._link_steps = self._radio_steps = -1  # since last heard; -1 if never
        self._low = self._outside = False

    def heard_ground_station(self) -> None:
        self._link_steps = 0

    def listen(self) -> None:
        """Call at every step, armed or not."""
        if self._link_steps >= 0:
            self._link_steps += 1
        if self._autopilot.radio.connected:
            self._radio_steps = 0
        elif self._radio_steps >= 0:
            self._radio_steps += 1

    def reset(self) -> None:
        self.active = self._lost_steps = 0
        self._held = [0] * len(self._table)
        self._low = self._outside = False

    def update(self) -> bool:
        """Call at every step in the air. Returns True if the motors must be disarmed."""
        autopilot = self._autopilot
        look_for_trouble(autopilot.estimator.state, autopilot.controller.control, self._signs)
        self._step = (self._step + 1) % _SLOW_CHECK_STEPS
        held = self._held
        for index in range(len(held)):
            if self._table[index][1]():
                held[index] += 1
                if held[index] == self._needed[index] and self._act(index):
                    return True
            elif held[index]:
                held[index] = 0
                self.active &= ~(1 << index)
        return False

    def is_outside_fence(self) -> bool:
        autopilot, parameters = self._autopilot, self._parameters
        origin, position = autopilot.estimator.origin, vector(autopilot.estimator.state, POSITION)
        if autopilot.supervisor.armed:
            home = autopilot.navigator.home
            if 0 < parameters[p.FENCE_CEILING] < home[2] - position[2]:
                return True
            if parameters[p.FENCE_RADIUS] and distance(position, home) > parameters[p.FENCE_RADIUS]:
                return True
        return bool(origin and not autopilot.fence.allows(origin, position[0], position[1]))

    def _act(self, index: int) -> bool:
        message, _, _, action = self._table[index]
        navigator, events = self._autopilot.navigator, self._autopilot.events
        self.active |= 1 << index
        if action == DISARM:
            events.post(CRITICAL, message + ": disarming")
            return True
        if action == modes.RETURN and not self._autopilot.estimator.has_position():
            action = modes.LAND
        mode = navigator.mode
        # A pilot who has the controls, or a landing that is under way, knows better.
        piloted = mode in modes.PILOTED and self._autopilot.radio.connected
        if piloted and (mode in modes.DIRECT or action == modes.GLIDE):
            action = mode
        busy = mode in _SEVERITY and _SEVERITY.index(mode) >= _SEVERITY.index(action)
        if action == mode or busy or (navigator.is_descending() and action != modes.GLIDE):
            events.post(WARNING, message)
        else:
            events.post(CRITICAL, f"{message}: {modes.NAMES[action]}")
            navigator.force_mode(action)
        return False

    def _has_crashed(self) -> bool:
        return bool(self._signs[_STUCK]) and self._autopilot.navigator.mode not in modes.DIRECT

    def _has_no_imu(self) -> bool:
        manual = self._autopilot.navigator.mode == modes.MANUAL
        return bool(self._autopilot.estimator.unhealthy & health.IMU) and not manual

    def _has_lost_thrust(self) -> bool:
        return bool(self._signs[_NO_THRUST]) and self._autopilot.navigator.phases.phase == WING

    def _has_no_barometer(self) -> bool:
        return bool(self._autopilot.estimator.unhealthy & health.BAROMETER)

    def _is_lost(self) -> bool:
        """Dead reckoning carries the flight for a while first."""
        self._lost_steps = 0 if self._autopilot.estimator.has_position() else self._lost_steps + 1
        return self._lost_steps > 0 and self._lost_steps > self._steps(p.FS_GPS_TIME)

    def _has_strayed(self) -> bool:
        if self._step == 0:
            self._outside = self.is_outside_fence()
        return self._outside

    def _has_no_pilot(self) -> bool:
        return (
            self._autopilot.navigator.mode in modes.PILOTED and not self._autopilot.radio.connected
        )

    def _is_alone(self) -> bool:
        """Every link that there has been is now silent."""
        link, radio = self._link_steps, self._radio_steps
        silent = max(link, radio) if min(link, radio) < 0 else min(link, radio)
        return silent > 1 and 0 < self._steps(p.FS_LINK_TIME) < silent

    def _is_flat(self) -> bool:
        power, parameters = self._autopilot.power, self._parameters
        if not (power.measured and parameters[p.BAT_CAPACITY]):
            return False
        return power.values[CHARGE] < parameters[p.BAT_CRITICAL]

    def _must_turn_home(self) -> bool:
        if self._step == 2 and self._autopilot.power.measured and self._parameters[p.BAT_CAPACITY]:
            left = self._autopilot.power.values[CHARGE] - self._charge_to_get_home()
            self._low = self._low or left < self._parameters[p.BAT_RESERVE]
        return self._low

    def _charge_to_get_home(self) -> float:
        """Against the whole wind, and then down in hover."""
        autopilot = self._autopilot
        state, navigator, power = (
            autopilot.estimator.state,
            autopilot.navigator,
            autopilot.power.values,
        )
        away_m = distance(vector(state, POSITION), navigator.home)
        speed = max(navigator.phases.cruise_m_s() - length(vector(state, WIND)), 3.0)
        down_s = (navigator.home[2] - state[DOWN]) / self._parameters[
            p.HOVER_SINK
        ] + _FINAL_DESCENT_S
        return away_m / speed * power[CRUISE_SHARE_PER_S] + down_s * power[HOVER_SHARE_PER_S]

    def _steps(self, seconds_parameter: int) -> float:
        return self._parameters[seconds_parameter] * self._steps_per_s
