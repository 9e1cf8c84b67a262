"""The host's side of the proximity part: its settings, and its sensors in a flight."""

from typing import TYPE_CHECKING

from hal.drivers.pmw3901 import RAD_PER_COUNT
from host_sim.airframes import Airframe
from host_sim.world.proximity.obstacles import Collisions, World, stand_m
from host_sim.world.proximity.scene import Scene
from host_sim.world.proximity.sensors import ProximitySensors, fitted_rangefinders, sight_axes

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight
    from host_sim.world.sensors.suite import Readings


def settings(airframe: Airframe) -> dict | None:
    """For the firmware's `Proximity.fit`."""
    axes = sight_axes(airframe.sensors)
    if not axes:
        return None
    return {
        "axes": {name: [*looks, *top] for name, (looks, top) in axes.items()},
        "rangefinders": fitted_rangefinders(airframe.sensors),
        "flows": list(airframe.sensors.flow),
        "rad_per_count": RAD_PER_COUNT,
        "stand_m": stand_m(airframe),
    }


def attach(flight: Flight) -> None:
    scenario, aircraft = flight.scenario, flight.aircraft
    real = scenario.real_aircraft
    fitted = real.sensors
    if not (scenario.scene or sight_axes(fitted)):
        return
    world = World(scenario.scene or Scene(format=1), stand_m(real))
    if sight_axes(fitted):
        flight.before_tick.append(ProximitySensors(aircraft, fitted, world, scenario.seed).sample)

    def deny_gps(readings: Readings) -> None:
        if readings.fix and world.denies_gps(aircraft.position):
            readings.fix = None

    if scenario.scene:
        flight.before_tick.append(deny_gps)
    if world.names:
        collisions = Collisions(world, real)

        def watch(_: Readings) -> None:
            if name := collisions.touched(aircraft.state):
                flight.end("crashed", f"hit {name}")

        flight.before_tick.append(watch)
        flight.extra_figures.append(lambda: {"obstacle_clearance_m": collisions.least_m})
