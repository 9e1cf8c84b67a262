"""The sticks straight to the motors and surfaces, with or without rate damping."""

from firmware import radio, tuning
from firmware.control.signals import COLLECTIVE, COMMANDS
from firmware.maths import dot, limit, times, vector
from firmware.state import RATES
from hal.kernel import Floats, kernel
from hal.outputs import MOTORS, SLOTS

# Morris and Holden's Trochoid tilts its roll gyro, so that a yaw rate also rolls the aircraft out
# of the turn. That damps the roll and steadies the spiral with one sensor.
_GYRO_TILT = 0.35
_DAMPING_SHARE = 0.5  # of the rate loop's gain


@kernel
def pass_sticks(sticks: Floats, build: Floats, control: Floats) -> None:
    """Needs no sensor and no estimate."""
    wanted = (sticks[radio.ROLL], -sticks[radio.PITCH], sticks[radio.YAW])
    throttle = control[COLLECTIVE] = 0.5 + 0.5 * sticks[radio.THROTTLE]
    for slot in range(SLOTS):
        steering = dot(vector(build, tuning.STICK_MIXER + 3 * slot), wanted)
        if slot < MOTORS:
            control[COMMANDS + slot] = build[tuning.FITTED + slot] * throttle * (1.0 + steering)
        else:
            control[COMMANDS + slot] = limit(build[tuning.CRUISE_EFFORTS + slot] + steering, 1.0)


@kernel
def add_damping(state: Floats, gains: Floats, control: Floats) -> None:
    roll, pitch, yaw = vector(state, RATES)
    braking = times(vector(gains, tuning.RATE_P), (roll + _GYRO_TILT * yaw, pitch, yaw))
    for slot in range(SLOTS):
        change = _DAMPING_SHARE * dot(vector(gains, tuning.MIXER + 3 * slot), braking)
        if slot < MOTORS:  # a closed throttle stays closed
            change = limit(change, 0.5 * control[COMMANDS + slot])
        control[COMMANDS + slot] = limit(control[COMMANDS + slot] - change, 1.0)
