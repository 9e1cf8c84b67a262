"""Sweeps, the gains that can be turned down, and an oscillation that the firmware calms."""

import numpy as np
import pytest

from firmware import modes
from firmware.control.signals import COLLECTIVE, LEVEL_COLLECTIVE, RATE_GAIN_CUT
from firmware.control.sweep import CHANNEL, THRUST
from firmware.guidance.phases import WING
from host_sim.airframes import Airframe, load_airframe
from host_sim.flight import record as r
from tests.flights.support import events, flight_of, fly_until, hovering, since, straight

pytestmark = pytest.mark.usefixtures("fast")


def autopilot(flight):
    return flight.runtime.autopilot


def sweeping():
    flight = hovering("darko")
    autopilot(flight).parameters.set("ID_SWEEP", 1)
    flight.run(lambda: autopilot(flight).controller.sweeping, seconds=10).run(seconds=3)
    assert autopilot(flight).controller.sweeping
    return flight


@pytest.mark.parametrize(
    ("reason", "cause"),
    [
        ("the sticks moved", lambda flight: flight.sticks.move(flight.aircraft.time_s, roll=0.3)),
        ("failsafe", lambda flight: setattr(flight.aircraft.battery, "charge", 0.03)),
    ],
)
def test_a_sweep_stops_and_stays_stopped(reason, cause):
    flight = sweeping()
    cause(flight)
    flight.run(seconds=0.3 if "sticks" in reason else 12)
    assert f"sweeps stopped: {reason}" in events(flight)
    assert not autopilot(flight).controller.sweeping
    assert autopilot(flight).parameters.get("ID_SWEEP") == 0


def test_the_thrust_sweep_keeps_to_its_size():
    flight = sweeping()
    controller, added = autopilot(flight).controller, []
    controller.sweep[CHANNEL] = THRUST
    for _ in range(50):
        flight.run(seconds=0.02)
        added.append(controller.control[COLLECTIVE] - controller.control[LEVEL_COLLECTIVE])
    assert (min(added), max(added)) == pytest.approx((-0.09, 0.09), abs=0.005)


def test_nothing_is_swept_near_the_ground():
    flight = hovering("darko", at_m=2.5, parameters={"ID_SWEEP": 1}).run(seconds=5)
    assert not [text for text in events(flight) if text.startswith("sweep")]


def test_a_gain_can_be_turned_down_in_flight():
    flight = hovering("darko")
    autopilot(flight).parameters.set("GAIN_Y", 0.6)
    cuts = autopilot(flight.run(seconds=2)).controller.control[RATE_GAIN_CUT : RATE_GAIN_CUT + 3]
    assert list(cuts) == pytest.approx([0, 0.4, 0], abs=0.01)


def darko_with(change):
    fields = load_airframe("darko").model_dump()
    change(fields)
    return Airframe.model_validate(fields)


def tail_heavy(fields):
    fields["body"]["centre_of_mass_m"] = (-0.1 * fields["body"]["chord_m"], 0, 0)


def late(fields):
    for servo in fields["servos"]:
        servo["delay_s"] = 0.06


@pytest.mark.parametrize("change", [tail_heavy, late])
def test_an_oscillation_on_the_wing_is_reported_and_calmed(change):
    flight = fly_until(flight_of("darko", plan=straight(40), plant=darko_with(change)), WING, 40)
    assert any(text.startswith("oscillation about y") for text in events(flight))
    assert autopilot(flight).navigator.mode == modes.MISSION
    assert np.abs(since(flight, flight.aircraft.time_s - 4, r.RATES)).max() < 0.3


def test_gusts_are_not_taken_for_an_oscillation(tailsitter):
    flight = flight_of(tailsitter, plan=straight(), seed=5, wind_m_s=3, turbulence="moderate")
    flight.run(seconds=50)
    assert flight.outcome == "flying"
    assert not [text for text in events(flight) if "oscillation" in text]
