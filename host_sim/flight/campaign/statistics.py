"""What a campaign's runs add up to."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from host_sim.flight.campaign.conditions import Campaign
from host_sim.flight.campaign.run import Run
from host_sim.flight.simulation import BLOWN_OVER

FORMAT = 1
FIGURES = {
    "height_excursion_m": ("Height excursion", "m"),
    "landing_error_m": ("Landing error", "m"),
    "touchdown_sink_mps": ("Touchdown sink", "m/s"),
    "mid_leg_cross_track_m": ("Mid-leg cross-track", "m"),
}


def success(runs: Sequence[Run]) -> dict:
    """With the exact (Clopper-Pearson) 95% interval, which stays honest near 100%."""
    runs = [run for run in runs if run.counts]
    count = sum(not run.failed for run in runs)
    if not runs:
        return {"runs": 0, "succeeded": 0, "success_rate": 0.0, "success_interval_95": [0.0, 1.0]}
    interval = binomtest(count, len(runs)).proportion_ci(0.95, "exact")
    return {
        "runs": len(runs),
        "succeeded": count,
        "success_rate": count / len(runs),
        "success_interval_95": [float(interval.low), float(interval.high)],
    }


def measured(runs: Sequence[Run], figure: str) -> list[float]:
    return [value for run in runs if (value := getattr(run, figure)) is not None]


def percentiles(runs: Sequence[Run], figure: str) -> dict | None:
    """Each is a value that some flight had, so a small campaign is not flattered."""
    values = measured(runs, figure)
    if not values:
        return None
    found = np.percentile(values, (50, 95, 99, 100), method="inverted_cdf").tolist()
    return {"runs": len(values), **dict(zip(("p50", "p95", "p99", "max"), found))}


def summarise(campaign: Campaign, runs: Sequence[Run], out: Path) -> dict:
    """What summary.json holds."""
    stages = [run.crash_stage for run in runs if run.failed and run.crash_stage]
    return {
        "format": FORMAT,
        **success(runs),
        "outcomes": dict(Counter(run.outcome for run in runs).most_common()),
        "crash_stages": dict(Counter(stages).most_common()),
        "blown_over": [_ending(campaign, run, out) for run in runs if run.reason == BLOWN_OVER],
        **{figure: percentiles(runs, figure) for figure in FIGURES},
        "transitions_aborted": sum(run.transition_aborted for run in runs),
        "failsafes": dict(Counter(name for run in runs for name in run.failsafes).most_common()),
        "failures": [_ending(campaign, run, out) for run in runs if run.failed],
        **(
            {
                "beyond_recovery": [
                    _ending(campaign, run, out) for run in runs if run.outcome == "beyond recovery"
                ]
            }
            if campaign.pilot
            else {}
        ),
    }


def _ending(campaign: Campaign, run: Run, out: Path) -> dict:
    command = campaign.fly_command(run.seed, out)
    return {"seed": run.seed, "outcome": run.outcome, "reason": run.reason, "command": command}


def _success_text(figures: dict) -> str:
    low, high = figures["success_interval_95"]
    share = f"{figures['succeeded']} of {figures['runs']}, {figures['success_rate']:.1%}"
    return f"{share} (95% confidence: {low:.1%} to {high:.1%})"


def describe(summary: dict) -> list[tuple[str, str]]:
    """The summary for people, as labels and short texts."""
    lines = [("Success", _success_text(summary)), ("Outcomes", _counts(summary["outcomes"]))]
    if blown := len(summary["blown_over"]):
        lines.append(("Not counted", f"{blown} of those that crashed: {BLOWN_OVER}"))
    if summary["crash_stages"]:
        lines.append(("Crashes", _counts(summary["crash_stages"])))
    for figure, (label, unit) in FIGURES.items():
        if found := summary[figure]:
            text = "median {p50:.2f}, 95% {p95:.2f}, 99% {p99:.2f}, worst {max:.2f}".format(**found)
            lines.append((label, f"{text} {unit}"))
    if summary["transitions_aborted"]:
        lines.append(("Aborted", f"a transition in {summary['transitions_aborted']} of the runs"))
    return [*lines, ("Failsafes", _counts(summary["failsafes"]) or "none fired")]


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.items())
