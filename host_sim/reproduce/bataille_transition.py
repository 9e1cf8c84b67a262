"""Bataille's transition: VERTIGO from 10 m/s to a hover, as a series of level trims."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from host_sim.airframes import load_airframe
from host_sim.plant.aerodynamics import wing_slipstream
from host_sim.plant.model import AIR_DENSITY, GRAVITY, build_model
from host_sim.reproduce import Comparison, Finding, Plot, at_most, between
from host_sim.tuning.trim import actuator_positions, body_from_level, trim_envelope

PAPER = "bataille"
TITLE = "Bataille: VERTIGO from 10 m/s to a hover"


def reproduce(data: Path | None) -> Iterator[Finding]:
    airframe = load_airframe("vertigo")
    model = build_model(airframe)
    speeds = np.linspace(0, 10, 41)
    trims = trim_envelope(airframe, model, speeds)
    airs = np.array([body_from_level(t.nose_rad) @ (t.airspeed_m_s, 0, 0) for t in trims])
    positions = [actuator_positions(model, trim.efforts) for trim in trims]
    added = np.array([wing_slipstream(model, tuple(a), p) for a, p in zip(airs, positions)])
    attitude = np.degrees([trim.nose_rad for trim in trims])
    effective = np.degrees(np.arctan2(airs[:, 2], airs[:, 0] + added))

    yield Comparison("Attitude at 10 m/s", 10, attitude[-1], "deg", between(5, 15))
    yield Comparison("Attitude in hover", 94, attitude[0], "deg", between(85, 95))
    yield Comparison("Highest effective angle of attack", 30, effective.max(), "deg", at_most(30))
    area_m2 = model.panels["area"][model.panels["is_fin"] == 0].sum()
    needed = airframe.body.mass_kg * GRAVITY / (0.5 * AIR_DENSITY * speeds[-1] ** 2 * area_m2)
    yield (
        f"Each point is a trim in level flight. To carry the paper's mass at 10 m/s, our estimate"
        f" of its wing, {area_m2:.2f} m2, needs a lift coefficient of {needed:.2f}; at 10 degrees"
        f" it gives {model.panels['slope'][0] * math.radians(10):.2f}. The effective angle is that"
        " of the blown panels; the outer panels meet the air at the attitude itself, and stall."
    )

    plot = Plot("Attitude and effective angle of attack", "airspeed, m/s", "deg")
    plot.axes.plot(speeds, attitude, label="attitude")
    plot.axes.plot(speeds, effective, label="effective angle of attack")
    plot.axes.plot([10, 0], [10, 94], "C0o", label="the paper's attitude")
    plot.axes.axhline(30, color="C1", linestyle=":", label="the paper's bound")
    plot.axes.invert_xaxis()
    yield plot
    plot = Plot("The propellers' share of the flow over the wing", "airspeed, m/s", "m/s")
    plot.axes.plot(speeds, speeds, label="airspeed")
    plot.axes.plot(speeds, added, label="added by the propellers")
    plot.axes.invert_xaxis()
    yield plot
