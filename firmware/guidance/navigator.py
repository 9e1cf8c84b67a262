"""Chooses the manoeuvre: the next item of the mission, or whatever was last asked for."""

from firmware.control.controller import Controller
from firmware.estimation.estimator import Estimator
from firmware.guidance import mission as m
from firmware.guidance.manoeuvres import Manoeuvres, Steps
from firmware.guidance.phases import GROUND, HOVER, Phases
from firmware.guidance.steering import GOAL, PERIOD, follow_path, hover_to_point
from firmware.maths import ZERO, Vector
from firmware.parameters import NAV_TAKEOFF_ALT
from firmware.tuning import Tuning
from hal.kernel import Floats, floats

GUIDANCE_HZ = 10

IDLE, MISSION, HOLD, RETURN, LAND = range(5)
MODE_NAMES = ("idle", "mission", "hold", "return", "land")

_FOR_EVER_S = 1e30


class Navigator:
    def __init__(
        self,
        estimator: Estimator,
        controller: Controller,
        parameters: Floats,
        tuning: Tuning,
        period_s: float,
    ) -> None:
        self.mission = m.Mission()
        self.mode = IDLE
        self.item = 0  # the index of the mission item being flown
        self.home = ZERO
        self.goal = floats(GOAL.size)
        self.goal[PERIOD] = 1 / tuning.rate_hz
        self.phases = Phases(estimator.state, self.goal, parameters, tuning.build)
        self._fly = Manoeuvres(
            estimator.state, self.goal, controller.control, parameters, self.phases, period_s
        )
        self._estimator = estimator
        self._controller = controller
        self._parameters = parameters
        self._period_s = period_s
        self._steps: Steps | None = None
        self._jumps_taken: dict[int, int] = {}

    def reset(self) -> None:
        """Stand on the ground with nothing to do, and call this place home."""
        self.home = self._fly.position()
        self.phases.ground_down = self.home[2]
        self.phases.speed_m_s = 0.0
        self.phases.aborted = self.phases.want_wing = False
        self.phases.enter(GROUND)
        self._fly.wing_choice = None
        self._begin(IDLE, None)

    def start_mission(self) -> None:
        self.item = 0
        self._jumps_taken = {}
        self._begin(MISSION, self._fly_mission())

    def hold(self) -> None:
        """Hover where it can stop, or circle here on the wing."""
        if self.phases.phase != GROUND:
            self._begin(HOLD, self._fly.loiter(self._fly.stopping_point(), 0.0, _FOR_EVER_S))

    def return_home(self) -> None:
        self._begin(RETURN, self._return_home())

    def land(self) -> None:
        """Land as near as possible to where the aircraft is now."""
        north, east, _ = self._fly.stopping_point()
        self._begin(LAND, self._fly.land(self._fly.position(), north, east, self.home[2]))

    def request_transition(self, wing: bool | None) -> None:
        """Fly on the wing (True) or in hover (False) from now on; None leaves it to guidance."""
        self._fly.wing_choice = wing
        self.phases.aborted = False

    def update(self) -> bool:
        """One guidance step. Returns True when the flight has just ended on the ground."""
        if self._steps is None:
            return False
        if self.phases.aborted and self.mode == MISSION:
            self.return_home()  # hover costs too much to finish a route planned for the wing
        try:
            next(self._steps)
        except StopIteration:
            self._begin(IDLE, None)
            return True
        self.phases.update(self._period_s)
        return False

    def steer(self) -> None:
        controller = self._controller
        law = hover_to_point if self.phases.phase <= HOVER else follow_path
        law(self._estimator.state, controller.gains, self.goal, controller.demand)

    def _begin(self, mode: int, steps: Steps | None) -> None:
        self.mode = mode
        self._steps = steps

    def _return_home(self) -> Steps:
        north, east, down = self.home
        yield from self._fly.land(self._fly.position(), north, east, down)

    def _fly_mission(self) -> Steps:
        fly, mission = self._fly, self.mission
        last = fly.position()  # where the next leg starts
        while self.item < len(mission):
            item = mission[self.item]
            command, params = item.command, item.params
            if command == m.RETURN:
                break
            if command == m.JUMP:
                self._jump(int(params[0]), int(params[1]))
                yield  # a loop of jumps must not hang the aircraft
                continue
            if command == m.CHANGE_SPEED:
                if params[1] != -1:
                    self.phases.speed_m_s = max(params[1], 0.0)
            elif command in m.TAKEOFFS or self.phases.phase == GROUND:
                given = command in m.TAKEOFFS and item.height_m
                yield from fly.take_off(self.home[2] - (given or self._parameters[NAV_TAKEOFF_ALT]))
                last = fly.position()
                if command not in m.TAKEOFFS:
                    continue
            elif command in m.LANDINGS:
                north, east, _ = self._place(item, fly.stopping_point())
                yield from fly.land(last, north, east, self.home[2])
                return
            elif command == m.TRANSITION:
                yield from fly.change_flight(params[0] == m.TO_WING, self._next_place(last))
                last = fly.position()
            elif command in m.LOITERS:
                yield from self._loiter(item, self._place(item, last))
                last = fly.position()
            elif command == m.WAYPOINT:
                target = self._place(item, last)
                yield from fly.fly_to(last, target, self._next_place(target))
                if self.phases.phase == HOVER and params[0] > 0:
                    yield from fly.wait(params[0])
                last = target
            self.item += 1
            yield
        self.mode = RETURN
        north, east, down = self.home
        yield from fly.land(last, north, east, down)

    def _loiter(self, item: m.Item, centre: Vector) -> Steps:
        command, params = item.command, item.params
        radius_m = params[1 if command == m.LOITER_TO_HEIGHT else 2]
        seconds = _FOR_EVER_S if command == m.LOITER else params[0] * (command == m.LOITER_TIME)
        return self._fly.loiter(centre, radius_m, seconds, params[0] * (command == m.LOITER_TURNS))

    def _jump(self, index: int, repeats: int) -> None:
        taken = self._jumps_taken.get(self.item, 0)
        if repeats < 0 or taken < repeats:
            self._jumps_taken[self.item] = taken + 1
            self.item = index
        else:
            self.item += 1

    def _place(self, item: m.Item, default: Vector) -> Vector:
        """An item's position; `default` supplies whatever it leaves at zero."""
        north, east, down = default
        origin = self._estimator.origin
        if origin and (item.latitude or item.longitude):
            north, east = origin.to_local(item.latitude, item.longitude)
        return (north, east, self.home[2] - item.height_m if item.height_m else down)

    def _next_place(self, default: Vector) -> Vector | None:
        """Where the mission goes after this item, as far as a short look ahead can tell."""
        index = self.item + 1
        for _ in range(4):
            if index >= len(self.mission) or self.mission[index].command == m.RETURN:
                return self.home
            item = self.mission[index]
            if item.latitude or item.longitude:
                return self._place(item, default)
            repeats = item.params[1] if item.command == m.JUMP else 0
            jumps = repeats < 0 or self._jumps_taken.get(index, 0) < repeats
            index = int(item.params[0]) if jumps else index + 1
        return None
