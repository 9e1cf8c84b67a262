"""Each rule of the judge catches a fault that is planted in the firmware, and passes without it."""

import pytest

from firmware.guidance.phases import Phases
from host_sim.flight.sticks import Sticks
from tests.flights.support import flight_of, height

pytestmark = pytest.mark.usefixtures("fast")

HOP = {5: "mode hold", 5.5: "arm", 6: "takeoff 10", 16: "mode return"}


def sortie(airframe, actions, **options):
    script = Sticks()
    for time_s, action in actions.items():
        script.act(time_s, action)
    return flight_of(airframe, sticks=script, **options)


def force_motors(flight, pulse_us, when):
    """After the interlock, as a fault in the output stage would."""

    def overwrite():
        if when():
            flight.runtime.pulses_us[0] = flight.runtime.pulses_us[1] = pulse_us

    flight.after_tick.append(overwrite)


def test_a_sound_hop_lands():
    assert sortie("vertigo", HOP).run().outcome == "landed"


@pytest.mark.parametrize(
    ("airframe", "place"), [("mh850", "in the hand"), ("vertigo", "on the ground")]
)
def test_a_motor_that_runs_unasked(airframe, place):
    flight = sortie(airframe, {5: "mode hold", 5.5: "arm", 12: "disarm"}, duration_s=12)
    assert flight.run(seconds=8).outcome == "flying"
    force_motors(flight, 1100, lambda: True)
    assert (flight.run().outcome, flight.reason) == ("unsafe", f"a motor ran at 1100 us {place}")


def test_motors_that_stop_in_the_air(monkeypatch):
    wants_motors = Phases.wants_motors
    monkeypatch.setattr(Phases, "wants_motors", lambda p: wants_motors(p) and height(flight) < 5)
    flight = sortie("vertigo", HOP)
    assert flight.run().outcome == "unsafe"
    assert flight.reason.startswith("the motors stopped 5.")


@pytest.mark.parametrize(
    ("home", "reason"), [((40.0, 0.0, 0.0), "the return ended"), ((3e3, 0.0, 0.0), "it flew away")]
)
def test_a_return_to_the_wrong_place(home, reason):
    flight = sortie("vertigo", HOP).run(seconds=15)
    flight.runtime.autopilot.navigator.orders.home = home
    assert flight.run().outcome == "unsafe"
    assert flight.reason.startswith(reason)


def test_a_crash_after_the_kill_switch_is_the_pilots_own():
    flight = sortie("vertigo", HOP).run(seconds=15)
    flight.sticks.move(16.5, kill=1)
    assert flight.run().outcome == "beyond recovery"


def test_a_crash_in_an_automatic_mode_is_not():
    flight = sortie("darko", HOP, faults=("motor_out@14",)).run()
    assert flight.outcome in ("crashed", "unsafe")
