"""From angular acceleration and thrust to the effort of each motor and servo.

The method is pseudo-inverse control allocation, with priorities for when an actuator saturates.
"""

from firmware import tuning
from firmware.control.signals import (
    ANGULAR_ACCEL,
    COLLECTIVE,
    COMMANDS,
    PERIOD,
    PRESENT_COLLECTIVE,
    SATURATION,
    UNALLOCATED,
)
from firmware.maths import (
    TINY,
    Vector,
    blend,
    dot,
    finite,
    limit,
    lowpass_gain,
    ramp,
    scale,
    subtract,
    vector,
)
from hal.kernel import Floats, clamp, kernel, maximum, minimum, select, store
from hal.outputs import MOTORS, SLOTS

_SATURATION_RAD_S = 5.0
_KEPT_FOR_ROLL = 0.25  # of a servo's travel
LEAST_MOTOR_SHARE = 0.3  # of the collective: steering may not kill one motor's slipstream
_BEST_FOR_STEERING = 1 / (2 - LEAST_MOTOR_SHARE)  # the collective with equal room either way


def _surface_power(gains: Floats, control: Floats) -> float:
    """How much more effective the surfaces are than at trim, for the slipstream over them."""
    extra_thrust = control[PRESENT_COLLECTIVE] - maximum(gains[tuning.TRIM_COLLECTIVE], TINY)
    return clamp(1.0 + gains[tuning.SLIPSTREAM_GAIN] * extra_thrust, 0.4, 2.5)


def _thrust_share(gains: Floats, control: Floats, wanted: Vector) -> float:
    """Of the trim's. Staying upright matters more than climbing, so it makes room for steering by
    the motors.
    """
    trim_collective = maximum(gains[tuning.TRIM_COLLECTIVE], TINY)
    share = control[COLLECTIVE] / trim_collective
    over = 0.0
    for slot in range(MOTORS):
        steering = dot(vector(gains, tuning.MIXER + 3 * slot), (0.0, wanted[1], wanted[2]))
        over = maximum(share * gains[tuning.TRIM_EFFORTS + slot] + steering - 1.0, over)
    spare = maximum(control[COLLECTIVE] - _BEST_FOR_STEERING, 0.0)
    return share - clamp(over, 0.0, spare) / trim_collective


def _thrust_for_steering(gains: Floats, control: Floats, wanted: Vector, share: float) -> float:
    """What every motor gains, so that none has to fall further than it can."""
    under = 0.0
    for slot in range(MOTORS):
        steering = dot(vector(gains, tuning.MIXER + 3 * slot), wanted)
        room = (1.0 - LEAST_MOTOR_SHARE) * share * gains[tuning.TRIM_EFFORTS + slot]
        under = maximum(-steering - room, under)
    # A thrust that has been cut stays cut.
    return minimum(under, minimum(gains[tuning.STEERING_RESERVE], 3.0 * control[COLLECTIVE]))


def _motor_pitching(gains: Floats, wanted: float, share: float, raised: float) -> float:
    """No motor rises to pitch by more than another can fall, or the thrust would run away."""
    fit = 1.0
    for slot in range(MOTORS):
        fall = -gains[tuning.MIXER + 3 * slot + 1] * wanted
        room = (1.0 - LEAST_MOTOR_SHARE) * share * gains[tuning.TRIM_EFFORTS + slot] + raised
        fit = minimum((room + TINY) / maximum(fall, TINY), fit)
    return fit * wanted


@kernel
def allocate(gains: Floats, control: Floats) -> None:
    """Pitch is served first. Roll and yaw share what travel it leaves, equally each way, so that
    clipping them on a pair of elevons or motors disturbs neither pitch nor thrust.
    """
    roll, pitch, yaw = vector(control, ANGULAR_ACCEL)
    wanted = (finite(roll), finite(pitch), finite(yaw))
    surface_power, share = _surface_power(gains, control), _thrust_share(gains, control, wanted)
    unallocated, raised = wanted, _thrust_for_steering(gains, control, wanted, share)
    by_motors = _motor_pitching(gains, wanted[1], share, raised)
    # Pulling harder only tightens a spiral, so on the wing pitch may not take all of the travel.
    for_roll = _KEPT_FOR_ROLL * ramp(gains[tuning.TRIM_PITCH], 0.45, 0.3)
    for slot in range(SLOTS):
        trim, pitching = (
            gains[tuning.TRIM_EFFORTS + slot],
            by_motors if slot < MOTORS else wanted[1],
        )
        if slot < MOTORS:
            lowest = LEAST_MOTOR_SHARE * trim * share
            base, power = trim * share + select(trim > 0.0, raised, 0.0), 1.0
        else:
            base, power, lowest = trim, surface_power, -1.0
        mix = scale(vector(gains, tuning.MIXER + 3 * slot), 1.0 / power)
        sideways = dot(mix, (wanted[0], 0.0, wanted[2]))
        kept = 0.0 if slot < MOTORS else minimum(abs(sideways), for_roll)
        pitched = clamp(base + mix[1] * pitching, lowest + kept, 1.0 - kept)
        room = minimum(1.0 - pitched, pitched - lowest)
        effort = pitched + limit(sideways, room)
        control[COMMANDS + slot] = effort
        given = scale(vector(gains, tuning.EFFECT + 3 * slot), power * (effort - base))
        unallocated = subtract(unallocated, given)
    store(control, UNALLOCATED, unallocated)


@kernel
def follow_commands(build: Floats, control: Floats, efforts: Floats) -> None:
    """Track where the actuators have got to, since nothing measures it."""
    for slot in range(SLOTS):
        gain = lowpass_gain(build[tuning.RESPONSE + slot], control[PERIOD])
        efforts[slot] = blend(efforts[slot], control[COMMANDS + slot], gain)
    busiest = 0.0
    for slot in range(MOTORS, SLOTS):
        busiest = maximum(abs(efforts[slot]), busiest)
    control[SATURATION] = blend(
        control[SATURATION], busiest, lowpass_gain(_SATURATION_RAD_S, control[PERIOD])
    )
    motors = sum([build[tuning.FITTED + slot] for slot in range(MOTORS)])
    total = sum([efforts[slot] for slot in range(MOTORS)])
    control[PRESENT_COLLECTIVE] = total / maximum(motors, 1.0)
