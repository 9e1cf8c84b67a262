"""Equipment that only some airframes carry. Each kind is a firmware part and a host module.

The module has `settings(airframe)`, which gives plain data for the part's `fit` method, or None
if the airframe lacks the equipment; and `attach(flight)`, which adds it to a simulation.
"""

from typing import TYPE_CHECKING

from host_sim.airframes import Airframe
from host_sim.flight import camera, proximity

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight

_KINDS = {"camera": camera, "proximity": proximity}


def equipment_settings(airframe: Airframe) -> dict[str, dict]:
    settings = {kind: module.settings(airframe) for kind, module in _KINDS.items()}
    return {kind: value for kind, value in settings.items() if value is not None}


def attach_equipment(flight: Flight) -> None:
    for module in _KINDS.values():
        module.attach(flight)
