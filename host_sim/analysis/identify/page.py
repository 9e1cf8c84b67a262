"""An identification in words, and as a page."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from host_sim.airframes import Airframe
from host_sim.analysis.identify.findings import Identification
from host_sim.analysis.identify.response import Response
from host_sim.analysis.identify.sweeps import CHANNELS
from host_sim.analysis.report.charts import BLUE, ORANGE
from host_sim.design.tuning import margins
from host_sim.design.tuning.schedule import design
from host_sim.errors import InputError
from host_sim.files.htmlpage import WIDTH_IN, Page, plot_style

HEADER = ("", "effectiveness", "lag, ms", "delay, ms", "damping, 1/s", "R2 unseen", "")
_COLUMNS = (
    ("effectiveness", 1, 2),
    ("lag_s", 1000, 0),
    ("delay_s", 1000, 0),
    ("damping_per_s", 1, 1),
)
_OTHERS = (
    ("thrust_share", "thrust, over the file's", 1, 2),
    ("lift", "lift, over the file's", 1, 2),
    ("drag", "drag, over the file's", 1, 2),
    ("centre_of_mass_ahead_m", "centre of mass, mm ahead of the file's", 1000, 0),
)
_SHOWN_S = 8.0


def _shown(figures: dict, key: str, scale: float, digits: int) -> str:
    if key not in figures:
        return "-"
    interval = figures.get(f"{key}_95")
    spread = "" if interval is None else f" +-{scale * interval:.{digits}f}"
    return f"{scale * figures[key]:.{digits}f}{spread}"


def channel_rows(found: Identification) -> list[list[str]]:
    return [
        [
            f"{regime} {name}",
            *(_shown(figures[name], *column) for column in _COLUMNS),
            f"{figures[name].get('check_r2', figures[name]['held_out_r2']):.2f}",
            "too poor" if figures[name]["too_poor"] else "",
        ]
        for regime, figures in found.regimes.items()
        for name in CHANNELS
        if name in figures
    ]


def other_rows(found: Identification) -> list[tuple[str, str]]:
    rows = []
    for regime, figures in found.regimes.items():
        rows += [
            (f"{regime}: {text}", _shown(figures, key, *how))
            for key, text, *how in _OTHERS
            if key in figures
        ]
        for name, trim in figures.get("trims", {}).items():
            rows.append((f"{regime}: mean of {name}, deg", _shown(trim, "deg", 1, 1)))
    return rows


def worst_margins(gains: Airframe, plant: Airframe) -> str:
    """Of one file's gains on another's aircraft."""
    try:
        points = margins.verify(replace(design(gains), airframe=plant))
    except InputError as error:
        return f"none: {error}"
    return worst_of(points) + (", which is not enough" if margins.shortfall(points) else "")


def worst_of(points: list[margins.Point]) -> str:
    if unstable := [point.trim.airspeed_m_s for point in points if not point.stable]:
        low, high = f"{min(unstable):.1f}", f"{max(unstable):.1f}"
        return f"unstable at {low} m/s" if low == high else f"unstable from {low} to {high} m/s"
    every = [margin for point in points for margin in point.margins.values()]
    return f"{min(m.gain_db for m in every):.1f} dB and {min(m.phase_deg for m in every):.0f} deg"


def write_page(path: Path, title: str, found: Identification, facts: list[tuple[str, str]]) -> None:
    page = Page(title)
    for note in found.notes:
        page.paragraph(note)
    page.table(channel_rows(found), HEADER)
    page.paragraph("Intervals are 95%. Effectiveness is the measured response over the file's.")
    page.table(facts)
    page.heading("Measured against modelled")
    with plot_style():
        page.figures((" ".join(key), _bode(each)) for key, each in found.responses.items())
        page.figures((" ".join(key), _trace(*each)) for key, each in found.traces.items())
    page.write(path)


def _bode(response: Response) -> Figure:
    figure = Figure((WIDTH_IN, 3.8), layout="constrained")
    gain, phase = figure.subplots(2, sharex=True)
    order = np.argsort(response.frequencies_rad_s)
    hertz = response.frequencies_rad_s[order] / (2 * np.pi)
    for values, style, colour, label in (
        (response.measured[order], "o", BLUE, "measured"),
        (response.modelled[order], "-", ORANGE, "modelled"),
    ):
        gain.plot(hertz, np.abs(values), style, c=colour, label=label)
        phase.plot(hertz, np.degrees(np.unwrap(np.angle(values))), style, c=colour)
    gain.set(ylabel="response / command", ylim=(0, None))
    phase.set(xlabel="frequency, Hz", ylabel="phase, deg")
    gain.legend()
    return figure


def _trace(times: np.ndarray, measured: np.ndarray, modelled: np.ndarray) -> Figure:
    """Around the liveliest moment."""
    figure = Figure((WIDTH_IN, 2.6), layout="constrained")
    axes = figure.subplots()
    rows = np.abs(times - times[np.abs(measured).argmax()]) < _SHOWN_S / 2
    axes.plot(times[rows], measured[rows], c=BLUE, label="measured")
    axes.plot(times[rows], modelled[rows], c=ORANGE, label="modelled")
    axes.set(xlabel="time, s", ylabel="rad/s²")
    axes.legend()
    return figure
