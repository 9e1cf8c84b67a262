"""The host's side of the camera: its settings, its servos, and how well it points."""

from typing import TYPE_CHECKING

from host_sim.airframes import Airframe
from host_sim.flight.camera.pointing import Pointing
from host_sim.flight.camera.servos import MountServos
from host_sim.world.plant.aircraft import PULSE_S

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight


def settings(airframe: Airframe) -> dict | None:
    """For the firmware's `Camera.fit`."""
    if airframe.camera is None:
        return None
    delay_s = PULSE_S + 0.5 / airframe.outputs.servo_hz  # the mean wait for the next frame
    return airframe.camera.model_dump() | {"delay_s": delay_s}


def attach(flight: Flight) -> Pointing | None:
    """It only watches the flight, so a caller may attach a second one to get at its history."""
    airframe = flight.scenario.airframe
    if airframe.camera is None:
        return None
    pointing = Pointing(flight, MountServos(airframe.camera, airframe.outputs.servo_hz))
    flight.after_tick.append(pointing.watch)
    flight.extra_figures.append(pointing.figures)
    return pointing
