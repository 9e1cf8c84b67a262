"""An aircraft on the ground, and ways to meddle with it."""

from firmware.guidance.mission import Mission
from firmware.safety import fence
from hal.outputs import MOTOR_OFF_US, MOTORS
from host_sim.flight.sticks import Sticks
from tests.flights.support import flight_of, item


def standing(airframe="darko", **options):
    """Aligned and ready to arm."""
    flight = flight_of(airframe, sticks=Sticks(), duration_s=600, **options)
    flight.run(flight.runtime.autopilot.estimator.has_position, seconds=10).run(seconds=0.3)
    return flight, flight.runtime.autopilot


def move(flight, seconds=0.4, /, **positions):
    flight.sticks.move(flight.aircraft.time_s, **positions)
    return flight.run(seconds=seconds)


def tamper(flight, **fields):
    """Overwrite these readings until the returned function is called."""

    def hook(readings):
        for field, value in fields.items():
            setattr(readings, field, value)

    flight.before_tick.append(hook)
    return lambda: flight.before_tick.remove(hook)


def motors_turn(flight):
    return max(flight.runtime.pulses_us[:MOTORS]) > MOTOR_OFF_US


def task(flight, name):
    return next(t for t in flight.runtime.autopilot.scheduler.tasks if t.name == name)


def polygon(corners, command=fence.STAY_INSIDE_POLYGON):
    return [item(command, north, east, params=(len(corners),)) for north, east in corners]


def circle(north, east, radius, command=fence.STAY_INSIDE_CIRCLE):
    return [item(command, north, east, params=(radius,))]


def fence_of(*shapes):
    items = Mission()
    for shape in shapes:
        for each in shape:
            items.append(each)
    return items
