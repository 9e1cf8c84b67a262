"""Runs the present mode. It checks nothing: commands come through `safety.commands`."""

from firmware import modes
from firmware.control.controller import RATE_LAW, Controller
from firmware.estimation.estimator import Estimator
from firmware.events import CRITICAL, INFO, WARNING, Events, describe
from firmware.flight_state import IN_HAND, STEADY, UNSTEADY, UPSET, FlightState
from firmware.guidance import approach, offboard, piloting, route, runway
from firmware.guidance.detour import Airspace
from firmware.guidance.manoeuvres import FOR_EVER_S, Manoeuvres, Steps
from firmware.guidance.orders import Orders
from firmware.guidance.phases import ABORTED, GROUND, HOVER, OVERBANKED, WING, Phases
from firmware.guidance.recovery import recover, zoom_climb
from firmware.guidance.steering import FACING, GOAL, PERIOD, follow_path, hover_to_point
from firmware.guidance.takeoff import take_off
from firmware.maths import ZERO, Vector, length, vector
from firmware.parameters import FS_TARGET_TIME
from firmware.scheduler import period_s
from firmware.state import AIRSPEED, SINK_RATE, VELOCITY
from firmware.tuning import Tuning
from hal.kernel import Floats, floats, store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    Manoeuvre = Callable[[Manoeuvres], Steps]

GUIDANCE_HZ = 10

# These wait on the ground.
_WAITING_MODES = (modes.HOLD, modes.GUIDED, modes.RETURN, modes.LAND, modes.OFFBOARD)
_SETTLING_S = 3.0  # after this long in a recovery, an unsteady flight will do
_LOW_S = 2.5  # from the ground
_LOWEST_HOLD_M = 1.0
_TOUCHING_DOWN_M = 3.0


class Navigator:
    """A mode chosen while disarmed begins on arming."""

    def __init__(
        self,
        estimator: Estimator,
        flight: FlightState,
        controller: Controller,
        orders: Orders,
        airspace: Airspace,
        sticks: Floats,
        events: Events,
        parameters: Floats,
        tuning: Tuning,
    ) -> None:
        self.mode = modes.IDLE
        self.wing_mode = 0  # the PID mode in charge of height and airspeed, or 0 for none
        # Given the gains, it may change the demand at every tick. Returns whether it demands rates.
        self.avoidance: Callable[[Floats, Floats], bool] | None = None
        self.finished = False  # the mode has ended on the ground
        self.orders, self.route = orders, orders.route
        self.goal = floats(GOAL.size)
        self.goal[PERIOD] = 1 / tuning.rate_hz
        self.phases = Phases(estimator.state, flight, orders, self.goal, parameters, tuning.build)
        self.steer = self._steer(controller.gains, controller.demand).__next__
        self._surroundings = (estimator, controller.control, airspace, events)
        self._flight = flight
        self._sticks = sticks
        self._events = events
        self._period_s = period_s(GUIDANCE_HZ, tuning.rate_hz)
        self._steps: Steps | None = None
        self._running = False

    @property
    def home(self) -> Vector:
        return self.orders.home

    def is_descending(self) -> bool:
        """Whether the last part of a landing is under way."""
        return self.phases.intent.descending

    def start(self) -> None:
        """On arming."""
        self._running = True
        self.begin(self.mode)

    def stop(self) -> None:
        """On disarming. No mode that could take off by itself stays selected."""
        self._running, self._steps, self.finished = False, None, False
        self.phases.renew_intent()
        self.phases.enter(GROUND)
        if self.mode not in modes.PILOTED:
            self.mode = modes.IDLE

    def begin(self, mode: int, manoeuvre: "Manoeuvre | None" = None) -> None:
        """Enter a mode afresh, from the aircraft's real motion. A `manoeuvre` is flown first."""
        phases = self.phases
        unguided = self.mode in modes.DIRECT or phases.intent.recovering or phases.phase == GROUND
        if mode != self.mode:
            self._events.post(INFO, "mode: " + modes.NAMES[mode])
        self.mode = mode
        if not self._running:
            return
        if unguided or not self._flight.airborne:
            phases.adopt()
        phases.renew_intent()
        fly = Manoeuvres(phases, self._period_s, *self._surroundings)
        fly.aim_ahead()
        self.finished, self.wing_mode = False, self.wing_mode * (mode != modes.ATTITUDE)
        self._steps = self._fly(fly, unguided, manoeuvre)
        self._step()

    def update(self) -> None:
        phases, target = self.phases, self.orders.target
        if target and target.age_s() > phases.parameters[FS_TARGET_TIME]:
            self.orders.target = None
        if self._steps is None:
            return
        self.route.flown = self.route.flown or self._flight.airborne
        thrown = phases.phase == GROUND and self._flight.airborne and self.mode in _WAITING_MODES
        if thrown or self._is_newly_upset():
            self.begin(self.mode)
        else:
            self._step()
        phases.intent.overridden = False
        trouble = phases.update(self._period_s)
        if trouble in (ABORTED, OVERBANKED):
            self._report_abort(trouble)
        elif trouble:
            self._events.post(WARNING, trouble)
        self.wing_mode = 0 if phases.intent.on_sticks else phases.wing_mode()

    def _is_newly_upset(self) -> bool:
        """A topple is the touchdown's to deal with, and a glide is steep anyway."""
        intent = self.phases.intent
        if self._flight.situation != UPSET or self.mode in modes.DIRECT:
            return False
        touching_down = intent.touchdown or intent.flaring
        touching_down = touching_down and self._flight.height_m() < _TOUCHING_DOWN_M
        return not (intent.recovering or intent.overridden or intent.gliding or touching_down)

    def _report_abort(self, cause: str) -> None:
        if self.mode == modes.MISSION:
            # Hover costs too much to finish a route that was planned for the wing.
            self._events.post(CRITICAL, cause + ": return")
            self.begin(modes.RETURN)
        else:
            self._events.post(WARNING, cause + ": hovering")

    def _steer(self, gains: Floats, demand: Floats) -> "Iterator[int]":
        """Each step sets the demand for one tick, and yields the law that is to fly it."""
        phases, goal, state = self.phases, self.goal, self.phases.state
        while True:
            intent, law = phases.intent, self.wing_mode
            if intent.recovering:
                recover(state, gains, phases.build, demand)
                law = RATE_LAW
            elif phases.zooming:
                zoom_climb(state, gains, goal, demand)
                law = RATE_LAW
            elif intent.on_sticks:
                piloting.follow_sticks(state, self._sticks, goal, demand)
            else:
                if phases.phase == HOVER:
                    hover_to_point(state, gains, goal, demand)
                    if intent.touchdown is not None:
                        intent.touchdown.detect(demand)
                else:
                    follow_path(state, gains, goal, demand)
                if self.avoidance and self.avoidance(gains, demand):
                    intent.overridden, law = True, RATE_LAW
            yield law

    def _step(self) -> None:
        assert self._steps
        try:
            next(self._steps)
        except StopIteration:
            self._steps = None
            self.finished = True
        except Exception as error:  # a fault in one manoeuvre must not stop the motors
            if self.mode == modes.LAND:
                raise
            self._events.post(CRITICAL, f"guidance failed: {describe(error)}")
            self.begin(modes.LAND)

    def _fly(self, fly: Manoeuvres, unguided: bool, manoeuvre: "Manoeuvre | None") -> Steps:
        """The whole of a mode. It ends only on the ground."""
        mode, flight = self.mode, self._flight
        if mode in modes.DIRECT:
            yield from piloting.fly_direct(fly, self._sticks, mode == modes.ATTITUDE)
        wild = flight.disturbance > UNSTEADY or self._is_sinking_low()
        if flight.situation == UPSET or (unguided and wild):
            fly.intent.motors_off = mode == modes.GLIDE and not manoeuvre
            yield from self._recover(fly)
            if not flight.airborne:
                return
        # Selected as it leaves the hand, these must not end the flight before it is seen to begin.
        while mode in (modes.RETURN, modes.LAND) and flight.situation == IN_HAND:
            yield
        if manoeuvre:
            yield from manoeuvre(fly)
            if self.phases.phase == GROUND:
                return
        if mode == modes.ASSISTED:
            yield from piloting.fly_assisted(fly, self._sticks)
        elif mode in _MANOEUVRES:
            yield from _MANOEUVRES[mode](fly)
        else:
            yield from self._hold(fly)

    def _recover(self, fly: Manoeuvres) -> Steps:
        flight, intent, flown_s = self._flight, fly.intent, 0.0
        self._events.post(WARNING, "upset: recovering")
        intent.recovering = True
        while flight.airborne:
            tolerated = UNSTEADY if flown_s > _SETTLING_S else STEADY
            if flight.disturbance <= tolerated and not self._is_sinking_low():
                break
            flown_s += self._period_s
            yield
        intent.recovering = False
        self.phases.adopt()
        fly.aim_ahead()

    def _is_sinking_low(self) -> bool:
        """On the wing, the usual laws would level off too late."""
        flight, state = self._flight, self.phases.state
        speed_m_s = max(state[AIRSPEED], length(vector(state, VELOCITY)))
        fast = flight.airborne and speed_m_s > self.phases.slowest_m_s()
        return fast and state[SINK_RATE] > 1 and 0 < flight.height_m() < _LOW_S * state[SINK_RATE]

    def _hold(self, fly: Manoeuvres) -> Steps:
        """Take-off, offboard and guided modes end in a hold too."""
        if self.mode == modes.TAKEOFF:
            yield from take_off(fly, self.orders.takeoff_m)
            self.mode = self.orders.resting_mode
        elif self.mode == modes.OFFBOARD:
            yield from offboard.follow_targets(fly)
            self.mode = self.orders.resting_mode
            fly.intent.speed_m_s = 0.0
            fly.intent.want_wing = self.phases.phase == WING or not self.phases.hovers
            store(self.goal, FACING, ZERO)
        while self.phases.phase == GROUND:
            yield
        north, east, _ = centre = fly.stopping_point()
        if abs(self._flight.height_m()) < _LOWEST_HOLD_M:
            centre = (north, east, self._flight.ground_down - _LOWEST_HOLD_M)
        destination, radius_m = self.orders.destination, 0.0
        if destination and self.mode == modes.GUIDED:
            centre, radius_m = fly.place(destination, centre), destination.param(3)
            yield from fly.go_round(centre)
        yield from fly.loiter(centre, radius_m, FOR_EVER_S)


_MANOEUVRES = {
    modes.MISSION: route.fly_mission,
    modes.RETURN: approach.return_home,
    modes.LAND: approach.land_here,
    modes.GLIDE: runway.glide,
}
