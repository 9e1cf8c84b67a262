"""Faults to inject into a simulated flight. The flight's seed decides their directions."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from firmware.guidance.phases import PHASE_NAMES
from host_sim.errors import InputError
from host_sim.flight.faults import effects as e
from host_sim.onboard.rig import PHASE
from host_sim.world.noise import stream
from host_sim.world.sensors.suite import Readings

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight

__all__ = ["FAULTS", "Fault", "inject", "parse_fault"]

_INTO_PHASE_S = 1.0


@dataclass(frozen=True)
class Kind:
    size: str
    meaning: str
    begin: e.Maker
    lasts_s: float = math.inf


FAULTS = {
    "gps_loss": Kind("no fix, for good", "a jammer or a loose aerial", e.silence("fix")),
    "gps_jump": Kind(
        f"{e.JUMP_M:g} m sideways and {e.JUMP_HEIGHT_M:g} m in height, for 20 s",
        "reflected signals",
        e.jump_gps,
        20.0,
    ),
    "baro_drift": Kind(
        f"{e.DRIFT_M_S:g} m/s up or down, to {e.DRIFT_M:g} m",
        "sun or a hot ESC warms the barometer",
        e.drift_barometer,
    ),
    "mag_disturbance": Kind(
        f"{e.DISTURBANCE_UT:g} microtesla in body axes, for good",
        "a power lead shifts next to the magnetometer",
        e.disturb_field,
    ),
    "pitot_blocked": Kind(
        f"reads 0 to {e.BLOCKED_SHARE:.0%} of the airspeed, for good",
        "water or an insect in the tube",
        e.block_pitot,
    ),
    "imu_dropout": Kind(
        "no samples for 0.2 s", "the IMU resets and is set up again", e.silence("imu"), 0.2
    ),
    "accel_clipping": Kind(
        f"{e.SHAKE_G:g} g of vibration at full thrust, on a 16 g part, for good",
        "a chipped propeller",
        e.shake_accelerometer,
    ),
    "link_loss": Kind(
        "nothing from the pilot or the ground station, for good",
        "out of range",
        e.silence("channels_us", "link"),
    ),
    "battery_low": Kind(
        f"the charge drops to {e.LOW_CHARGE:.0%}", "a worn or half-charged pack", e.drain_battery
    ),
    "motor_out": Kind("one motor stops, for good", "a failed ESC", e.fail_motor),
    "servo_stuck": Kind("one servo stays where it is, for good", "a stripped gear", e.stick_servo),
    "cpu_stall": Kind(
        f"no tick for {e.STALL_S:g} s", "a flash write or a hung bus", e.stall_processor
    ),
    "task_crash": Kind("one exception", "a bug in a task that is not vital", e.crash_task),
}


@dataclass(frozen=True)
class Fault:
    """`when` is a time in seconds, or a phase: a second after that phase first begins."""

    name: str
    when: float | str

    def __str__(self) -> str:
        return f"{self.name}@{str(self.when).removesuffix('.0')}"


def parse_fault(text: str) -> Fault:
    """From NAME@SECONDS or NAME@PHASE."""
    name, _, when = (part.strip().lower() for part in text.partition("@"))
    name, phase = name.replace("-", "_"), when.replace("-", "_")
    if name not in FAULTS:
        raise InputError(f"--fault {text!r}: the name must be one of {', '.join(FAULTS)}")
    if phase in PHASE_NAMES:
        return Fault(name, phase)
    try:
        seconds = float(when.replace(",", ".").removesuffix("s"))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(
            f"--fault {text!r}: write {name}@SECONDS, from 0 up, or {name}@PHASE with one of"
            f" {', '.join(PHASE_NAMES)}"
        )
    return Fault(name, seconds)


class Injection:
    """`began_s` stays None in a flight that never reaches the fault's time or phase."""

    def __init__(self, flight: Flight, fault: Fault) -> None:
        self.fault = fault
        self.began_s: float | None = None
        self.lasts_s = FAULTS[fault.name].lasts_s
        self._flight = flight
        self._due_s = math.inf if isinstance(fault.when, str) else fault.when

    def __call__(self, readings: Readings) -> None:
        flight, fault = self._flight, self.fault
        now_s = flight.aircraft.time_s
        if self.began_s is None:
            if PHASE_NAMES[flight.runtime.status[PHASE]] == fault.when:
                self._due_s = min(self._due_s, now_s + _INTO_PHASE_S)
            if now_s < self._due_s - 1e-9:
                return
            self.began_s = now_s
            rng = stream(flight.scenario.seed, f"fault {fault}")
            self._effect = FAULTS[fault.name].begin(flight, rng)
        if now_s - self.began_s < self.lasts_s - 1e-9:
            self._effect(readings, now_s - self.began_s)


def inject(flight: Flight, fault: Fault) -> Injection:
    injection = Injection(flight, fault)
    flight.before_tick.append(injection)
    return injection
