"""What each fault does. A maker is called when its fault begins, and returns what to do to the
readings at every step from then on, given the fault's age in seconds.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from firmware.geography import Origin
from host_sim.world.plant.aircraft import MOTION_MOTORS
from host_sim.world.plant.model import AIR_DENSITY, GRAVITY
from host_sim.world.sensors.suite import Readings

if TYPE_CHECKING:
    from host_sim.flight.simulation import Flight

Effect = Callable[[Readings, float], None]
Maker = Callable[["Flight", np.random.Generator], Effect]

JUMP_M = 30.0
JUMP_HEIGHT_M = 15.0
DRIFT_M_S = 0.2
DRIFT_M = 12.0
DISTURBANCE_UT = 25.0
BLOCKED_SHARE = 0.3
SHAKE_G = 40.0
STALL_S = 0.1
LOW_CHARGE = 0.15


def silence(*fields: str) -> Maker:
    """Those fields of the readings bring nothing."""
    nothing = Readings()

    def effect(readings: Readings, age_s: float) -> None:
        for field in fields:
            setattr(readings, field, getattr(nothing, field))

    return lambda flight, rng: effect


def jump_gps(flight: Flight, rng: np.random.Generator) -> Effect:
    bearing, rise_m = rng.uniform(0, 2 * math.pi), JUMP_HEIGHT_M * float(rng.choice((-1, 1)))

    def effect(readings: Readings, age_s: float) -> None:
        if fix := readings.fix:
            latitude, longitude = Origin(fix.latitude, fix.longitude).to_global(
                JUMP_M * math.cos(bearing), JUMP_M * math.sin(bearing)
            )
            readings.fix = dataclasses.replace(
                fix, latitude=latitude, longitude=longitude, altitude_m=fix.altitude_m + rise_m
            )

    return effect


def drift_barometer(flight: Flight, rng: np.random.Generator) -> Effect:
    pa_per_m = AIR_DENSITY * GRAVITY * float(rng.choice((-1, 1)))

    def effect(readings: Readings, age_s: float) -> None:
        if readings.pressure_pa is not None:
            readings.pressure_pa += pa_per_m * min(DRIFT_M_S * age_s, DRIFT_M)

    return effect


def disturb_field(flight: Flight, rng: np.random.Generator) -> Effect:
    direction = rng.standard_normal(3)
    extra_ut = DISTURBANCE_UT * direction / np.linalg.norm(direction)

    def effect(readings: Readings, age_s: float) -> None:
        if readings.field_ut is not None:
            readings.field_ut = readings.field_ut + extra_ut

    return effect


def block_pitot(flight: Flight, rng: np.random.Generator) -> Effect:
    lost = 1 - rng.uniform(0, BLOCKED_SHARE) ** 2  # of the pressure

    def effect(readings: Readings, age_s: float) -> None:
        if readings.pitot_pa is not None:
            speed = max(flight.aircraft.air_velocity()[0], 0.0)
            density = AIR_DENSITY * flight.aircraft.model.body[0]["density_ratio"]
            readings.pitot_pa -= lost * 0.5 * density * speed**2

    return effect


def shake_accelerometer(flight: Flight, rng: np.random.Generator) -> Effect:
    """The simulated part then clips each sample at the ends of its range, as a real one does."""
    aircraft = flight.aircraft
    full_rad_s = aircraft.model.motors["full_rad_s"][0]
    phases = rng.uniform(0, 2 * math.pi, 3)

    def effect(readings: Readings, age_s: float) -> None:
        if readings.imu is not None:
            speeds = aircraft.motion[:, MOTION_MOTORS, np.newaxis]
            angles = phases + np.cumsum(speeds, axis=0) * full_rad_s * aircraft.step_s
            readings.imu[:, 3:] += SHAKE_G * GRAVITY * speeds**2 * np.sin(angles)
            phases[:] = angles[-1]

    return effect


def fail_motor(flight: Flight, rng: np.random.Generator) -> Effect:
    flight.aircraft.fail_motor(int(rng.integers(len(flight.aircraft.model.motors))))
    return _leave_alone


def stick_servo(flight: Flight, rng: np.random.Generator) -> Effect:
    if servos := len(flight.aircraft.model.servos):
        flight.aircraft.stick_servo(int(rng.integers(servos)))
    return _leave_alone


def drain_battery(flight: Flight, rng: np.random.Generator) -> Effect:
    battery = flight.aircraft.battery
    battery.charge = min(battery.charge, LOW_CHARGE)
    return _leave_alone


def _leave_alone(readings: Readings, age_s: float) -> None:
    """The fault is in the plant, and the sensors report it truly."""


def stall_processor(flight: Flight, rng: np.random.Generator) -> Effect:
    def effect(readings: Readings, age_s: float) -> None:
        flight.stalled = age_s < STALL_S

    return effect


def crash_task(flight: Flight, rng: np.random.Generator) -> Effect:
    def effect(readings: Readings, age_s: float) -> None:
        readings.crash_task = age_s == 0

    return effect
