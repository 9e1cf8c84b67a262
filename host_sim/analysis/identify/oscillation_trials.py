"""Flies darkos that oscillate on the wing, identifies them, and flies the corrected files.

python -m host_sim.analysis.identify.oscillation_trials
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware.guidance.phases import WING
from host_sim.airframes import Airframe, load_airframe
from host_sim.analysis.identify.correction import corrected_airframe, corrections
from host_sim.analysis.identify.findings import identify
from host_sim.analysis.identify.trials import fly, sweeping_hover
from host_sim.flight.runtimes import InProcess
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.flight.steps import straight_plan

_WINDOW_ROWS = 200  # 4 s


def _straight(airframe: Airframe, plant: Airframe, duration_s: float) -> Scenario:
    return Scenario(airframe, straight_plan(4000), duration_s=duration_s, plant=plant)


def _describe(flight: Flight) -> str:
    assert isinstance(flight.runtime, InProcess)
    rates = flight.record["q_radps"][flight.record["phase"] == WING]
    rms = np.sqrt(np.convolve(rates**2, np.ones(_WINDOW_ROWS) / _WINDOW_ROWS, "valid"))
    events, place, calmings = flight.runtime.autopilot.events, 0, 0
    while place < events.count:
        place, _, text = events.read(place)
        calmings += text.startswith("oscillation")
    return f"{rms.max():.2f} rad/s RMS at worst, {rms[-1]:.2f} at the end, {calmings} gain changes"


def trial(airframe: Airframe, changes: dict) -> str:
    plant = corrected_airframe(airframe, changes)
    on_wing = replace(_straight(airframe, plant, 140), parameters={"ID_SWEEP": 1}, parts=("log",))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / name for name in ("hover.ulg", "wing.ulg")]
        for path, scenario in zip(paths, (sweeping_hover(airframe, plant, 0), on_wing)):
            path.write_bytes(fly(scenario).log)
        found = identify(paths, airframe, [])
    corrected = corrected_airframe(airframe, corrections(airframe, found))
    before, after = (_describe(fly(_straight(each, plant, 70))) for each in (airframe, corrected))
    return f"before: {before}\n  after: {after}"


def main() -> None:
    darko = load_airframe("darko")
    aft = {"body": {"centre_of_mass_m": (-0.1 * darko.body.chord_m, 0, 0)}}
    print("centre of mass 10% aft\n ", trial(darko, aft), flush=True)
    for delay_ms in (40, 60):
        late = {"servos": {"delay_s": delay_ms / 1000}}
        print(f"servos {delay_ms} ms late\n ", trial(darko, late), flush=True)


if __name__ == "__main__":
    main()
