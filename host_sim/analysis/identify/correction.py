"""Puts what was measured into an airframe file, and leaves its comments and its layout."""

from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from host_sim.airframes import Airframe, airframe_text
from host_sim.airframes.schema import MOST_TRAVEL_DEG
from host_sim.analysis.identify.findings import Identification
from host_sim.design.tuning.schedule import design
from host_sim.errors import InputError

_CAUTION = 0.5  # of the delay's interval. Gains for an aircraft that is later are on the safe side
_LEAST_UNCERTAINTY = 0.2  # since most of the schedule is for speeds that were not flown
_MOSTLY = 0.75  # of a channel's effect, for it to say how quick that kind of actuator is


def corrections(airframe: Airframe, found: Identification) -> dict[str, dict[str, Any]]:
    """By table and key. A value of `motors` or `servos` is for all, or lists one for each."""
    changes = _changes(airframe, found, _servo_authority(airframe, found))
    try:
        design(corrected_airframe(airframe, changes))
    except InputError:  # the servos' share is a guess, and must not ground an aircraft that flew
        return _changes(airframe, found, 1.0)
    return changes


def _changes(
    airframe: Airframe, found: Identification, authority: float
) -> dict[str, dict[str, Any]]:
    changes: dict[str, dict[str, Any]] = {"identified": _identified(airframe, found, authority)}
    channels = [each for regime in found.regimes for each in found.usable(regime).values()]
    for kind, share in (("motors", 0.0), ("servos", 1.0)):
        own = [c for c in channels if abs(c["servo_share"] - share) < 1 - _MOSTLY]
        if not own:
            continue
        weights = [1 / max(c.get("lag_plus_delay_s_95", 0.01), 1e-3) ** 2 for c in own]
        limits = {"lag_s": (0.002, 1.0), "delay_s": (0.0, 0.15), "backlash_deg": (0.0, 10.0)}
        changes[kind] = {
            key: round(float(np.clip(np.average([c[key] for c in own], weights=weights), *ends)), 4)
            for key, ends in limits.items()
            if key in own[0] and (kind == "servos" or key != "backlash_deg")
        }
        doubt_s = min(_CAUTION / max(weights) ** 0.5, 0.15 - changes[kind]["delay_s"])
        changes[kind]["delay_s"] = round(changes[kind]["delay_s"] + doubt_s, 4)
    if authority != 1:
        servos = changes.setdefault("servos", {})
        servos["travel_deg"] = [round(authority * each.travel_deg, 1) for each in airframe.servos]
        if "backlash_deg" in servos:
            servos["backlash_deg"] = round(min(authority * servos["backlash_deg"], 10.0), 2)
    wing = found.regimes.get("wing", {})
    ahead_m = wing.get("centre_of_mass_ahead_m", 0.0)
    if "y" in found.usable("wing") and abs(ahead_m) > wing.get("centre_of_mass_ahead_m_95", np.inf):
        x, y, z = airframe.body.centre_of_mass_m
        most_m = 0.25 * airframe.body.chord_m
        changes["body"] = {
            "centre_of_mass_m": [round(float(np.clip(x + ahead_m, -most_m, most_m)), 4), y, z]
        }
    return changes


def _servo_authority(airframe: Airframe, found: Identification) -> float:
    """Weak servos and a large inertia look alike in hover. But only the inertia slows what the air
    does on the wing, so they need different gains there. Each axis has its own inertia and they
    share the servos, so what they have in common is put down to those. The file counts as an axis.
    """
    if found.usable("wing"):  # where the air's part has been measured
        return 1.0
    axes = [
        c["effectiveness"] for c in found.usable("hover").values() if c["servo_share"] > _MOSTLY
    ]
    shared = float(np.prod(np.clip(axes, 0.1, 10)) ** (1 / (len(axes) + 1)))
    return min([shared, *(MOST_TRAVEL_DEG / servo.travel_deg for servo in airframe.servos)])


def _identified(airframe: Airframe, found: Identification, authority: float) -> dict[str, Any]:
    """A regime that was not flown takes the other's, since a wrong inertia is the same in both."""
    old, hover, thrust = airframe.identified, found.regimes.get("hover", {}), 1.0
    if (
        "thrust" in found.usable("hover")
        and abs(hover["thrust_share"] - 1) > hover["thrust_share_95"]
    ):
        thrust = hover["thrust_share"]
    factors: dict[str, Any] = {}
    for regime, other in (("hover", "wing"), ("wing", "hover")):
        key = f"{regime}_effectiveness"
        factors[key] = []
        for name, factor in zip("xyz", getattr(old, key)):
            source = regime if name in found.usable(regime) else other
            if fit := found.usable(source).get(name):
                factor *= fit["effectiveness"] / (1 + fit["servo_share"] * (authority - 1))
                # More thrust at the same collective already makes every axis stronger in hover.
                factor /= thrust if source == "hover" else 1
            factors[key].append(round(float(np.clip(factor, 0.1, 10)), 3))
    doubts = [
        fit["effectiveness_95"] / fit["effectiveness"]
        for regime in found.regimes
        for fit in found.usable(regime).values()
        if fit["effectiveness"] > 0
    ]
    return factors | {
        "thrust": round(float(np.clip(old.thrust * thrust, 0.1, 10)), 3),
        "uncertainty": round(float(np.clip(max(doubts, default=0), _LEAST_UNCERTAINTY, 1)), 2),
    }


def corrected_airframe(airframe: Airframe, changes: dict[str, dict[str, Any]]) -> Airframe:
    fields = airframe.model_dump()
    for name, values in changes.items():
        _update(fields[name], values)
    return Airframe.model_validate(fields)


def corrected_text(source: Path, target: Path, changes: dict[str, dict[str, Any]]) -> str:
    document: Any = tomlkit.parse(airframe_text(source))
    for name, values in changes.items():
        name = _spelling(document, name)
        if name not in document:
            document[name] = tomlkit.table()
            document[name].comment("measured in flight")
        _update(document[name], values)
    if source.resolve().parent != target.resolve().parent:
        _keep_propeller_files(document, source.resolve().parent)
    return tomlkit.dumps(document)


def _update(tables: Any, values: dict[str, Any]) -> None:
    several = isinstance(tables, list)
    for number, table in enumerate(tables if several else [tables]):
        for key, value in values.items():
            one_each = several and isinstance(value, list)
            table[_spelling(table, key)] = value[number] if one_each else value


def _spelling(table: Any, key: str) -> str:
    return next((each for each in table if each.lower() == key), key)


def _keep_propeller_files(document: Any, folder: Path) -> None:
    """They are named relative to the file, which is moving."""
    for motor in document[_spelling(document, "motors")]:
        propeller = motor.get(_spelling(motor, "propeller"), {})
        for key in (key for key in propeller if key.lower() in ("geometry", "measured")):
            names = propeller[key] if isinstance(propeller[key], list) else [propeller[key]]
            if all(isinstance(name, str) for name in names):
                propeller[key] = [str(folder / name) for name in names]
