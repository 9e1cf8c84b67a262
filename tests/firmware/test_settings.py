import json
import math

import pytest

from firmware.guidance.mission import Item, Mission
from firmware.settings import Settings, pack_items
from firmware.storage import Storage


@pytest.fixture
def storage(tmp_path):
    return Storage(str(tmp_path))


def test_values_that_cannot_be_used_are_reported_and_kept(storage):
    table = {"FROM_THE_FUTURE": 7, "HOVER_SPEED": 99, "WING_BANK": 20, "LAND_SINK": "fast"}
    storage.write("parameters", b"\x01" + json.dumps(table).encode())
    settings = Settings(storage, {})
    assert len(settings.problems) == 3 and "FROM_THE_FUTURE" in settings.problems[0]
    assert settings.parameters.get("WING_BANK") == 20
    settings.parameters.set("HOVER_SPEED", 2)
    settings.save_parameters()
    assert json.loads(storage.read("parameters")[1:]) == table | {"HOVER_SPEED": 2}


def test_an_untouched_parameter_follows_the_airframe(storage):
    settings = Settings(storage, {"WING_BANK": 20})
    settings.parameters.set("SERVO1_TRIM", 1520)
    settings.save_parameters()
    parameters = Settings(storage, {"WING_BANK": 25}).parameters
    assert (parameters.get("WING_BANK"), parameters.get("SERVO1_TRIM")) == (25, 1520)


def test_a_newer_format_is_not_guessed_at(storage):
    storage.write("parameters", b"\x02{}")
    assert Settings(storage, {}).lost == ["parameters"]


@pytest.mark.parametrize("values", [[1.0] * 11, [math.nan] * 12, [math.inf] * 12])
def test_a_malformed_calibration_is_refused(storage, values):
    with pytest.raises(ValueError, match="12 numbers"):
        Settings(storage, {}).save_calibration("gyro", values)
    assert storage.read("calibration") is None


def test_mission_items_keep_every_field(storage):
    mission = Mission()
    mission.append(Item(3000, -899999999, 1799999999, 12.5, (1.0, -2.0, 3.0, 4.0), 5))
    storage.write("mission", pack_items(mission))
    assert vars(Settings(storage, {}).read_items("mission")[0]) == vars(mission[0])
