import math

import numpy as np
import pytest
from pytest import approx

from hal.outputs import MOTORS
from host_sim.airframes import Airframe, load_airframe
from host_sim.design.tuning.schedule import design
from host_sim.design.tuning.trim import trim_envelope
from host_sim.errors import InputError
from host_sim.world.plant.model import build_model
from tests.host_sim.airframes.edits import edited
from tests.host_sim.world.plant.test_darko import TRIM_TABLE


def test_darkos_trims_match_its_table():
    airframe = load_airframe("darko")
    trims = trim_envelope(airframe, build_model(airframe), np.array(TRIM_TABLE)[:, 0])
    for trim, (_, pitch_deg, thrust_n, elevon_deg) in zip(trims, TRIM_TABLE, strict=True):
        assert math.degrees(trim.pitch_rad) == approx(pitch_deg, abs=0.051)
        assert 4.5568 * trim.efforts[:2] == approx([thrust_n] * 2, abs=0.00051)
        assert 30 * trim.efforts[MOTORS : MOTORS + 2] == approx([elevon_deg] * 2, abs=0.051)


@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        ("darko", "mass_kg = 0.519", "mass_kg = 1.0", r"cannot hover: .*thrust_n .* 0.93 times"),
        ("darko", "mass_kg = 0.519", "mass_kg = 0.84", "cannot hover: motor left .* thrust_n"),
        ("darko", "idle_rpm = 2500", "idle_rpm = 13000", "cannot hover: .*idle_rpm"),
        (
            "darko",
            "travel_deg = 30.0",
            "travel_deg = 10.0",
            "trimmed at .*left_elevon .*travel_deg",
        ),
        ("darko", "[0.065, -0.162, 0.0]", "[0.065, 0.162, 0.0]", "cannot hover: "),
        ("vertigo", "top_m_s = 19.0", "top_m_s = 40.0", r"trimmed at 2\d.\d m/s: motor .*thrust_n"),
        ("vertigo", 'motors = ["front", "rear"]', "", "(cannot hover|trimmed at).*: "),
    ],
)
def test_tuning_says_why_an_airframe_cannot_fly(tmp_path, name, old, new, reason):
    with pytest.raises(InputError, match=f"^{name} .*{reason}"):
        design(load_airframe(edited(tmp_path, name, old, new)))


def test_the_wing_takes_over_though_strong_elevons_could_hold_the_stall():
    fields = load_airframe("skycat").model_dump()
    for servo in fields["servos"][:2]:
        servo["travel_deg"] = 45.0
    airframe = Airframe.model_validate(fields)
    trims = trim_envelope(airframe, build_model(airframe), np.arange(0, 14.5, 1.2))
    assert trims[6].pitch_rad > 0.6 and all(trim.pitch_rad < 0.1 for trim in trims[8:])
