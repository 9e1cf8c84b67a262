"""From a demanded velocity to an attitude and a thrust: one law from hover to top speed.

The wing is banked square to the force that is wanted. Within the plane of symmetry, the schedule
says what nose angle and thrust give that force at this airspeed. The same question is asked of the
force that the accelerometers feel, and the difference from the real nose angle and thrust is the
schedule's error, which is added back. That is incremental dynamic inversion: it acts as an
integrator would, but cannot wind up, because it starts from what the aircraft has really done.
"""

from firmware import tuning
from firmware.control.signals import (
    ACCELERATION,
    COLLECTIVE,
    COLLECTIVE_ERROR,
    DEMAND_ACCELERATION,
    DEMAND_CAN_STALL,
    DEMAND_COLLECTIVE,
    DEMAND_DIRECT,
    DEMAND_LEAP,
    DEMAND_NOSE,
    DEMAND_SETTLING,
    DEMAND_TURN_RATE,
    DEMAND_VELOCITY,
    DIRECTNESS,
    FELT_SPIN_UP,
    LEVEL_COLLECTIVE,
    LEVEL_NOSE,
    NOSE_ERROR,
    PERIOD,
    PRESENT_COLLECTIVE,
    SIDE_FORCE,
    STRAIN,
    TARGET,
    TARGET_RATES,
    TRIM_PITCHING,
)
from firmware.maths import (
    GRAVITY,
    Vector,
    add,
    blend,
    body_axes,
    cross,
    dot,
    finite,
    from_rotation_vector,
    limit,
    lowpass_gain,
    multiply,
    quaternion,
    ramp,
    right_of,
    scale,
    shorten,
    subtract,
    times,
    to_earth,
    vector,
)
from firmware.state import AIRSPEED, ATTITUDE, FORCE, HEADING, RATES, SINK_RATE, VELOCITY
from hal.kernel import Floats, atan2, clamp, kernel, maximum, minimum, sqrt, store

COLLECTIVE_CEILING = 0.92  # the rest is kept for steering by differential thrust

_FORWARD_LIMIT_M_S2 = 4.0
_SIDEWAYS_LIMIT_M_S2 = 12.0
_VERTICAL_LIMIT_M_S2 = 4.0
_JERK_LIMIT_M_S3 = 15.0  # so that no change of mode or waypoint makes a step
_HANDOVER_S = 0.4
_THRUST_SLEW_PER_S = 3.0  # upwards
_NOSE_RANGE_RAD = (-0.6, 2.4)
_NOSE_ERROR_LIMIT_RAD = 0.8
_COLLECTIVE_ERROR_LIMIT = 0.5
_SIDE_FORCE_LIMIT_M_S2 = 6.0
_LEAST_LIFT_SLOPE = 0.04  # collective per m/s^2; a fast wing lifts for almost none


def _at_percussion(state: Floats, gains: Floats, motion: Vector, turning: Vector) -> Vector:
    """Velocity or force, moved from the centre of mass to the centre of percussion.

    A surface at the tail first shoves the centre of mass the wrong way; that point stays put.
    """
    _, pitching, yawing = times(vector(gains, tuning.PERCUSSION), turning)
    return add(motion, to_earth(quaternion(state, ATTITUDE), (0.0, yawing, -pitching)))


def _wanted_acceleration(state: Floats, gains: Floats, demand: Floats, control: Floats) -> Vector:
    velocity = _at_percussion(state, gains, vector(state, VELOCITY), vector(state, RATES))
    error = subtract(vector(demand, DEMAND_VELOCITY), velocity)
    gain = (gains[tuning.LEVEL_GAIN], gains[tuning.LEVEL_GAIN], gains[tuning.VERTICAL_GAIN])
    wanted = add(times(gain, error), vector(demand, DEMAND_ACCELERATION))
    heading = vector(state, HEADING)
    forward = limit(dot(wanted, heading), _FORWARD_LIMIT_M_S2)
    sideways = limit(dot(wanted, right_of(heading)), _SIDEWAYS_LIMIT_M_S2)
    in_plane = add(scale(heading, forward), (0.0, 0.0, limit(wanted[2], _VERTICAL_LIMIT_M_S2)))
    wanted = add(scale(in_plane, 1.0 - demand[DEMAND_DIRECT]), scale(right_of(heading), sideways))
    last = vector(control, ACCELERATION)
    north, east, down = shorten(subtract(wanted, last), _JERK_LIMIT_M_S3 * control[PERIOD])
    return add(last, (finite(north), finite(east), finite(down)))


def _scheduled(gains: Floats, manoeuvre: Vector) -> tuple[float, float]:
    """Nose angle and collective for (forward force, lift beyond 1 g, climb rate)."""
    return (
        gains[tuning.TRIM_NOSE] + dot(vector(gains, tuning.NOSE_SLOPES), manoeuvre),
        gains[tuning.TRIM_COLLECTIVE] + dot(vector(gains, tuning.COLLECTIVE_SLOPES), manoeuvre),
    )


def _learn(control: Floats, field: int, seen: float, bandwidth: float, bound: float) -> None:
    gain = lowpass_gain(bandwidth, control[PERIOD])
    control[field] = limit(control[field] + gain * finite(seen - control[field]), bound)


def _collective_floor(
    state: Floats, gains: Floats, demand: Floats, control: Floats, forward: float, attack: float
) -> float:
    """It rises when the surfaces want more slipstream, or when braking has stalled the wing."""
    sinking = ramp(state[SINK_RATE] - demand[DEMAND_VELOCITY + 2], 0.2, 0.9)
    stalled = sinking * ramp(-forward, 0.5, 1.5) * ramp(state[AIRSPEED], 3.0, 6.0)
    stalled *= ramp(attack, 0.2, 0.35)
    strain = maximum(ramp(control[STRAIN], 0.7, 1.0), stalled)
    floor = blend(gains[tuning.COLLECTIVE_FLOOR], gains[tuning.STRAINED_FLOOR], strain)
    # On the wing, a motor that is stronger than its model must still let the aircraft slow down.
    strong = minimum(control[COLLECTIVE_ERROR], 0.0) * ramp(gains[tuning.TRIM_NOSE], 0.35, 0.2)
    return maximum(floor + strong, 0.5 * floor)


def _keeping_place(demand: Floats, heading: Vector) -> float:
    """1 when it is asked to hover, and 0 on the wing or while it brakes from it."""
    onward = dot(vector(demand, DEMAND_VELOCITY), heading)
    onward -= 3.0 * dot(vector(demand, DEMAND_ACCELERATION), heading)
    return (1.0 - demand[DEMAND_CAN_STALL]) * ramp(onward, 6.0, 4.0)


@kernel
def velocity_to_attitude(state: Floats, gains: Floats, demand: Floats, control: Floats) -> None:
    attitude = quaternion(state, ATTITUDE)
    heading = vector(state, HEADING)
    nose, wing, _ = body_axes(attitude)
    lift_axis = cross(wing, heading)
    # Measured from straight up, so that the cut falls at nose down.
    nose_angle = 1.5707963 - atan2(dot(nose, heading), dot(nose, lift_axis))
    climb = -state[SINK_RATE]

    felt = _at_percussion(state, gains, vector(state, FORCE), vector(control, FELT_SPIN_UP))
    angle, collective = _scheduled(
        gains, (dot(felt, heading), dot(felt, lift_axis) - GRAVITY, climb)
    )
    slow, fast = gains[tuning.NOSE_LEARNING], gains[tuning.COLLECTIVE_LEARNING]
    surplus = control[PRESENT_COLLECTIVE] - collective
    _learn(control, NOSE_ERROR, nose_angle - angle, slow, _NOSE_ERROR_LIMIT_RAD)
    _learn(control, COLLECTIVE_ERROR, surplus, fast, _COLLECTIVE_ERROR_LIMIT)
    _learn(
        control, SIDE_FORCE, dot(felt, wing), gains[tuning.SIDE_LEARNING], _SIDE_FORCE_LIMIT_M_S2
    )

    handover = limit(demand[DEMAND_DIRECT] - control[DIRECTNESS], control[PERIOD] / _HANDOVER_S)
    direct = control[DIRECTNESS] = control[DIRECTNESS] + handover
    acceleration = _wanted_acceleration(state, gains, demand, control)
    store(control, ACCELERATION, acceleration)
    # The ground's push on a leaning aircraft is no reason to stay leaning.
    side_force = control[SIDE_FORCE] * (1.0 - demand[DEMAND_SETTLING])
    wanted = subtract(acceleration, add((0.0, 0.0, GRAVITY), scale(wing, side_force)))
    across, upward = dot(wanted, wing), dot(wanted, lift_axis)
    forward, lift = dot(wanted, heading), sqrt(across * across + upward * upward) - GRAVITY

    # When thrust runs out either way, height comes first and forward force is given up. But to
    # keep a place, a descent is given up: in rising air the only way down is to fly away.
    path = atan2(climb, maximum(state[AIRSPEED], 1.0))
    floor = _collective_floor(state, gains, demand, control, forward, nose_angle - path)
    collective = _scheduled(gains, (forward, lift, climb))[1] + control[COLLECTIVE_ERROR]
    excess = (1.0 - direct) * (collective - clamp(collective, floor, COLLECTIVE_CEILING))
    floating = _keeping_place(demand, heading) * minimum(excess, 0.0)
    lift -= floating / maximum(gains[tuning.COLLECTIVE_SLOPES + 1], _LEAST_LIFT_SLOPE)
    slope = maximum(gains[tuning.COLLECTIVE_SLOPES], 0.0)
    forward -= (excess - floating) * slope / (slope * slope + 1e-4)

    manoeuvre = (forward, lift, climb)
    angle, collective = _scheduled(gains, manoeuvre)
    sideways = dot(acceleration, right_of(heading))
    turn_load = sqrt(GRAVITY * GRAVITY + sideways * sideways) - GRAVITY
    turn_nose = gains[tuning.NOSE_SLOPES + 1] * turn_load
    turn_collective = gains[tuning.COLLECTIVE_SLOPES + 1] * turn_load
    angle = blend(angle + control[NOSE_ERROR], demand[DEMAND_NOSE] + turn_nose, direct)
    collective += control[COLLECTIVE_ERROR]
    collective = blend(collective, demand[DEMAND_COLLECTIVE] + turn_collective, direct)

    stalling = path + blend(3.0, gains[tuning.HIGHEST_ATTACK], demand[DEMAND_CAN_STALL])
    angle = clamp(minimum(angle, stalling), *_NOSE_RANGE_RAD)
    collective = clamp(collective, floor, COLLECTIVE_CEILING)
    control[LEVEL_NOSE], control[LEVEL_COLLECTIVE] = angle - turn_nose, collective - turn_collective
    slewing = _THRUST_SLEW_PER_S * control[PERIOD]
    collective = minimum(collective, maximum(control[COLLECTIVE], floor) + slewing)
    collective = blend(collective, COLLECTIVE_CEILING, demand[DEMAND_LEAP])
    control[COLLECTIVE] = collective * (1.0 - demand[DEMAND_SETTLING])
    control[TRIM_PITCHING] = dot(vector(gains, tuning.PITCHING_SLOPES), manoeuvre)

    bank = from_rotation_vector(scale(heading, atan2(across, upward)))
    raise_nose = from_rotation_vector((0.0, angle - nose_angle, 0.0))
    store(control, TARGET, multiply(multiply(bank, attitude), raise_nose))
    tilting = scale(wing, gains[tuning.NOSE_PER_AIRSPEED] * forward)
    store(control, TARGET_RATES, add(tilting, (0.0, 0.0, demand[DEMAND_TURN_RATE])))
