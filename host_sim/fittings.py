"""Equipment that only some airframes carry. Each kind is a firmware part and a host package.

The package has `settings(airframe)`, which gives plain data for the part's `fit` method, or None
if the airframe lacks the equipment; and `attach(flight)`, which adds it to a simulation.
"""

from typing import TYPE_CHECKING

from host_sim import camera, proximity
from host_sim.airframes import Airframe

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight

_PACKAGES = {"camera": camera, "proximity": proximity}


def fittings_of(airframe: Airframe) -> dict[str, dict]:
    settings = {kind: package.settings(airframe) for kind, package in _PACKAGES.items()}
    return {kind: value for kind, value in settings.items() if value is not None}


def attach_fittings(flight: "Flight") -> None:
    for package in _PACKAGES.values():
        package.attach(flight)
