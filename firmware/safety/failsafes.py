"""Turns signs of trouble into requests at the door.

No row takes thrust or control from an aircraft that may be sound. One that stops the motors either
finds the aircraft on the ground, or has two signs from different sensors.
"""

from firmware import health, modes, radio
from firmware import parameters as p
from firmware.estimation.estimator import Estimator
from firmware.events import CRITICAL, WARNING, Events
from firmware.flight_state import UNKNOWN, UPSET
from firmware.guidance.navigator import Navigator
from firmware.guidance.orders import LULL_TIMEOUT_S
from firmware.guidance.phases import GROUND, HOVER
from firmware.maths import vector
from firmware.modes import GLIDE, LAND, RETURN
from firmware.power import Power
from firmware.safety import signs as s
from firmware.safety import trip as t
from firmware.safety.airspace import Airspace
from firmware.safety.commands import Commands
from firmware.sensing import Measurements
from firmware.state import POSITION
from firmware.tuning import CRUISE_SPEED
from hal.kernel import Floats, floats, ints, store

DISARM = -1
SUPERVISE_HZ = 10

# fmt: off
_TABLE = (
    # message            condition            seconds  action
    ("crash",            "_has_crashed",      1.0,     DISARM),
    ("stuck",            "_is_stuck",         0.0,     DISARM),
    ("left idling",      "_is_left_idling",   3.0,     DISARM),
    ("spinning",         "_is_spinning",      0.3,     DISARM),
    ("falling",          "_is_falling",       0.0,     DISARM),
    ("IMU lost",         "_has_no_imu",       0.0,     DISARM),
    ("motor out",        "_has_lost_thrust",  1.0,     GLIDE),
    ("battery critical", "_is_flat",          2.0,     LAND),
    ("position lost",    "_is_lost",          0.0,     LAND),
    ("flying away",      "_is_flying_away",   0.0,     LAND),
    ("battery low",      "_must_turn_home",   2.0,     RETURN),
    ("fence breached",   "_has_strayed",      0.0,     RETURN),
    ("RC lost",          "_has_no_pilot",     0.0,     RETURN),
    ("link lost",        "_is_alone",         0.0,     RETURN),
    ("barometer failed", "_has_no_barometer", 2.0,     RETURN),
    ("joystick lost",    "_has_no_joystick",  0.0,     RETURN),
)
# fmt: on
NAMES = tuple([row[0] for row in _TABLE])  # in the order of the bits of `Failsafes.active`

_MOTOR_OUT = NAMES.index("motor out")
_FENCE = NAMES.index("fence breached")
_UNATTENDED = (NAMES.index("RC lost"), NAMES.index("link lost"), NAMES.index("joystick lost"))
_BATTERY_LOW_BIT = 1 << NAMES.index("battery low")
_LULL_TIMEOUTS_S = (LULL_TIMEOUT_S, 60.0, 2.0)  # on a battery that is sound, low or critical

# In steps.
_TRIP_STEPS = 5
_FENCE_REPEAT_STEPS = 10 * SUPERVISE_HZ
_NO_TAKE_OFF_STEPS = 30 * SUPERVISE_HZ
_STRAINING_STEPS = 3 * SUPERVISE_HZ
_NO_IMU_STEPS = SUPERVISE_HZ + 1
_TUMBLING_STEPS = 6  # a sound aircraft has stopped any spin sooner
_WEAK_STEPS = 10
_MOST_STEPS = 20


def _count(steps: int, present: int) -> int:
    """Up while a sign is present and down while it is not, so that a flicker does not clear it."""
    return min(steps + 1, _MOST_STEPS) if present else max(steps - 1, 0)


class Failsafes:
    """Each acts once, when its condition has lasted long enough, and only to make things more
    cautious. The pilot may then choose another mode, though the fence soon acts again.
    """

    def __init__(
        self,
        commands: Commands,
        navigator: Navigator,
        estimator: Estimator,
        sensing: Measurements,
        control: Floats,
        power: Power,
        rc: radio.Radio,
        airspace: Airspace,
        events: Events,
    ) -> None:
        self._commands = commands
        self._navigator, self._phases = navigator, navigator.phases
        self._flight, self._parameters = navigator.phases.flight, navigator.phases.parameters
        self._estimator = estimator
        self._sensing = sensing
        self._control = control
        self._power = power
        self._radio = rc
        self._airspace = airspace
        self._events = events
        self._conditions = [getattr(self, row[1]) for row in _TABLE]
        self._needed = [round(row[2] * SUPERVISE_HZ) + 1 for row in _TABLE]
        self._link_steps = self._radio_steps = -1  # since last heard; -1 if never
        self._heartbeats = 0
        self.reset()

    def reset(self) -> None:
        """After each flight."""
        self.active = 0  # a bit for each row that has acted and still holds
        self.has_run = False
        self._has_flown = False
        self._held = [0] * len(_TABLE)
        self._step = self._lost_steps = self._ground_steps = self._straining_steps = 0
        self._no_imu_steps = self._tumbling_steps = self._weak_steps = self._no_current_steps = 0
        self._signs, self._watch = ints(s.SIGNS.size), floats(s.WATCH.size)
        self._verdict, self._trip = ints(t.VERDICT.size), floats(t.TRIP.size)
        self._watch[s.HOVERS] = self._trip[t.HOVERS] = self._flight.hovers
        self._watch[s.CRUISE_M_S] = self._trip[t.CRUISE_M_S] = self._phases.build[CRUISE_SPEED]

    def listen(self) -> None:
        """Call at every step, armed or not."""
        if self._heartbeats != self._commands.heartbeats:
            self._heartbeats, self._link_steps = self._commands.heartbeats, 0
        if self._link_steps >= 0:
            self._link_steps += 1
        if self._radio.connected:
            self._radio_steps = 0
        elif self._radio_steps >= 0:
            self._radio_steps += 1

    def update(self) -> None:
        """Call at every step while armed."""
        self.has_run = True
        self._watch_signs()
        if self._step == 0:
            self._watch_trip()
        elif self._step == 1:  # in the same step, the two would crowd a tick
            self._watch_fence()
        self._step = (self._step + 1) % _TRIP_STEPS
        airborne, held = self._flight.airborne, self._held
        self._has_flown = self._has_flown or airborne
        if not airborne and self._disarm_if_abandoned():
            return
        for index in range(len(held)):
            # A request for a mode waits for the air: none may start a motor on the ground.
            if (airborne or _TABLE[index][3] == DISARM) and self._conditions[index]():
                held[index] += 1
                if index == _FENCE and held[index] > _FENCE_REPEAT_STEPS:
                    held[index] = self._needed[index]
                if held[index] == self._needed[index] and self._act(index):
                    return
            elif held[index]:
                held[index] = 0
                self.active &= ~(1 << index)
                if index == _MOTOR_OUT and airborne:
                    self._commands.end_glide()
        if self._no_current_steps == SUPERVISE_HZ and self.active & 1 << _MOTOR_OUT:
            self._commands.fail_safe(NAMES[_MOTOR_OUT], GLIDE, False)

    def _watch_signs(self) -> None:
        state, signs, watch, flight = self._estimator.state, self._signs, self._watch, self._flight
        has_imu = not (self._sensing.imu_silent_us or self._estimator.unhealthy & health.IMU)
        watch[s.HEIGHT_M], watch[s.HAS_IMU] = (
            flight.height_m() if has_imu else watch[s.HEIGHT_M],
            has_imu,
        )
        s.watch_motion(state, self._control, watch, signs)
        s.watch_thrust(state, self._control, watch, signs)
        s.watch_current(self._power.values, signs)
        s.watch_without_imu(self._sensing.measured, self._sensing.fix, watch, signs)
        self._no_imu_steps = 0 if has_imu else self._no_imu_steps + 1
        self._no_current_steps = self._no_current_steps + 1 if signs[s.NO_CURRENT] else 0
        steering = self._is_steering()
        self._tumbling_steps = _count(self._tumbling_steps, steering and signs[s.SPINNING])
        # A clipping accelerometer would give this sign and a false fall together.
        weak = signs[s.WEAK_THRUST] and not self._estimator.unhealthy & health.CLIPPING
        self._weak_steps = _count(self._weak_steps, steering and weak)

    def _watch_fence(self) -> None:
        inside = self._airspace.allows(vector(self._estimator.state, POSITION))
        self._trip[t.OUTSIDE_FENCE] = not inside

    def _watch_trip(self) -> None:
        trip, phases, navigator = self._trip, self._phases, self._navigator
        state, power = self._estimator.state, self._power.values
        store(trip, t.HOME, navigator.home)
        trip[t.RETURN_M_S] = phases.usual_m_s()
        trip[t.HOVER_SINK_M_S] = phases.hover_sink_m_s(phases.parameters[p.HOVER_SINK])
        trip[t.WING_BARRED] = navigator.orders.wing_barred or not phases.has_room_for_wing()
        trip[t.RETURNING], trip[t.REACH_M] = navigator.mode == RETURN, phases.intent.reach_m
        t.price_return(state, self._parameters, power, trip)
        t.judge_trip(self._parameters, power, trip, self._verdict)
        urgency = 2 if self._is_flat() else self._verdict[t.LOW]
        self._commands.limit_wait_for_lull(_LULL_TIMEOUTS_S[urgency])

    def _disarm_if_abandoned(self) -> bool:
        """On the ground, or in a hand."""
        waiting = self._phases.phase == GROUND
        self._ground_steps = self._ground_steps + 1 if waiting else 0
        if waiting and self._signs[s.TIPPED]:
            problem = "tipped over"
        elif self._has_no_pilot():
            problem = "RC lost"
        elif self._has_no_joystick():
            problem = "joystick lost"
        elif self._ground_steps > _NO_TAKE_OFF_STEPS:
            problem = "no take-off"
        else:
            return False
        self._events.post(WARNING, problem + ": disarming")
        self._commands.disarm()
        return True

    def _act(self, index: int) -> bool:
        """Returns whether it has disarmed."""
        self.active |= 1 << index
        message, action = NAMES[index], self._action(index)
        if action == DISARM:
            self._events.post(CRITICAL, message + ": disarming")
            self._commands.disarm(True)
        elif not self._commands.fail_safe(message, action, self._no_current_steps < SUPERVISE_HZ):
            self._events.post(WARNING, message)
        return action == DISARM

    def _action(self, index: int) -> int:
        action = _TABLE[index][3]
        if index in _UNATTENDED:
            # Whatever the pilot overruled now stands. The table has the gravest first.
            for other in range(index):
                if self.active & 1 << other:
                    action = _TABLE[other][3]
                    break
        return LAND if action == RETURN and not self._estimator.origin else action

    def _is_steering(self) -> bool:
        """Whether the controller is aiming for an attitude, with the motors to help."""
        mode, phases = self._navigator.mode, self._phases
        return mode != modes.MANUAL and mode != modes.DAMPED and phases.phase != GROUND

    def _has_crashed(self) -> int:
        """It has stopped dead, in an attitude that it would not hold by choice."""
        signs = self._signs
        lying = signs[s.TIPPED] and signs[s.FULL_THRUST] and not signs[s.HAS_THRUST]
        wrong = signs[s.ASKEW] or lying or self._flight.situation == UPSET
        wrong = wrong or (self._phases.intent.recovering and signs[s.TIPPED])
        # The impact may have spoilt the estimate of its speed.
        still = signs[s.STILL] or (signs[s.NOT_TURNING] and self._estimator.gps.is_slower_than(0.5))
        return still and wrong and self._is_steering() and not self._no_imu_steps

    def _is_stuck(self) -> int:
        """On the ground when it should be flying: too heavy, held down, or thrown too weakly."""
        phases, flight = self._phases, self._flight
        grounded = not (flight.airborne or phases.phase == GROUND or phases.intent.flaring)
        grounded = grounded and self._navigator.mode not in modes.DIRECT
        straining = grounded and self._signs[s.FULL_THRUST]
        self._straining_steps = self._straining_steps + 1 if straining else 0
        return grounded and (not flight.hovers or self._straining_steps > _STRAINING_STEPS)

    def _is_left_idling(self) -> int:
        """These modes do not look for the touchdown themselves."""
        landed = self._has_flown and not self._flight.airborne
        return landed and self._navigator.mode in modes.DIRECT and self._phases.phase == GROUND

    def _is_spinning(self) -> int:
        """A motor on one side has stopped."""
        return self._signs[s.SPINNING] and self._signs[s.LOW_CURRENT] and self._is_steering()

    def _is_falling(self) -> int:
        """It is about to hit the ground, and has shown that it cannot be flown."""
        signs = self._signs
        if not signs[s.ABOUT_TO_HIT] or self._flight.ground_certainty == UNKNOWN:
            return False
        broken = self._weak_steps >= _WEAK_STEPS or self._tumbling_steps >= _TUMBLING_STEPS
        return broken and self._is_steering() and self._phases.wants_motors()

    def _has_no_imu(self) -> int:
        if self._no_imu_steps < _NO_IMU_STEPS or self._navigator.mode == modes.MANUAL:
            return False
        stopped = self._signs[s.STOPPED] and self._no_imu_steps > 3 * _NO_IMU_STEPS
        return self._signs[s.DEPARTED] or stopped or not self._flight.airborne

    def _has_lost_thrust(self) -> int:
        """A strong headwind that is not yet estimated takes thrust just as a dead motor does, but
        the motor then draws its current, and the aircraft keeps its height and speed.
        """
        signs, phases = self._signs, self._phases
        if self.active & 1 << _MOTOR_OUT:  # it holds until the thrust is seen again
            return phases.intent.motors_off or not signs[s.HAS_THRUST]
        seconded = signs[s.NO_CURRENT] or (signs[s.LOSING_ENERGY] and not signs[s.HAS_CURRENT])
        return signs[s.NO_THRUST] and seconded and phases.phase > HOVER and phases.wants_motors()

    def _is_flat(self) -> int:
        return self._verdict[t.FLAT] and self._power.measured

    def _must_turn_home(self) -> int:
        """It stays low, though the way home soon costs less."""
        return (self._verdict[t.LOW] and self._power.measured) or self.active & _BATTERY_LOW_BIT

    def _is_lost(self) -> int:
        """Dead reckoning carries the flight for a while first."""
        self._lost_steps = 0 if self._estimator.has_position() else self._lost_steps + 1
        return self._lost_steps > self._parameters[p.FS_GPS_TIME] * SUPERVISE_HZ

    def _is_flying_away(self) -> int:
        return self._verdict[t.FLYING_AWAY]

    def _has_strayed(self) -> int:
        return self._trip[t.OUTSIDE_FENCE] > 0

    def _has_no_pilot(self) -> int:
        rc = self._radio
        return self._navigator.mode in modes.PILOTED and not (rc.connected or rc.on_joystick)

    def _has_no_joystick(self) -> int:
        """Nobody need be holding the transmitter, so its sticks do not take over."""
        rc = self._radio
        return rc.on_joystick and not rc.joystick and self._navigator.mode in modes.PILOTED

    def _is_alone(self) -> int:
        """Every link that there has been is now silent."""
        link, rc = self._link_steps, self._radio_steps
        silent = max(link, rc) if min(link, rc) < 0 else min(link, rc)
        return silent > 1 and 0 < self._parameters[p.FS_LINK_TIME] * SUPERVISE_HZ < silent

    def _has_no_barometer(self) -> int:
        return self._estimator.unhealthy & health.BAROMETER
