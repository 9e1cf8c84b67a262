"""Tilts the aircraft, and checks that each surface moves so as to right it.

The board steers through its IMU's mounting and its mixer. What a surface should do is worked out
here from the airframe's geometry alone.
"""

import math

import numpy as np

from firmware.sensing import ACCEL
from hal.outputs import MOTORS
from host_sim.airframes import Airframe
from host_sim.bench.session import Session, answer
from host_sim.bench.workbench import Action
from host_sim.errors import CheckFailed

_NOSE, _RIGHT, _BELLY = np.eye(3)
_TILT_RAD = math.radians(20)
_LEAST_TILT = math.sin(math.radians(8))
_LEAST_SHARE = 0.3  # of the strongest surface's moment
# Where the trailing edge goes for a negative and for a positive effort.
_SIDES = {"wing": ("top", "belly"), "fin": ("left wing tip", "right wing tip")}


def check_stabilisation(session: Session) -> None:
    airframe = session.airframe
    # The body's direction that is upwards at rest, and those that each tilt lowers.
    if airframe.hovers:
        rest, lead = _NOSE, "Stand it on its tail, and lean the nose 20 degrees towards the"
        tilts = {f"{lead} belly.": _BELLY, f"{lead} right wing tip.": _RIGHT}
    else:
        rest, lead = -_BELLY, "Hold it level, and lower the"
        tilts = {f"{lead} nose 20 degrees.": _NOSE, f"{lead} right wing 20 degrees.": _RIGHT}
    stored = session.ask("settings")["parameters"]
    session.ask("stabilise", True)
    wrong = {}
    for text, lowered in tilts.items():
        up = rest * math.cos(_TILT_RAD) - lowered * math.sin(_TILT_RAD)
        session.instruct(text, Action(up=tuple(up)))
        report = session.ask("read")
        _check_tilt(report, rest, lowered)
        expected = expected_efforts(airframe, np.cross(rest, up))
        if not expected:
            print("  No surface answers this tilt.")
        for servo, sign in expected.items():
            name, pulse = airframe.servos[servo].name, report["pulses"][MOTORS + servo]
            reverse = stored[f"SERVO{servo + 1}_REVERSE"]
            if sign * (pulse - stored[f"SERVO{servo + 1}_TRIM"]) * (1 - 2 * reverse) <= 0:
                raise CheckFailed(f"{name}: the mixer and the airframe's geometry disagree")
            side = _SIDES[_surfaces(airframe)[servo][0]][sign > 0]
            print(f"  {name} ({pulse} us): its trailing edge should move towards the {side}.")
            if not session.unattended and not _agrees():
                wrong[name] = f"tiltbody bench trim {servo + 1} --{'no-' * bool(reverse)}reverse"
    if wrong:
        raise CheckFailed(f"{', '.join(wrong)} moved wrongly; run: {'; '.join(wrong.values())}")
    seen = "Nobody has confirmed the surfaces." if session.unattended else "So do the surfaces."
    print(f"The IMU and the pulses follow the tilts. {seen}")


def expected_efforts(airframe: Airframe, axis: np.ndarray) -> dict[int, int]:
    """By servo, the sign of the effort that turns the body about `axis`, if it has a say."""
    moments = {servo: float(moment @ axis) for servo, (_, moment) in _surfaces(airframe).items()}
    least = max([1e-9, *(_LEAST_SHARE * abs(moment) for moment in moments.values())])
    return {
        servo: 1 if moment > 0 else -1 for servo, moment in moments.items() if abs(moment) > least
    }


def _surfaces(airframe: Airframe) -> dict[int, tuple[str, np.ndarray]]:
    """By servo: its kind of panel, and the moment of a positive effort, to no scale."""
    if airframe.phi:
        return {0: ("wing", np.array([1, -1, 0])), 1: ("wing", np.array([-1, -1, 0]))}
    surfaces: dict[int, tuple[str, np.ndarray]] = {}
    for servo, fitted in enumerate(airframe.servos):
        for panel in (panel for panel in airframe.panels if panel.servo == fitted.name):
            place = np.array(panel.position_m) - 0.25 * panel.chord_m * _NOSE
            force = -panel.area_m2 * (_RIGHT if panel.kind == "fin" else _BELLY)
            before = surfaces[servo][1] if servo in surfaces else 0
            surfaces[servo] = panel.kind, before + np.cross(place, force)
    return surfaces


def _check_tilt(report: dict, rest: np.ndarray, lowered: np.ndarray) -> None:
    if problem := report["problems"]["imu"]:
        raise CheckFailed(f"IMU: {problem}")
    force = np.array(report["measured"][ACCEL : ACCEL + 3])
    up = force / max(float(np.linalg.norm(force)), 1e-9)
    aside = abs(up @ np.cross(rest, lowered))
    if up @ rest < 0.5 or -up @ lowered < max(_LEAST_TILT, 2 * aside):
        seen = ", ".join(f"{value:+.2f}" for value in up)
        raise CheckFailed(
            f"the IMU does not see that tilt: it has up at ({seen}) along the nose, right wing and"
            " belly; check sensors.imu_rotation_deg"
        )


def _agrees() -> bool:
    while (typed := answer("  Has it? [y/n]")) not in ("y", "yes", "n", "no"):
        pass
    return typed[0] == "y"
