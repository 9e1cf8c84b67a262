"""A flight whose firmware runs under `host_sim.onboard.meter`."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from host_sim.errors import CheckFailed
from host_sim.flight.runtimes import Lockstep
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.onboard.meter import FIRST_TASK
from host_sim.onboard.rig import ARMED, PHASE

METER_IMPORTS = "from host_sim.onboard.meter import Meter, live_bytes, nothing\n"
HEAP_LOAD = "from host_sim.onboard import heap_load\nheld = heap_load.load(rig.autopilot)\n"
TASK_PERIODS = "[(task.name, task.period) for task in rig.autopilot.scheduler.tasks]"
FAILED_TASKS = "[(t.name, repr(t.failure)) for t in rig.autopilot.scheduler.tasks if t.failure]"

# The two sets of pulses and the status are all that the plant needs.
_EXCHANGE = "exchange(frame, meter.tick, rig.replies[:3] + (meter.readings,))\n"


@dataclass(frozen=True)
class Readings:
    table: np.ndarray  # the meter's readings, a row for each tick
    phases: np.ndarray
    armed: np.ndarray

    def first(self, ticks: int | None) -> Readings:
        return Readings(self.table[:ticks], self.phases[:ticks], self.armed[:ticks])


def fly_metered(
    scenario: Scenario,
    runtime: Lockstep,
    slots: int,
    preamble: str = "",
    prepare: Callable[[Flight], None] = lambda flight: None,
) -> Readings:
    """The board must have a `meter` of this many tasks and stand-ins, once `preamble` has run."""
    readings = array("i", [0] * (FIRST_TASK + slots))
    rows = array("i")
    runtime.begin(
        f"{preamble}{_EXCHANGE}for failure in {FAILED_TASKS}: print(*failure)",
        (*runtime.replies[:3], readings),
    )
    flight = Flight(scenario, lambda _: runtime)
    flight.after_tick.append(
        lambda: rows.extend((runtime.status[PHASE], runtime.status[ARMED], *readings))
    )
    prepare(flight)
    flight.run()
    if failed := runtime.end().strip():
        raise CheckFailed(f"a task stopped, so its cost is unknown: {' '.join(failed.split())}")
    if flight.outcome not in ("landed", "flying"):
        raise CheckFailed(f"the flight to be measured failed: {flight.outcome}: {flight.reason}")
    table = np.array(rows).reshape(-1, 2 + len(readings))
    if table[:, 1].sum() < scenario.rate_hz:
        raise CheckFailed("it was armed for less than a second; give a longer --duration")
    return Readings(table[:, 2:], table[:, 0], table[:, 1] > 0)
