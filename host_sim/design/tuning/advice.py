"""The smallest single changes that would mend an airframe. Each is checked by tuning it."""

import math
from collections.abc import Callable, Iterator

from pydantic import ValidationError

from host_sim.airframes import Airframe
from host_sim.airframes.plausibility import has_doubtful_product_of_inertia
from host_sim.design.tuning.schedule import design
from host_sim.errors import InputError, warn

# Changes the fields of an airframe by an amount, and says how, or nothing if it does not apply.
Edit = Callable[[dict, float], str]


def warn_of_margins(airframe: Airframe, rate_hz: int) -> None:
    if problem := design(airframe, rate_hz).margin_problem:
        warn(f"{airframe.name} has {problem}, and may crash: `tiltbody tune` says what would help")


def remedies(airframe: Airframe, rate_hz: int) -> Iterator[str]:
    """At most one of each kind, and the kinds in order of how little work they are."""
    kinds = _KINDS
    if has_doubtful_product_of_inertia(airframe):
        kinds = ((_drop_product_of_inertia, (0.0,)), *kinds)
    for edit, amounts in kinds:
        for amount in amounts:
            fields = airframe.model_dump()
            advice = edit(fields, amount)
            if advice and _passes(fields, rate_hz):
                yield advice
                break


def _passes(fields: dict, rate_hz: int) -> bool:
    try:
        return not design(Airframe.model_validate(fields), rate_hz).margin_problem
    except InputError, ValidationError:
        return False


def _drop_product_of_inertia(fields: dict, _: float) -> str:
    fields["body"]["inertia_xz_kg_m2"] = 0.0
    return "in [body], set inertia_xz_kg_m2 = 0, or measure it"


def _move_centre_of_mass(fields: dict, chords: float) -> str:
    body = fields["body"]
    shift_m, (x, y, z) = round(chords * body["chord_m"], 3), body["centre_of_mass_m"]
    moved = body["centre_of_mass_m"] = [round(x + shift_m, 4), y, z]
    way = f"{abs(shift_m) * 1000:.0f} mm {'forward' if chords > 0 else 'aft'}"
    return f"move the centre of mass {way}, and in [body] set centre_of_mass_m = {moved}"


def _add_travel(fields: dict, share: float) -> str:
    for servo in fields["servos"]:
        servo["travel_deg"] = float(math.ceil(share * servo["travel_deg"]))
    return _each("servos", fields["servos"], "travel_deg")


def _widen_flaps(fields: dict, extra: float) -> str:
    flaps = [flap for wing in fields["wings"] for flap in wing["flaps"]]
    for flap in flaps:
        flap["chord"] = round(flap["chord"] + extra, 2)
    return _each("flaps", flaps, "chord") if all(flap["chord"] <= 0.6 for flap in flaps) else ""


def _cant_motors(fields: dict, cant_deg: float) -> str:
    """Each leans the way that adds its thrust's roll to its torque's."""
    if fields["servos"] or any(any(motor["cant_deg"]) for motor in fields["motors"]):
        return ""
    for motor in fields["motors"]:
        _, right, down = motor["position_m"]
        sense = cant_deg * (1 if motor["spin"] == "cw" else -1) / max(math.hypot(right, down), 1e-6)
        motor["cant_deg"] = [round(sense * down), round(-sense * right)]
    cants = ", ".join(str(motor["cant_deg"]) for motor in fields["motors"])
    return f"for the motors in turn, set cant_deg = {cants}"


def _add_thrust(fields: dict, share: float) -> str:
    if any(motor["thrust_n"] is None for motor in fields["motors"]):
        return ""
    for motor in fields["motors"]:
        motor["thrust_n"] = float(f"{share * motor['thrust_n']:.3g}")
    return _each("motors", fields["motors"], "thrust_n")


def _lower_top_speed(fields: dict, share: float) -> str:
    speeds = fields["speeds"]
    speeds["top_m_s"] = round(
        speeds["cruise_m_s"] + share * (speeds["top_m_s"] - speeds["cruise_m_s"]), 1
    )
    return f"in [speeds], set top_m_s = {speeds['top_m_s']}"


def _raise_slowest_speed(fields: dict, share: float) -> str:
    speeds = fields["speeds"]
    if speeds["slowest_m_s"] is None:
        return ""
    speeds["slowest_m_s"] = round(share * speeds["slowest_m_s"], 1)
    return f"in [speeds], set slowest_m_s = {speeds['slowest_m_s']}"


def _each(name: str, parts: list[dict], field: str) -> str:
    values = [f"{part[field]:g}" for part in parts]
    if len(set(values)) == 1:
        return f"for all the {name}, set {field} = {values[0]}"
    return f"for the {name} in turn, set {field} = {', '.join(values)}" if parts else ""


_KINDS: tuple[tuple[Edit, tuple[float, ...]], ...] = (
    (_move_centre_of_mass, (0.03, -0.03, 0.06, -0.06, 0.1, -0.1, 0.15)),
    (_lower_top_speed, (0.6, 0.25)),
    (_raise_slowest_speed, (1.1, 1.25)),
    (_add_travel, (1.25, 1.6)),
    (_widen_flaps, (0.1, 0.2)),
    (_cant_motors, (6.0, 12.0)),
    (_add_thrust, (1.2, 1.5, 2.0)),
)
