"""Where the camera really looks, against the ground point that the mission names."""

import math
from array import array
from typing import TYPE_CHECKING

import numpy as np
import scipy

from firmware.geography import Origin
from firmware.guidance.mission import ABOVE_SEA_FRAMES, Item
from firmware.guidance.phases import GROUND, PHASE_NAMES
from hal.outputs import SERVO_CENTRE_US
from host_sim.flight.camera.servos import MountServos
from host_sim.onboard.rig import ITEM, PHASE
from host_sim.world.plant.model import ATTITUDE, RATES
from host_sim.world.plant.vectors import Vector

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight

_TRIGGER = 2  # of the auxiliary outputs
_REGIONS = (195, 201)  # MAV_CMD numbers
_OTHER_AIMS = (197, 205, 1000)
_SLEW_S = 1.0  # allowed for turning to a new point
_SAMPLE_S = 0.0149  # just under 15 ms, to fall on every part of a 20 ms frame in turn
_COLUMNS = 11


def _rms_deg(angles_rad: np.ndarray) -> float | None:
    return math.degrees(math.sqrt(np.mean(angles_rad**2))) if len(angles_rad) else None


def _angles_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1))


class Pointing:
    """It learns the point from the mission, not from the firmware, and so is blind to the link."""

    def __init__(self, flight: Flight, servos: MountServos) -> None:
        self.servos = servos
        self.photo_times_s: list[float] = []
        self._flight = flight
        self._point: Vector | None = None
        self._item = 0
        self._next_s = 0.0
        self._pressed = False
        self._stops = 0  # rows in which a servo was at one
        self._rows = array("d")

    def watch(self) -> None:
        aircraft, runtime = self._flight.aircraft, self._flight.runtime
        now_s, status = aircraft.time_s, runtime.status
        self.servos.run_to(now_s, runtime.auxiliary_us)
        before, self._pressed = self._pressed, runtime.auxiliary_us[_TRIGGER] > SERVO_CENTRE_US
        if self._pressed and not before:
            self.photo_times_s.append(now_s)
        if status[ITEM] != self._item:
            mission = self._flight.scenario.plan.mission
            if self._item < len(mission):
                self._note_done(mission[self._item], now_s)
            self._item = status[ITEM]
        if self._point and now_s >= self._next_s and status[PHASE] != GROUND:
            self._next_s = now_s + _SAMPLE_S
            self._stops += self.servos.at_a_stop()
            self._rows.extend((now_s, status[PHASE], *self.servos.angles_rad))
            self._rows.extend(aircraft.state[ATTITUDE:RATES].tolist())
            self._rows.extend([a - b for a, b in zip(self._point, aircraft.position)])

    def errors_deg(self, start_s: float = 0.0, phase: int | None = None) -> tuple:
        """RMS errors of the mount, and of a camera bolted on in the best direction for that time.

        Both are None if there was no point to look at.
        """
        rows = np.array(self._rows).reshape(-1, _COLUMNS)
        rows = rows[(rows[:, 0] >= start_s) & ((rows[:, 1] == phase) | (phase is None))]
        if not len(rows):
            return None, None
        rotation = scipy.spatial.transform.Rotation
        sight = (self.servos.base * rotation.from_euler("ZY", rows[:, 2:4])).apply((1, 0, 0))
        wanted = rotation.from_quat(np.roll(rows[:, 4:8], -1, 1)).inv().apply(rows[:, 8:])
        fixed = (wanted / np.linalg.norm(wanted, axis=1, keepdims=True)).mean(axis=0)
        return _rms_deg(_angles_between(sight, wanted)), _rms_deg(_angles_between(fixed, wanted))

    def figures(self) -> dict:
        mount, fixed = self.errors_deg()
        rows = len(self._rows) // _COLUMNS
        by_phase = {name: self.errors_deg(0.0, n)[0] for n, name in enumerate(PHASE_NAMES)}
        return {
            "photos": len(self.photo_times_s),
            "camera_error_rms_deg": mount,
            "camera_error_by_phase_deg": {k: v for k, v in by_phase.items() if v is not None},
            "camera_at_stop_share": self._stops / rows if rows else None,
            "fixed_camera_error_rms_deg": fixed,
        }

    def _note_done(self, item: Item, now_s: float) -> None:
        if item.command in _REGIONS + _OTHER_AIMS:
            self._point = None
        if item.command in _REGIONS and (item.latitude or item.longitude):
            flight = self._flight
            home = flight.scenario.plan.home
            place = Origin(home.latitude, home.longitude).to_local(item.latitude, item.longitude)
            above_sea = item.frame in ABOVE_SEA_FRAMES and item.height_m
            height_m = item.height_m - (home.altitude_m if above_sea else 0.0)
            self._point = (*place, flight.aircraft.model.body[0]["ground"] - height_m)
            self._next_s = now_s + _SLEW_S
