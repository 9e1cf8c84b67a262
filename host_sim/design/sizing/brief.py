"""What an aircraft is sized for. The defaults are Morris and Holden's, converted to SI units."""

import difflib
from dataclasses import dataclass, field, fields, replace
from typing import Any

from scipy.constants import foot, hour, hp, inch, mph, ounce, pound

from host_sim.errors import InputError


def _input(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Brief:
    payload_kg: float = _input(ounce, 0.001, 20)
    # The six mission constraints.
    duration_s: float = _input(0.5 * hour, 10, 48 * hour)
    radius_m: float = _input(3500 * foot, 0, 1e6)
    turn_radius_m: float = _input(10 * foot, 0.5, 1000)
    climb_deg: float = _input(15, 1, 60)
    altitude_m: float = _input(350 * foot, 0, 3000)
    climbs: float = _input(3, 1, 100)

    dash_m_s: float = _input(40 * mph, 2, 80)
    wind_m_s: float = _input(25 * mph, 0, 40)  # against it on the way out, with it on the way back
    top_m_s: float = _input(0, 0, 80)  # that the installed power must reach; the paper asks none
    turning_share: float = _input(0.1, 0, 1)  # of the loiter; the paper gives none

    cl_max: float = _input(1.2, 0.3, 4)
    cd0: float = _input(0.015, 0, 0.3)
    cd2: float = _input(0.007, 0, 0.3)
    fuselage_drag_m2: float = _input(0.5 * inch**2, 0, 0.1)
    span_efficiency: float = _input(0.9, 0.3, 1.5)

    thickness: float = _input(0.12, 0.01, 0.3)  # of the chord; the paper gives none
    bending_per_m: float = _input(0.0003 / foot, 0, 0.1)
    fuselage_share: float = _input(0.1, 0, 0.8)
    skin_kg_m2: float = _input(0.1 * pound / foot**2, 0, 20)

    propeller_efficiency: float = _input(0.5, 0.1, 1)
    engine_kg_w: float = _input(pound / (0.67 * hp), 0, 0.1)
    store_kg_j: float = _input(8 * pound / (hp * hour), 0, 1e-4)  # fuel or battery, per shaft joule
    battery_kg_w: float = _input(0, 0, 0.1)  # the least battery that can give a shaft watt
    burns_fuel: bool = True

    def changed(self, **changes: float) -> Brief:
        """Raises InputError for an unknown input, or one out of range."""
        for name, value in changes.items():
            if name not in RANGES:
                guess = difflib.get_close_matches(name, RANGES, 1)
                hint = f"did you mean {guess[0]}?" if guess else "--inputs lists them"
                raise InputError(f"no sizing input is named {name!r} ({hint})")
            low, high = RANGES[name]
            if not low <= value <= high:
                raise InputError(f"{name}: must be from {low:g} to {high:g}, not {value:g}")
        return replace(self, **changes)  # type: ignore[arg-type]


RANGES = {each.name: each.metadata["range"] for each in fields(Brief) if each.metadata}
COMBUSTION = Brief()
ELECTRIC = Brief(
    engine_kg_w=pound / (0.31 * hp),
    store_kg_j=11.82 * pound / (hp * hour),
    battery_kg_w=pound / (0.12 * hp),
    burns_fuel=False,
)
POWER = {"combustion": COMBUSTION, "electric": ELECTRIC}
