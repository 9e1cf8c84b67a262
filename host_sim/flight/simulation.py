"""Steps the plant and the firmware in turn, and judges how the flight ended."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from firmware import modes
from firmware.guidance.phases import GROUND
from host_sim.flight.demands import Demands
from host_sim.flight.equipment import attach_equipment
from host_sim.flight.faults import inject, parse_fault
from host_sim.flight.pilot.judge import Judge
from host_sim.flight.record import Record
from host_sim.flight.route import time_limit_s
from host_sim.flight.runtimes import InProcess, Runtime
from host_sim.flight.scenario import Scenario
from host_sim.flight.sticks import Sticks
from host_sim.flight.surroundings import Surroundings
from host_sim.onboard.rig import ARMED, MODE, PHASE
from host_sim.world.earth import density_ratio
from host_sim.world.noise import stream
from host_sim.world.plant.aircraft import AT_REST_US, Aircraft
from host_sim.world.plant.model import Model, build_model, scatter_model
from host_sim.world.sensors.suite import Readings, SensorSuite

if TYPE_CHECKING:
    from host_sim.flight.pilot.crew import Crew

FAILURES = ("crashed", "timeout", "unsafe")
BLOWN_OVER = "blown over before take-off"

_RECORD_HZ = 50
_WIND_UP_S = 1.5
_RADIO_FRAMES_HZ = 50
_SURVIVABLE_SINK_M_S = 3.0
_STANDING_S = 3.0  # it must stay on its feet this long after disarming
_PICKING_UP_S = 2.0
_ARMING_TIMEOUT_S = 60.0
_LONGEST_PAUSE_S = 600.0  # of a script with actions, and after its end
_LAST_CHANCE_S = 10.0  # to arm, after such a script's end


class Flight:
    """`outcome` is "flying" until it becomes "landed", "crashed" or "timeout".

    A script with actions is judged more closely, and may also end "unsafe" or "beyond recovery".

    Hooks in `before_tick` may change the readings on their way to the firmware. `stalled` holds
    the processor up while the world goes on.
    """

    def __init__(
        self,
        scenario: Scenario,
        runtime: Callable[[dict], Runtime] = InProcess,
        plant: Callable[[Model, float, float], Aircraft] = Aircraft,
    ) -> None:
        self.scenario = scenario
        self.outcome = "flying"
        self.reason = ""
        self.before_tick: list[Callable[[Readings], None]] = []
        self.after_tick: list[Callable[[], None]] = []
        self.sticks = scenario.sticks or Sticks()
        self.log = bytearray()  # what the serial logger has received
        self._next_frame_s = 0.0
        self.stalled = False
        self.ends_on_landing = True  # or else it waits there for another flight
        self.touchdown_sink_m_s: float | None = None  # the hardest since take-off

        airframe, seed = scenario.airframe, scenario.seed
        real = scenario.real_aircraft
        model = scatter_model(
            build_model(real), real.body.chord_m, scenario.scatter, stream(seed, "scatter")
        )
        model.body["density_ratio"] = density_ratio(scenario.plan.home.altitude_m)
        self._period_us = round(1e6 / scenario.rate_hz)
        # The plant steps at least as often as it is recorded, however slow the firmware's loop.
        self._steps_per_tick = math.ceil(_RECORD_HZ / scenario.rate_hz)
        self._steps_per_row = max(scenario.rate_hz // _RECORD_HZ, 1)
        self._step_s = 1e-6 * self._period_us / self._steps_per_tick
        wind_from = math.radians(scenario.wind_from_deg)
        # As a pilot would: stand it with a wing tip into the wind, or hold it facing the wind.
        heading = wind_from + airframe.hovers * math.pi / 2 if scenario.wind_m_s else 0.0
        self.aircraft = plant(model, self._step_s, heading)
        self._ready_to_throw_s = 0.0
        if not airframe.hovers:
            self.aircraft.hold()
        self.record = Record(self.aircraft.position[2])
        self._surroundings = Surroundings(scenario, self.aircraft)
        self.wind = self._surroundings.wind
        self._sensors = SensorSuite(
            self.aircraft, real.sensors, scenario.plan.home, seed, scenario.scatter
        )
        self._limit_s = scenario.duration_s or time_limit_s(scenario.plan)
        self._steps = 0
        self._armed_until_s: float | None = None
        self._has_flown = self._has_set_off = self._picked_up = False
        self._expects_flight = scenario.self_launching and scenario.sticks is None
        self.runtime = runtime(scenario.firmware_setup())
        self.demands = Demands(self.runtime if "log" in scenario.parts else None)
        self._pulses_us = AT_REST_US
        self.extra_figures: list[Callable[[], dict]] = []
        attach_equipment(self)
        self._crew: Crew | None = None
        if self.sticks.has_actions:
            from host_sim.flight.pilot import crew  # its MAVLink is slow to import

            self._crew = crew.Crew(scenario, self.sticks, self.aircraft, heading)
            self._referee = Judge(self.sticks, self.aircraft, airframe.hovers)
            self.before_tick.append(self._crew.act)
        self.faults = [inject(self, parse_fault(fault)) for fault in scenario.faults]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.runtime.close()

    @property
    def over(self) -> bool:
        return self.outcome != "flying" or self.aircraft.time_s >= self._limit_s - 1e-9

    def run(self, until: Callable[[], object] = lambda: False, seconds: float = math.inf) -> Self:
        """Fly until the flight is over, `until()` is true or `seconds` have passed."""
        end_s = self.aircraft.time_s + seconds - 1e-9
        while not (self.over or until() or self.aircraft.time_s >= end_s):
            self._step()
        return self

    def _step(self) -> None:
        aircraft, runtime = self.aircraft, self.runtime
        velocity = aircraft.velocity
        was_airborne = aircraft.foot_clearance_m > 0
        self._surroundings.step(self.wind, self._step_s)
        aircraft.step(self._pulses_us)
        self._steps += 1
        readings = self._sensors.sample()
        if aircraft.time_s >= self._next_frame_s:
            self._next_frame_s += 1 / _RADIO_FRAMES_HZ
            readings.channels_us = self.sticks.channels_at(aircraft.time_s)
        for hook in self.before_tick:
            hook(readings)
        runtime.sense(self._steps * self._period_us // self._steps_per_tick, readings)
        if self._steps % self._steps_per_tick == 0 and not self.stalled:
            runtime.tick()
            self._pulses_us = tuple(runtime.pulses_us)  # type: ignore[arg-type]
            self.log += runtime.log_sent()
            for watcher in self.after_tick:
                watcher()
        if was_airborne and aircraft.foot_clearance_m <= 0 and self._has_flown:
            self.touchdown_sink_m_s = max(self.touchdown_sink_m_s or 0.0, velocity[2])
        if aircraft.awaits_throw and not self._crew:
            self._throw_when_ready()
        if self._crew:
            self._judge_sortie(self._crew)
        else:
            self._judge()
        if self._steps % self._steps_per_row == 0 or self.over:
            self.record.add(aircraft, runtime)
            self.demands.add()

    def _throw_when_ready(self) -> None:
        status = self.runtime.status
        waiting = status[MODE] in (modes.MISSION, modes.TAKEOFF, modes.ASSISTED)
        ready = status[ARMED] and (waiting or status[PHASE] != GROUND)
        before_s = self._ready_to_throw_s
        self._ready_to_throw_s = before_s + self._step_s if ready else 0.0
        if before_s < _WIND_UP_S <= self._ready_to_throw_s:
            self.aircraft.throw()

    def _judge_sortie(self, crew: Crew) -> None:
        if self._steps % self._steps_per_row:
            return
        runtime, script, now_s = self.runtime, self.sticks, self.aircraft.time_s
        if self.scenario.duration_s is None and now_s < script.end_s + 1:
            self._limit_s = now_s + _LONGEST_PAUSE_S
        if problem := self._referee.watch(runtime.status, runtime.pulses_us):
            self.end("unsafe", problem)
        elif crew.is_handling:
            self.touchdown_sink_m_s, self._has_flown, self._has_set_off = None, False, False
        else:
            self._judge()
        if self.outcome == "crashed" and self._referee.is_beyond_recovery():
            self.outcome = "beyond recovery"
        elif self.outcome == "landed" and (problem := self._referee.landing_problem()):
            self.end("unsafe", problem)
        elif self.outcome == "landed" and (script.unfinished or now_s < script.end_s):
            self.outcome = "flying"
        elif self.outcome == "flying" and self.over and self.scenario.duration_s is None:
            self.end("timeout", f"it had not flown and landed after {now_s:.0f} s")
        elif self.outcome == "flying" and self._was_left_on_the_ground():
            state = "armed" if runtime.status[ARMED] else "disarmed"
            self.end("timeout", f"the script ended at {script.end_s:g} s, {state} and not flying")

    def _was_left_on_the_ground(self) -> bool:
        if self._has_flown or self.sticks.unfinished or self.scenario.duration_s is not None:
            return False
        patience_s = _ARMING_TIMEOUT_S if self.runtime.status[ARMED] else _LAST_CHANCE_S
        return self.aircraft.time_s > self.sticks.end_s + patience_s

    def _judge(self) -> None:
        aircraft = self.aircraft
        now_s = aircraft.time_s
        self._has_flown = self._has_flown or aircraft.foot_clearance_m > 0.3
        if self.runtime.status[ARMED]:
            self._armed_until_s, self._picked_up = now_s, False
        self._has_set_off = self._has_set_off or self.runtime.status[PHASE] != GROUND
        if not (aircraft.hull_clearance_m > 0 or self._has_set_off) and any(aircraft.wind):
            self.end("crashed", BLOWN_OVER)
        elif not aircraft.hull_clearance_m > 0:
            slow = math.hypot(*aircraft.velocity) < _SURVIVABLE_SINK_M_S
            self.end("crashed", "tipped over" if slow else "flew into the ground")
        elif (self.touchdown_sink_m_s or 0.0) > _SURVIVABLE_SINK_M_S:
            self.end("crashed", f"hit the ground sinking at {self.touchdown_sink_m_s:.1f} m/s")
        elif self._armed_until_s is None:
            if now_s > _ARMING_TIMEOUT_S and self._expects_flight:
                self.end("timeout", "never passed the arming checks")
        elif now_s > self._armed_until_s + _STANDING_S and self._is_at_rest() and self._has_flown:
            if self.ends_on_landing or self.over:
                self.end("landed", "")
            elif not self.scenario.airframe.hovers and not aircraft.held:
                aircraft.hold(lift_s=_PICKING_UP_S)
                self._picked_up = True
        elif (
            now_s > self._armed_until_s + _STANDING_S
            and not self._has_flown
            and self._expects_flight
        ):
            self.end("timeout", "disarmed without taking off")
        if self.outcome == "flying" and self.over and self.scenario.duration_s is None:
            doing = "flying" if self._has_flown else "on the ground"
            self.end("timeout", f"still {doing} after {now_s:.0f} s; --duration allows longer")

    def _is_at_rest(self) -> bool:
        """On the ground, or in the hand that picked it up from there."""
        aircraft = self.aircraft
        still = aircraft.foot_clearance_m < 0.05 and math.hypot(*aircraft.velocity) < 0.5
        return still or self._picked_up

    def end(self, outcome: str, reason: str) -> None:
        self.outcome, self.reason = outcome, reason
