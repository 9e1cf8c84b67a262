"""A flight's figures of merit, all from the plant's truth."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from firmware import modes
from firmware.guidance import mission as m
from firmware.guidance.phases import GROUND, HOVER, PHASE_NAMES, TO_HOVER, TO_WING, WING
from firmware.maths import body_axes
from host_sim.flight import record as r
from host_sim.flight.record import Record
from host_sim.flight.route import item_points, landing_point
from host_sim.flight.simulation import Flight
from host_sim.missions import Plan

FORMAT = 1
EXCURSION_TAIL_S = 3.0
_CAPTURED_M = 3.0
_CAPTURED_M_S = 1.0  # closing faster than this, it is crossing the line rather than on it
_ALOFT_M, _TOUCHING_M, _UPRIGHT_COSINE = 0.3, 0.02, math.cos(math.radians(35))
_TOPPLE_S = 2.0


@dataclass(frozen=True)
class Transition:
    phase: str
    start_s: float
    duration_s: float
    height_excursion_m: float
    completed: bool


def spans(values: np.ndarray) -> list[tuple[int, slice]]:
    """Each run of equal values, as (value, rows)."""
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return [(int(values[start]), slice(start, end)) for start, end in itertools.pairwise(edges)]


def transitions(record: Record) -> list[Transition]:
    time_s, down_m, phases = record["t_s"], record["down_m"], record["phase"]
    found = []
    for phase, rows in spans(phases):
        if phase in (TO_WING, TO_HOVER):
            last = min(rows.stop, len(time_s) - 1)
            watched = down_m[rows.start :][time_s[rows.start :] <= time_s[last] + EXCURSION_TAIL_S]
            found.append(
                Transition(
                    PHASE_NAMES[phase],
                    float(time_s[rows.start]),
                    float(time_s[last] - time_s[rows.start]),
                    float(np.abs(watched - watched[0]).max()),
                    bool(phases[last] == (WING if phase == TO_WING else HOVER)),
                )
            )
    return found


@dataclass(frozen=True)
class Leg:
    """The rows flown towards one waypoint, measured from its line."""

    done: np.ndarray  # the share of its length
    across_m: np.ndarray
    above_m: np.ndarray
    on_wing: np.ndarray
    captured: np.ndarray


def legs(record: Record, plan: Plan) -> Iterator[Leg]:
    points = np.array([*item_points(plan), (0, 0, 0)])
    previous = 0
    for item, rows in spans(record["item"]):
        if item >= len(plan.mission) or plan.mission[item].command != m.WAYPOINT:
            previous = previous if rows.stop - rows.start < 20 else item
            continue
        start = points[previous].copy()
        if plan.mission[previous].command != m.WAYPOINT:  # the leg begins wherever that left off
            start[:2] = record[r.POSITION][rows.start, :2]
        leg = points[item] - start
        previous = item
        length = math.hypot(*leg[:2])
        if length < 1:
            continue
        along, right = np.array([[leg[0], leg[1], 0], [-leg[1], leg[0], 0]]) / length
        on_mission = record["mode"][rows] == modes.MISSION
        offset = record[r.POSITION][rows][on_mission] - start
        velocity = record[r.VELOCITY][rows][on_mission]
        on_wing, done = record["phase"][rows][on_mission] == WING, offset @ along / length
        near = (np.abs(offset @ right) < _CAPTURED_M) & (np.abs(velocity @ right) < _CAPTURED_M_S)
        captured = np.logical_or.accumulate(near & (velocity @ along > 0) & on_wing)
        above_m = leg[2] * np.clip(done, 0, 1) - offset[:, 2]
        yield Leg(done, offset @ right, above_m, on_wing, captured)


def leg_errors(record: Record, plan: Plan) -> tuple[np.ndarray, np.ndarray, int]:
    """Cross-track and height errors on the wing between waypoints, from each leg's capture to its
    end; and the number of legs that were never captured.
    """
    flown = [leg for leg in legs(record, plan) if leg.on_wing.any()]
    across = [leg.across_m[leg.captured & leg.on_wing] for leg in flown]
    height = [leg.above_m[leg.captured & leg.on_wing] for leg in flown]
    missed = sum(not leg.captured.any() for leg in flown)
    return np.concatenate([[], *across]), np.concatenate([[], *height]), missed


def mid_leg_cross_track_m(record: Record, plan: Plan) -> float | None:
    """The RMS distance from the line over the middle half of every leg, captured or not."""
    middles = [leg.across_m[np.abs(leg.done - 0.5) <= 0.25] for leg in legs(record, plan)]
    return _rms(np.concatenate([[], *middles]))


def attitude_errors_deg(record: Record) -> np.ndarray:
    agreement = np.abs((record[r.ATTITUDE] * record[r.estimated(r.ATTITUDE)]).sum(axis=1))
    return np.degrees(2 * np.arccos(np.minimum(agreement, 1)))


def crash_stage(record: Record, hovers: bool) -> str:
    """How far a flight that crashed had got. A touchdown is one on its feet, the right way up."""
    time_s, clearance_m = record["t_s"], record["clearance_m"]
    if not (clearance_m > _ALOFT_M).any():
        return "before take-off"
    nose, _, belly = body_axes(tuple(record[r.ATTITUDE].T))
    upright = -nose[2] if hovers else belly[2]
    standing = (clearance_m < _TOUCHING_M) & (upright > _UPRIGHT_COSINE)
    standing[: np.argmax(clearance_m > _ALOFT_M)] = False
    if (standing & (record["armed"] == 0)).any() and not record["armed"][-1]:
        return "after disarming"
    return "at touchdown" if standing[time_s > time_s[-1] - _TOPPLE_S].any() else "in the air"


def _rms(values: np.ndarray) -> float | None:
    return float(np.sqrt(np.mean(values**2))) if len(values) else None


def summarise(flight: Flight) -> dict:
    """What summary.json holds. A figure that this flight gave no chance to measure is None."""
    record, scenario = flight.record, flight.scenario
    position = record[r.POSITION]
    changes = transitions(record)
    across, height, missed = leg_errors(record, scenario.plan)
    flying = record["phase"] != GROUND
    miss_m = None
    if flight.outcome == "landed" and flying.any():
        aborted = record["aborted"].any()
        point = landing_point(
            scenario.plan, len(scenario.plan.mission) if aborted else int(record["item"][-1])
        )
        miss_m = math.dist(point[:2], position[-1, :2]) if point else None
    steps_m = np.linalg.norm(np.diff(position[:, :2], axis=0), axis=1)
    return {
        "format": FORMAT,
        "outcome": flight.outcome,
        "reason": flight.reason,
        "airframe": scenario.airframe.name,
        **({"plant": scenario.plant.name} if scenario.plant else {}),
        "mission": scenario.plan.name,
        "seed": scenario.seed,
        "wind_mps": scenario.wind_m_s,
        "wind_from_deg": scenario.wind_from_deg,
        "shear": scenario.shear,
        "turbulence": scenario.turbulence,
        "scatter": scenario.scatter,
        "rate_hz": scenario.rate_hz,
        "parameters": scenario.parameters,
        "faults": list(scenario.faults),
        "duration_s": float(record["t_s"][-1]),
        "wing_distance_m": float(steps_m[record["phase"][1:] == WING].sum()),
        "transitions": [asdict(change) for change in changes],
        "transition_aborted": bool(record["aborted"].any()),
        "height_excursion_m": max((change.height_excursion_m for change in changes), default=None),
        "cross_track_rms_m": _rms(across),
        "mid_leg_cross_track_m": mid_leg_cross_track_m(record, scenario.plan),
        "height_rms_m": _rms(height),
        "legs_not_captured": missed,
        "landing_error_m": miss_m,
        "touchdown_sink_mps": flight.touchdown_sink_m_s,
        "attitude_error_rms_deg": _rms(attitude_errors_deg(record)[flying]),
        "used_mah": float(record["used_mah"][-1]),
    } | {name: value for figures in flight.extra_figures for name, value in figures().items()}


def describe(summary: dict) -> list[tuple[str, str]]:
    """The summary for people, as labels and short texts."""
    ending = f"{summary['outcome']} after {summary['duration_s']:.1f} s"
    lines = [("Outcome", f"{ending}: {summary['reason']}" if summary["reason"] else ending)]
    for change in summary["transitions"]:
        text = (
            f"{change['duration_s']:.1f} s, height excursion {change['height_excursion_m']:.2f} m"
        )
        label = change["phase"].replace("_", " ").capitalize()
        lines.append((label, text if change["completed"] else f"{text}, not completed"))
    if summary["transition_aborted"]:
        lines.append(("Aborted", "a transition failed, so the aircraft went back to hover"))
    if (across_m := summary.get("mid_leg_cross_track_m")) is not None:
        height_m = summary["height_rms_m"]
        height = "" if height_m is None else f", {height_m:.2f} m in height"
        lines.append(("Legs", f"{across_m:.2f} m across at mid-leg{height} (RMS)"))
    if (error := summary.get("camera_error_rms_deg")) is not None:
        fixed = summary["fixed_camera_error_rms_deg"]
        lines.append(("Camera", f"{error:.1f} deg off its point (RMS); a fixed one, {fixed:.1f}"))
    if (clearance_m := summary.get("obstacle_clearance_m")) is not None:
        lines.append(("Obstacles", f"{clearance_m:.2f} m away at the closest"))
    if summary["touchdown_sink_mps"] is not None:
        miss_m = summary["landing_error_m"]
        where = "" if miss_m is None else f", {miss_m:.2f} m from the point"
        lines.append(("Touchdown", f"sinking {summary['touchdown_sink_mps']:.2f} m/s{where}"))
    return lines
