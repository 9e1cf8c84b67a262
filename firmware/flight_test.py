"""What makes a first flight safer and worth more: the sweeps, and gains that can be turned down."""

from firmware import modes, radio
from firmware import parameters as p
from firmware.control import oscillation as o
from firmware.control import sweep as s
from firmware.control.controller import Controller
from firmware.control.signals import SATURATION
from firmware.events import INFO, WARNING, Events
from firmware.flight_state import ABNORMAL, UNSTEADY
from firmware.guidance.navigator import Navigator
from firmware.guidance.phases import GROUND, HOVER, WING
from firmware.parameters import Parameters
from firmware.safety.failsafes import Failsafes
from firmware.state import AIRSPEED, SINK_RATE
from firmware.tuning import RATE_P
from hal.kernel import Floats, Ints, floats, ints, kernel, to_int

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_CHANNEL_NAMES = ("x", "y", "z", "thrust")
_STEPS_PER_UPDATE = o.WATCH_HZ // 10
_STEADY_UPDATES = 10
_LOWEST_M = 4.0
_LEANING_M_S = 5.0
_STICK_MOVED = 0.15
_SWITCH_HIGH_US = 1700
_CUT_SHARE, _DEEPEST_CUT, _MOST_RAISED = 0.25, 0.7, 0.75
_FOUND, _SWITCH, _SWEEP = range(3)


@kernel
def read_requests(watch: Floats, values: Floats, requests: Ints) -> None:
    """As integers, since every float that Python reads from an array is garbage."""
    requests[_FOUND], requests[_SWITCH] = to_int(watch[o.FOUND]), to_int(values[p.ID_CHANNEL])
    requests[_SWEEP] = to_int(values[p.ID_SWEEP] > 0.0)


class FlightTest:
    """`step` is a task, at `oscillation.WATCH_HZ`."""

    def __init__(
        self,
        controller: Controller,
        navigator: Navigator,
        failsafes: Failsafes,
        rc: radio.Radio,
        parameters: Parameters,
        events: Events,
    ) -> None:
        self._controller = controller
        self._navigator, self._phases = navigator, navigator.phases
        self._flight = navigator.phases.flight
        self._failsafes = failsafes
        self._radio = rc
        self._parameters = parameters
        self._events = events
        self._watch = floats(o.WATCH.size)
        self._learnt = (floats(6), floats(6))  # in hover, and on the wing
        self._requests = ints(3)
        self._sticks = rc.sticks[:]
        self._steady = self._channel = self._phase = 0
        self._switched: bool | None = None
        self._has_swept = False
        self.step = self._step().__next__

    def _step(self) -> "Iterator[None]":
        controller, state, watch = self._controller, self._phases.state, self._watch
        while True:
            self._update()
            for _ in range(_STEPS_PER_UPDATE):
                o.watch_oscillation(state, controller.gains, controller.control, watch)
                yield

    def _update(self) -> None:
        values, phase = self._parameters.values, self._phases.phase
        learnt = self._learnt[phase > HOVER]
        requests = self._requests
        read_requests(self._watch, values, requests)
        if requests[_FOUND]:
            self._calm(requests[_FOUND] - 1, learnt)
            self._watch[o.FOUND] = 0
        o.scale_gains(values, learnt, self._controller.control)
        if requests[_SWITCH]:
            self._follow_switch(requests[_SWITCH])
            read_requests(self._watch, values, requests)
        if requests[_SWEEP]:
            self._sweep()
        else:
            self._controller.sweeping = self._has_swept = False

    def _calm(self, axis: int, learnt: Floats) -> None:
        controller, intent = self._controller, self._phases.intent
        by_hand = self._navigator.mode in modes.DIRECT and self._navigator.mode != modes.ATTITUDE
        swept = controller.sweeping and controller.sweep[s.AGE_S] < s.SWEEP_S
        # Leaning on a strong wind, it rocks as its surfaces run out. Less gain would be worse.
        leaning = self._phases.phase == HOVER and self._phases.state[AIRSPEED] > _LEANING_M_S
        if swept or by_hand or leaning or not self._flight.airborne:
            return
        name = _CHANNEL_NAMES[axis]
        # In an upset the servos are at full speed, which slows any oscillation.
        if self._watch[o.FOUND_RAD_S] < controller.gains[RATE_P + axis] and not intent.recovering:
            # A wing that swings so slowly lacks damping, as with the centre of mass too far aft.
            if self._phases.phase > HOVER and learnt[axis] <= 0:  # and it has not proved too much
                learnt[axis] = max(learnt[axis] - _CUT_SHARE, -_MOST_RAISED)
            axis, name = axis + 3, name + ": attitude"
        else:
            learnt[axis], name = max(learnt[axis], 0.0), name + ": rate"
        if learnt[axis] < _DEEPEST_CUT:
            learnt[axis] = min(learnt[axis] + _CUT_SHARE * (1 - learnt[axis]), _DEEPEST_CUT + 0.001)
            self._events.post(WARNING, f"oscillation about {name} gain now {1 - learnt[axis]:.2f}")

    def _follow_switch(self, channel: int) -> None:
        """Only a movement counts."""
        rc, before = self._radio, self._switched
        if rc.receiver and rc.connected and channel > 8:
            self._switched = rc.receiver.reading[channel - 1] > _SWITCH_HIGH_US
            if before is not None and before != self._switched:
                self._parameters.set("ID_SWEEP", int(self._switched))

    def _sweep(self) -> None:
        controller, phase = self._controller, self._phases.phase
        if self._has_swept and (reason := self._reason_to_stop()):
            self._events.post(WARNING, "sweeps stopped: " + reason)
            self._parameters.set("ID_SWEEP", 0)
            controller.sweeping = self._has_swept = False
        elif not self._may_sweep() or phase != self._phase:
            controller.sweeping, self._steady, self._phase = False, 0, phase
        elif not controller.sweeping:
            self._steady = self._steady + 1 if self._is_steady() else 0
            if self._steady >= _STEADY_UPDATES:
                self._begin()
        elif controller.sweep[s.AGE_S] >= s.SWEEP_S:
            controller.sweeping, self._steady = False, _STEADY_UPDATES // 2
            self._channel = (self._channel + 1) % len(_CHANNEL_NAMES)

    def _begin(self) -> None:
        controller = self._controller
        controller.sweep[s.CHANNEL], controller.sweep[s.AGE_S] = self._channel, 0
        controller.sweeping = self._has_swept = True
        self._sticks = self._radio.sticks[:]
        self._events.post(INFO, "sweep: " + _CHANNEL_NAMES[self._channel])

    def _reason_to_stop(self) -> str:
        if self._failsafes.active:
            return "failsafe"
        if self._flight.disturbance >= ABNORMAL or self._phases.intent.recovering:
            return "upset"
        if self._phases.phase == GROUND:
            return "landed"
        moved = max([abs(now - then) for now, then in zip(self._radio.sticks, self._sticks)])
        return "the sticks moved" if self._controller.sweeping and moved > _STICK_MOVED else ""

    def _may_sweep(self) -> bool:
        phases, mode = self._phases, self._navigator.mode
        guided = mode not in modes.DIRECT and not (phases.intent.landing or phases.intent.gliding)
        clear = self._flight.height_m() > _LOWEST_M and not self._failsafes.active
        return guided and clear and phases.phase in (HOVER, WING) and phases.is_steady()

    def _is_steady(self) -> bool:
        level = abs(self._phases.state[SINK_RATE]) < 1.0 and self._flight.disturbance <= UNSTEADY
        return level and self._controller.control[SATURATION] < 0.7
