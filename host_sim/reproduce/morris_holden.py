"""Morris and Holden's optimisation: Table 1, and what the text says of figures 3 to 5."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from scipy.constants import foot, hour, inch, ounce

from host_sim.reproduce import Comparison, Finding, Plot, at_least, between
from host_sim.sizing.brief import COMBUSTION, ELECTRIC, Brief
from host_sim.sizing.optimise import LEVERS, optimise, sensitivities

PAPER = "morris-holden"
TITLE = "Morris and Holden: the smallest aircraft for a mission"

_TABLE_1 = dict(zip(LEVERS, (7.3, 11.3, 23.1, 12.0, 10.5)))
_LIFT = "C_Lmax of 2"
_RADII_FT = (10, 15, 20, 30, 50)
_HOURS = (0.5, 1, 2, 3, 5, 7)
_SLOW_DASH_M_S = 14.0


def reproduce(data: Path | None) -> Iterator[Finding]:
    yield from _levers()
    yield from _turn_radius()
    yield from _duration()
    yield (
        "Nothing here is fitted. The paper gives neither the section's thickness nor the share of"
        f" the loiter spent turning; we take {COMBUSTION.thickness:.0%} and"
        f" {COMBUSTION.turning_share:.0%}."
    )


def _levers() -> Iterator[Finding]:
    ours = {name: 100 * share for name, share in sensitivities(COMBUSTION).items()}
    for name, paper in _TABLE_1.items():
        yield Comparison(f"Smaller with {name}", paper, ours[name], "%")
    paper_lead, lead = (
        table[_LIFT] - max(value for name, value in table.items() if name != _LIFT)
        for table in (_TABLE_1, ours)
    )
    yield Comparison("Lead of C_Lmax over the next lever", paper_lead, lead, "points", at_least(0))
    busier = sensitivities(COMBUSTION.changed(turning_share=0.3))
    yield (
        "The levers of energy and power depend on the time spent turning. At 30% of the loiter"
        f" they are {busier['weightless energy']:.1%} and {busier['weightless power']:.1%}."
        " The paper's text gives 7% for the second, against its table's 10.5%."
    )


def _turn_radius() -> Iterator[Finding]:
    plot = Plot("Size for one ounce of payload (figures 3 and 4)", "turn radius, m", "size, m")
    radii_m = [radius * foot for radius in _RADII_FT]
    burning, electric = (
        [optimise(brief.changed(turn_radius_m=radius)) for radius in radii_m]
        for brief in (COMBUSTION, ELECTRIC)
    )
    for label, designs in (("combustion", burning), ("electric", electric)):
        plot.axes.plot(radii_m, [design.size_m for design in designs], ".-", label=label)
    yield plot
    ratios = [design.aspect_ratio for design in burning]
    yield Comparison("Least aspect ratio, combustion", 1.2, min(ratios), "", between(1.2, 2))
    yield Comparison("Greatest aspect ratio, combustion", 2.0, max(ratios), "", between(1.2, 2))
    yield Comparison("Greatest aspect ratio, electric", 2.0, max(d.aspect_ratio for d in electric))
    wide = COMBUSTION.changed(payload_kg=2 * ounce, turn_radius_m=radii_m[-1])
    yield Comparison("Size for 2 oz with wide turns", 6 * inch, optimise(wide).size_m, "m")

    larger = [100 * (e.size_m / b.size_m - 1) for e, b in zip(electric, burning)]
    for radius_ft in (10, 20):
        name = f"Electric larger by, {radius_ft} ft turns (paper: 40 to 50)"
        yield Comparison(name, 50, larger[_RADII_FT.index(radius_ft)], "%")
    slow = [optimise(b.changed(dash_m_s=_SLOW_DASH_M_S)).size_m for b in (ELECTRIC, COMBUSTION)]
    yield (
        f"Our electric aircraft are {min(larger):.0f} to {max(larger):.0f}% larger, against the"
        " paper's 40 to 50%, and their aspect ratios are higher. Their batteries must also give the"
        " power for the 40 mph dash, which is dear with the large wing that a tight turn needs; the"
        " paper names only climbs and turns as setting the battery. With the dash slowed to"
        f" {_SLOW_DASH_M_S:g} m/s, the 10 ft design is {slow[0] / slow[1] - 1:.0%} larger."
    )


def _duration() -> Iterator[Finding]:
    def aspect_ratio(brief: Brief, hours: float) -> float:
        return optimise(brief.changed(duration_s=hours * hour)).aspect_ratio

    ratios = [aspect_ratio(COMBUSTION, hours) for hours in _HOURS]
    plot = Plot("Best aspect ratio (figure 5)", "duration, h", "aspect ratio")
    plot.axes.plot(_HOURS, ratios, ".-", label="ours")
    plot.axes.plot([7], [8.8], "o", label="paper")
    yield plot
    rise = min(later - earlier for earlier, later in zip(ratios, ratios[1:]))
    yield Comparison("Least rise of aspect ratio with duration", None, rise, "", at_least(0))
    yield Comparison("Aspect ratio for 7 hours", 8.8, ratios[-1])
    heavy = aspect_ratio(replace(COMBUSTION, burns_fuel=False), 7)
    yield (
        "Our aircraft grows lighter as its fuel burns, which the paper does not say of its own."
        f" At constant weight, the best aspect ratio for 7 hours is {heavy:.1f}."
    )
