"""One run of a campaign, as a worker flies it."""

import threading
from dataclasses import dataclass

import numpy as np

from firmware.safety.failsafes import NAMES
from host_sim.compiler.backends import use_kernels
from host_sim.flight.campaign.conditions import Campaign
from host_sim.flight.figures import crash_stage, summarise
from host_sim.flight.pilot.fallible import FalliblePilot
from host_sim.flight.runtimes import RUNTIMES
from host_sim.flight.simulation import BLOWN_OVER, FAILURES, Flight

# Kernels are swapped for a whole process, and a Dask worker may have several threads.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Run:
    """A row of runs.csv. A figure that the flight gave no chance to measure is None."""

    seed: int
    outcome: str
    reason: str
    airframe: str
    wind_mps: float
    wind_from_deg: float
    faults: list[str]
    failsafes: list[str]  # in the order in which they first fired
    duration_s: float
    transition_aborted: bool = False
    height_excursion_m: float | None = None
    landing_error_m: float | None = None
    touchdown_sink_mps: float | None = None
    cross_track_rms_m: float | None = None
    script: str = ""  # the fallible pilot's, if it did not land. It is a file, not a column
    mid_leg_cross_track_m: float | None = None
    crash_stage: str = ""

    @property
    def counts(self) -> bool:
        """What never took off, or was flown beyond recovery, is no success and no failure."""
        return self.outcome != "beyond recovery" and self.reason != BLOWN_OVER

    @property
    def failed(self) -> bool:
        return self.outcome in FAILURES and self.counts


_FIGURES = (
    "height_excursion_m",
    "landing_error_m",
    "touchdown_sink_mps",
    "cross_track_rms_m",
    "mid_leg_cross_track_m",
)


def fly_run(campaign: Campaign, seed: int) -> Run:
    scenario = campaign.scenario(seed)
    runtime = RUNTIMES[campaign.runtime]
    with _one_at_a_time, use_kernels("native"), Flight(scenario, runtime) as flight:
        if campaign.pilot:
            FalliblePilot(flight)
        try:
            flight.run()
        except Exception as error:  # a finding like any other: the campaign goes on
            outcome, reason, figures = "crashed", f"software error: {error!r}", {}
        else:
            summary = summarise(flight)
            outcome, reason = flight.outcome, flight.reason
            figures = {n: round(summary[n], 3) for n in _FIGURES if summary[n] is not None}
            figures["transition_aborted"] = summary["transition_aborted"]
            if outcome == "crashed":
                figures["crash_stage"] = crash_stage(flight.record, scenario.airframe.hovers)
    return Run(
        seed,
        outcome,
        reason,
        campaign.label(seed),
        scenario.wind_m_s,
        scenario.wind_from_deg,
        list(scenario.faults),
        failsafes_fired(flight),
        round(flight.aircraft.time_s, 3),
        script=flight.sticks.to_csv() if campaign.pilot and outcome != "landed" else "",
        **figures,
    )


def failsafes_fired(flight: Flight) -> list[str]:
    bits = flight.record["failsafes"].astype(int)
    rows = {name: np.flatnonzero(bits >> bit & 1) for bit, name in enumerate(NAMES)}
    return sorted((name for name in rows if len(rows[name])), key=lambda name: rows[name][0])
