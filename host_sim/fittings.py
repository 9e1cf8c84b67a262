"""Equipment that only some airframes carry. Each kind is a firmware part and a host package.

The package has `settings(airframe)`, which gives plain data for the part's `fit` method, or None
if the airframe lacks the equipment; and `attach(flight)`, which adds it to a simulation.
"""

import importlib
import importlib.util
from types import ModuleType
from typing import TYPE_CHECKING

from host_sim.airframes import Airframe

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight

_KINDS = ("camera", "proximity")


def _packages() -> dict[str, ModuleType]:
    found = [kind for kind in _KINDS if importlib.util.find_spec(f"host_sim.{kind}")]  # TEMP
    modules = {kind: importlib.import_module(f"host_sim.{kind}") for kind in found}
    return {kind: module for kind, module in modules.items() if hasattr(module, "attach")}


def fittings_of(airframe: Airframe) -> dict[str, dict]:
    settings = {kind: package.settings(airframe) for kind, package in _packages().items()}
    return {kind: value for kind, value in settings.items() if value is not None}


def attach_fittings(flight: "Flight") -> None:
    for package in _packages().values():
        package.attach(flight)
