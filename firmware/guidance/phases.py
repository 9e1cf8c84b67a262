"""Which way the aircraft is flying, and the transitions between hover and wing."""

import math

from firmware import parameters as p
from firmware.flight_state import FlightState
from firmware.guidance import envelope as e
from firmware.guidance import steering as g
from firmware.guidance.intent import Intent
from firmware.guidance.orders import Orders
from firmware.guidance.zoom import HOVERING_M_S, Zoom
from firmware.maths import (
    ZERO,
    add,
    body_axes,
    dot,
    either,
    length,
    level,
    quaternion,
    scale,
    subtract,
    unit,
    vector,
)
from firmware.state import AIRSPEED, ATTITUDE, DOWN, HEADING, POSITION, SINK_RATE, VELOCITY, WIND
from firmware.tuning import (
    CRUISE_SPEED,
    DASH_ACCEL,
    EDGE_ON_LIMIT,
    HOVER_LEAN,
    SLOWEST_SPEED,
    STALLED_BAND,
    STEEPEST_BANK,
)
from hal.kernel import Floats, Ints, floats, ints, kernel, maximum, select, store, to_int

GROUND, HOVER, TO_WING, WING, TO_HOVER = range(5)
PHASE_NAMES = ("ground", "hover", "to_wing", "wing", "to_hover")
ABORTED, OVERBANKED = "transition aborted", "cannot steer on the wing"

_SETTLE_S = 3.0  # the height is held this long after a transition
_LINE_UP_TIMEOUT_S = 12.0
_STIFF_WIND_M_S = 2.5
_SETTING_OFF_M_S = 1.5
_DASH_TURN_M_S2 = 4.0
_BREEZE_M_S = 5.0  # an aircraft that cannot face this much always hovers edge-on
_WINGBORNE_SHARE = 0.9  # of the cruise speed
_CRUISE_RAMP_M_S2 = 1.5
_NO_FLOOR_DOWN = 1e6
_CEILING_SHARE = 0.9
_BLOWN_INTO_BAND_M_S, _BLOWN_OVER_RAD = 1.5, 0.25
_OVERBANKED_RAD, _OVERBANKED_S = 0.25, 2.5  # beyond the steepest that it can roll out of
_BRAKING_M_S, _NOT_BRAKING_S = 0.5, 5.0

_ON_LINE, _READY, _HIGH_ENOUGH = range(3)  # what `face_the_way` is told, and finds


@kernel
def face_the_way(state: Floats, goal: Floats, signs: Ints) -> None:
    """In a line-up: the way through the air that it will go."""
    too_low_m, heading = state[DOWN] - goal[g.HOLD + 2], vector(state, HEADING)
    at_height = abs(too_low_m) < select(goal[g.HOLD_POSITION] > 0.5, 0.5, 2.0)
    wind = vector(state, WIND)
    along = level(subtract(vector(goal, g.TARGET), vector(state, POSITION)))
    stiff = length(wind) > _STIFF_WIND_M_S
    # Moving off along the line, faster than any tailwind, it already has its crab.
    setting_off = (signs[_ON_LINE] > 0.5) & at_height & stiff
    speed_m_s = select(setting_off, maximum(dot(wind, unit(along)) + _SETTING_OFF_M_S, 0.0), 0.0)
    goal[g.HOVER_SPEED] = select(setting_off, speed_m_s, goal[g.HOVER_SPEED])
    goal[g.HOLD_POSITION] = select(setting_off, 0.0, goal[g.HOLD_POSITION])
    facing = either(stiff, subtract(scale(unit(along), speed_m_s), wind), along)
    facing = either(length(facing) < 1.0, heading, facing)
    store(goal, g.FACING, facing)
    lined_up = (dot(facing, heading) > 0.97 * length(facing)) & (state[AIRSPEED] > -1.0)
    # One that cannot face the wind has no time to settle.
    settled = (abs(state[SINK_RATE]) < 0.3) | (goal[g.ALWAYS_EDGE_ON] > 0.5)
    signs[_READY] = to_int(at_height & lined_up & settled)
    signs[_HIGH_ENOUGH] = to_int(at_height | (too_low_m < 0.0))


class Phases:
    """Moves towards the intent's `want_wing`, which may change at any moment.

    A transition keeps no state but its start time and height: the controller flies whatever
    airspeed it finds, so turning back half way is like any other change of speed.
    """

    def __init__(
        self,
        state: Floats,
        flight: FlightState,
        orders: Orders,
        goal: Floats,
        parameters: Floats,
        build: Floats,
    ) -> None:
        self.phase = GROUND
        self.zooming = False  # this transition to hover is being flown as a zoom climb
        self.hovers = flight.hovers
        self.intent = Intent(not self.hovers)
        self.state = state
        self.flight = flight
        self.orders = orders
        self.goal = goal
        self.parameters = parameters
        self.build = build
        self._time_s = 0.0  # in this phase
        self._lining_up_s = 0.0
        self._envelope, self._signs = floats(e.ENVELOPE.size), ints(3)
        self._overbanked_s = 0.0
        self._slowest_m_s, self._slowed_at_s = math.inf, 0.0  # so far, on the way to hover
        self._rolls_slowly = self.hovers and build[STEEPEST_BANK] + _OVERBANKED_RAD < 1
        self._zoom = Zoom(state, goal, build)
        goal[g.HOVER_AIRSPEED], goal[g.HOVER_LEAN] = build[STALLED_BAND], build[HOVER_LEAN]
        goal[g.ALWAYS_EDGE_ON] = (
            0 < build[STALLED_BAND] < min(0.7 * build[EDGE_ON_LIMIT], _BREEZE_M_S)
        )

    def hover_sink_m_s(self, wanted: float) -> float:
        """One that a breeze on its belly would turn over is as easily upset by air from behind."""
        fragile = self.goal[g.ALWAYS_EDGE_ON]
        return min(wanted, max(0.5 * self.build[STALLED_BAND], 0.7)) if fragile else wanted

    def renew_intent(self) -> None:
        """A new mode carries on as the aircraft is flying, not as the last one wanted it to."""
        self.intent = Intent(self.phase == WING or not self.hovers)
        if self._lining_up_s:
            self.enter(HOVER)
        store(self.goal, g.FACING, ZERO)
        self._set_limits()

    def wants_motors(self) -> bool:
        """Being armed is not enough: a hand launch waits, and a glide is silent."""
        return (self.hovers or self.phase != GROUND) and not self.intent.motors_off

    def ceiling_down(self) -> float:
        """The highest that guidance goes by its own choice."""
        ceiling_m = self.parameters[p.FENCE_CEILING] if self.orders.fenced else 0
        return self.orders.home[2] - (_CEILING_SHARE * ceiling_m or math.inf)

    def has_room_for_wing(self) -> bool:
        return self.ceiling_down() <= self.flight.ground_down - self.parameters[p.TRANS_MIN_ALT]

    def floor_down(self) -> float:
        """The lowest that guidance flies on the wing, except to land."""
        return max(self.flight.ground_down - self.parameters[p.TRANS_MIN_ALT], self.ceiling_down())

    def usual_m_s(self) -> float:
        return self.parameters[p.WING_SPEED] or self.build[CRUISE_SPEED]

    def slowest_m_s(self) -> float:
        return self.build[SLOWEST_SPEED]

    def cruise_m_s(self) -> float:
        """What has been asked for, or more if that would make no headway against the wind."""
        return self._find_envelope()[e.CRUISE_M_S]

    def is_steady(self) -> bool:
        return self.phase in (HOVER, WING) and not self._lining_up_s

    def lift_off(self) -> None:
        # Leave the ground briskly, before the wind can drag it.
        self.goal[g.SINK_NOW] = self.goal[g.DOWN_NOW_RATE] = -1.0
        self.goal[g.AIRSPEED_NOW] = self.state[AIRSPEED] if self.hovers else self.cruise_m_s()
        self.goal[g.DOWN_NOW] = self.state[DOWN]
        self.enter(HOVER if self.hovers else WING)

    def adopt(self) -> None:
        """Take the phase from the motion, while or after it flies without guidance."""
        state, goal = self.state, self.goal
        share = 0.8 if self.phase == WING else 1.0
        wing = not self.hovers or state[AIRSPEED] > share * self.slowest_m_s()
        phase = (WING if wing else HOVER) if self.flight.airborne else GROUND
        self.intent.want_wing = not self.hovers or phase == WING
        if self.phase != phase:
            self.enter(phase)
        goal[g.SINK_NOW] = goal[g.DOWN_NOW_RATE] = state[SINK_RATE]
        goal[g.AIRSPEED_NOW], goal[g.DOWN_NOW] = state[AIRSPEED], state[DOWN]
        goal[g.HOLD_HEIGHT] = 0

    def glide(self) -> None:
        self.intent.gliding = self.intent.want_wing = True
        # Without its slipstream a tailsitter stalls sooner.
        self.intent.speed_m_s = self.build[CRUISE_SPEED] * (1.0 if self.hovers else 0.95)
        self.enter(WING)

    def turn_limit_m_s2(self) -> float:
        return self._find_envelope()[e.TURN_M_S2]

    def tightest_turn_m(self) -> float:
        return self._find_envelope()[e.TIGHTEST_M]

    def enter(self, phase: int) -> None:
        goal, parameters = self.goal, self.parameters
        transition = phase in (TO_WING, TO_HOVER)
        if transition and not goal[g.HOLD_HEIGHT]:
            goal[g.HOLD + 2] = self.state[DOWN]
        goal[g.HOLD_HEIGHT] = transition or (self.phase in (TO_WING, TO_HOVER) and phase != GROUND)
        goal[g.HOLD_POSITION] = 0
        store(goal, g.FACING, ZERO)
        self.phase, self.zooming = phase, False
        self._time_s = self._lining_up_s = self._overbanked_s = 0.0
        self._slowest_m_s = math.inf
        goal[g.SLOWEST] = 0
        dashing_m_s2 = _DASH_TURN_M_S2 if self.intent.on_line else 0
        goal[g.SIDEWAYS_LIMIT] = dashing_m_s2 if phase == TO_WING else self.turn_limit_m_s2()
        goal[g.AIRSPEED_WANTED] = 0 if phase == TO_HOVER else self.cruise_m_s()
        dash_m_s2 = max(parameters[p.TRANS_ACCEL], self.build[DASH_ACCEL])
        rate = dash_m_s2 if phase == TO_WING else parameters[p.TRANS_DECEL]
        goal[g.AIRSPEED_RAMP] = rate if transition else _CRUISE_RAMP_M_S2
        self._set_limits()

    def update(self, period_s: float) -> str | None:
        """Returns what has just gone wrong with a transition."""
        intent, trouble = self.intent, None
        if intent.recovering:
            return None
        self._time_s += period_s
        if self.phase in (HOVER, WING) and self._time_s > _SETTLE_S and not self._lining_up_s:
            self.goal[g.HOLD_HEIGHT] = 0
        wing = intent.want_wing or not self.hovers
        if self.phase == HOVER:
            if wing and self.flight.airborne:
                self._line_up(period_s)
            elif self._lining_up_s:
                self.enter(HOVER)
            elif self._is_running_away():
                self.enter(TO_HOVER)
        elif self.phase == TO_HOVER:
            if wing and self.state[DOWN] < self.floor_down() + 2:
                self.enter(TO_WING)
            else:
                trouble = self._climb(period_s) if self.zooming else self._brake(period_s)
        elif self.phase != GROUND and not wing:
            self.enter(TO_HOVER)
        elif self.phase == TO_WING:
            return ABORTED if self._accelerate() else None
        elif self.phase == WING and self._rolls_slowly and self._is_overbanked(period_s):
            self._give_up_wing()
            self._pull_up(period_s)
            trouble = OVERBANKED
        self._set_limits()
        return trouble

    def wing_mode(self) -> int:
        """The PID mode that holds height and airspeed, or 0 for the force law, which is always
        used near the ground: mode 1 would dive for speed after a launch.
        """
        if self.phase != WING or self.intent.flaring:
            return 0
        if self.intent.gliding:
            return 1  # only the pitch can hold the airspeed
        chosen = int(self.parameters[p.WING_MODE])
        return chosen if chosen and self.flight.height_m() > e.LOW_M else 0

    def _find_envelope(self) -> Floats:
        envelope, intent = self._envelope, self.intent
        envelope[e.ASKED_M_S] = intent.speed_m_s or self.orders.speed_m_s
        envelope[e.GLIDING], envelope[e.DESCENDING] = intent.gliding, intent.descending
        envelope[e.GROUND_DOWN] = self.flight.ground_down
        e.find_envelope(self.state, self.parameters, self.build, envelope)
        return envelope

    def _set_limits(self) -> None:
        """What follows from the phase and the intent, and so is never left over from a mode."""
        goal, intent = self.goal, self.intent
        goal[g.CAN_STALL] = intent.gliding or not self.hovers
        goal[g.THRUST_CUT], goal[g.FLARE] = intent.motors_off, intent.flaring
        has_floor = self.phase == WING and not (intent.descending or intent.gliding)
        goal[g.FLOOR_DOWN] = self.floor_down() if has_floor else _NO_FLOOR_DOWN
        if self.phase == WING and not intent.flaring:
            envelope = self._find_envelope()
            goal[g.AIRSPEED_WANTED] = envelope[e.CRUISE_M_S]
            goal[g.SIDEWAYS_LIMIT] = envelope[e.SIDEWAYS_M_S2]
            goal[g.SLOWEST] = envelope[e.DIVE_BELOW_M_S]

    def _line_up(self, period_s: float) -> None:
        """Stop, gain a safe height, and face the way through the air that it will go."""
        state, goal, signs = self.state, self.goal, self._signs
        if not self._lining_up_s:
            position, velocity = vector(state, POSITION), vector(state, VELOCITY)
            stop = add(position, scale(velocity, length(velocity) / (2 * g.HOVER_BRAKING_M_S2)))
            store(goal, g.HOLD, (stop[0], stop[1], min(stop[2], self.floor_down())))
            goal[g.HOLD_POSITION] = goal[g.HOLD_HEIGHT] = 1
        self._lining_up_s += period_s
        signs[_ON_LINE] = self.intent.on_line
        face_the_way(state, goal, signs)
        hurried = self._lining_up_s > _LINE_UP_TIMEOUT_S or self._is_running_away()
        if signs[_READY] or (signs[_HIGH_ENOUGH] and hurried):
            goal[g.HOLD_HEIGHT] = 0  # so that the transition holds the height it starts at
            self.enter(TO_WING)

    def _accelerate(self) -> bool:
        """Returns whether it has given up."""
        parameters = self.parameters
        loss_m = self.state[DOWN] - self.goal[g.HOLD + 2]
        if loss_m > parameters[p.TRANS_MAX_LOSS] or self._time_s > parameters[p.TRANS_TIMEOUT]:
            self._give_up_wing()
            return True
        if self.state[AIRSPEED] > _WINGBORNE_SHARE * self.goal[g.AIRSPEED_WANTED]:
            self.enter(WING)
        return False

    def _is_overbanked(self, period_s: float) -> bool:
        """One that rolls slowly would spiral down from here, and a hover needs no roll."""
        if self.intent.gliding or self.intent.on_sticks:
            return False
        steepest_rad = self.build[STEEPEST_BANK] + _OVERBANKED_RAD
        over = abs(body_axes(quaternion(self.state, ATTITUDE))[1][2]) - math.sin(steepest_rad)
        pace = 1 + 20 * over if over > 0 else -1  # the further over, the sooner
        self._overbanked_s = max(self._overbanked_s + pace * period_s, 0)
        return self._overbanked_s > _OVERBANKED_S

    def _give_up_wing(self) -> None:
        self.orders.wing_barred, self.orders.wing_choice = True, None
        self.intent.want_wing = False
        self.enter(TO_HOVER)

    def _pull_up(self, period_s: float) -> None:
        self.zooming = True
        self._zoom.begin(period_s)

    def _brake(self, period_s: float) -> str | None:
        """Level, as far as it can be held. The rest is a zoom climb."""
        airspeed, build = self.state[AIRSPEED], self.build
        late = self._time_s > self.parameters[p.TRANS_TIMEOUT]
        speed_m_s = abs(airspeed) if build[STALLED_BAND] else self._speed_m_s()
        if speed_m_s < self._slowest_m_s - _BRAKING_M_S:
            self._slowest_m_s, self._slowed_at_s = speed_m_s, self._time_s
        not_braking = self._time_s - self._slowed_at_s > _NOT_BRAKING_S
        stuck = late and speed_m_s > 0.5 * self.slowest_m_s()
        stuck = stuck or (not_braking and speed_m_s > self.slowest_m_s())
        if stuck or build[STALLED_BAND] < speed_m_s < build[STALLED_BAND + 1]:
            self._pull_up(period_s)
        elif late or speed_m_s < max(build[STALLED_BAND], HOVERING_M_S):
            self.enter(HOVER)
        return "transition stuck: pulling up" if stuck else None

    def _climb(self, period_s: float) -> str | None:
        done = self._zoom.is_done(period_s)
        if not (done or self._zoom.has_failed()):
            return None
        self.enter(HOVER)
        return None if done else "it cannot slow to a hover"

    def _is_running_away(self) -> bool:
        """A gust has tipped it either way into the stalled band, and it is gathering speed."""
        state, build = self.state, self.build
        guided = build[STALLED_BAND] and self.flight.airborne and not self.intent.on_sticks
        if not (guided and abs(state[AIRSPEED]) > build[STALLED_BAND] + _BLOWN_INTO_BAND_M_S):
            return False
        belly_down = body_axes(quaternion(state, ATTITUDE))[2][2]
        return belly_down * math.copysign(1, state[AIRSPEED]) > math.sin(
            min(build[HOVER_LEAN] + _BLOWN_OVER_RAD, 1.3)
        )

    def _speed_m_s(self) -> float:
        """Through the air or, in a headwind, over the ground."""
        state = self.state
        return min(state[AIRSPEED], dot(vector(state, VELOCITY), vector(state, HEADING)))
