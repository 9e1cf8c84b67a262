"""From a demanded velocity to an attitude and a thrust: one law from hover to top speed.

The wing is banked square to the force that is wanted. Within the plane of symmetry, the schedule
says what pitch and thrust give that force at this airspeed. The same question is asked of the
force that the accelerometers measure, and the difference from the real pitch and thrust is the
schedule's bias, which is added back. It acts as an integrator would, but cannot wind up, because it
starts from what the aircraft has really done.

The method is incremental nonlinear dynamic inversion: Smeur, Bronz and de Croon, "Incremental
control and guidance of hybrid aircraft applied to a tailsitter unmanned air vehicle" (2020).
"""

from firmware import tuning
from firmware.control.signals import (
    ACCELERATION,
    COLLECTIVE,
    COLLECTIVE_BIAS,
    DEMAND_ACCELERATION,
    DEMAND_CAN_STALL,
    DEMAND_COLLECTIVE,
    DEMAND_DIRECT,
    DEMAND_FLARE,
    DEMAND_LEAP,
    DEMAND_MOST_LEAN,
    DEMAND_PITCH,
    DEMAND_THRUST_CUT,
    DEMAND_TURN_RATE,
    DEMAND_VELOCITY,
    DIRECT_BLEND,
    LEVEL_COLLECTIVE,
    LEVEL_PITCH,
    MEASURED_ANGULAR_ACCEL,
    MOMENT_FEEDFORWARD,
    PERIOD,
    PITCH_BIAS,
    PRESENT_COLLECTIVE,
    SATURATION,
    SIDE_FORCE,
    TARGET,
    TARGET_RATES,
    UNALLOCATED,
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
from hal.kernel import Floats, atan2, clamp, kernel, maximum, minimum, select, sqrt, store

COLLECTIVE_CEILING = 0.92  # the rest is kept for steering by differential thrust

FORWARD_LIMIT_M_S2 = 4.0
_SIDEWAYS_LIMIT_M_S2 = 12.0
_VERTICAL_LIMIT_M_S2 = 4.0
_UNWANTED_CLIMB_M_S = 2.5
_JERK_LIMIT_M_S3 = 15.0  # so that no change of mode or waypoint makes a step
_HANDOVER_S = 0.4
_THRUST_SLEW_PER_S = 3.0  # upwards
_UPRIGHT_RAD = 1.5707963
_PITCH_RANGE_RAD = (-0.6, 2.4)
_TIPPING_RAD = (0.2, 0.45)  # from the pitch that is asked for
_RUDDER_SHORT_RAD_S2 = 5.0
_DIVING_M_S = (2.0, 4.0)  # faster than it is asked to sink
_TIPPING_S = 0.1  # ahead
_FLARE_DIP_RAD = 0.1  # below the trim
_PITCH_BIAS_LIMIT_RAD = 0.8
_COLLECTIVE_BIAS_LIMIT = 0.5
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
    forward = limit(dot(wanted, heading), FORWARD_LIMIT_M_S2)
    sideways = limit(dot(wanted, right_of(heading)), _SIDEWAYS_LIMIT_M_S2)
    # With no thrust to hang on, a turn is eased before it takes the last of the elevator.
    sideways *= 1.0 - 0.6 * demand[DEMAND_CAN_STALL] * ramp(control[SATURATION], 0.7, 1.0)
    in_plane = add(scale(heading, forward), (0.0, 0.0, limit(wanted[2], _VERTICAL_LIMIT_M_S2)))
    wanted = add(scale(in_plane, 1.0 - demand[DEMAND_DIRECT]), scale(right_of(heading), sideways))
    last = vector(control, ACCELERATION)
    north, east, down = shorten(subtract(wanted, last), _JERK_LIMIT_M_S3 * control[PERIOD])
    return add(last, (finite(north), finite(east), finite(down)))


def _scheduled(gains: Floats, manoeuvre: Vector) -> tuple[float, float]:
    """Pitch and collective for (forward force, lift beyond 1 g, climb rate)."""
    return (
        gains[tuning.TRIM_PITCH] + dot(vector(gains, tuning.PITCH_SLOPES), manoeuvre),
        gains[tuning.TRIM_COLLECTIVE] + dot(vector(gains, tuning.COLLECTIVE_SLOPES), manoeuvre),
    )


def _wing_axes(state: Floats) -> tuple[Vector, Vector, Vector]:
    """Axes that bank with the wing but do not pitch: heading, right wing and lift."""
    heading, wing = vector(state, HEADING), body_axes(quaternion(state, ATTITUDE))[1]
    return heading, wing, cross(wing, heading)


def _pitch(state: Floats) -> float:
    """In those axes. It is measured from straight up, so that the cut falls at nose down."""
    heading, _, lift_axis = _wing_axes(state)
    nose = body_axes(quaternion(state, ATTITUDE))[0]
    return _UPRIGHT_RAD - atan2(dot(nose, heading), dot(nose, lift_axis))


def _path_angle(state: Floats) -> float:
    return atan2(-state[SINK_RATE], maximum(state[AIRSPEED], 1.0))


def _low_pass(control: Floats, field: int, value: float, bandwidth: float, bound: float) -> None:
    gain = lowpass_gain(bandwidth, control[PERIOD])
    control[field] = limit(control[field] + gain * finite(value - control[field]), bound)


def _estimate_biases(state: Floats, gains: Floats, control: Floats) -> None:
    """Compare the real pitch and thrust with what the schedule gives for the measured force."""
    heading, wing, lift_axis = _wing_axes(state)
    force = _at_percussion(
        state, gains, vector(state, FORCE), vector(control, MEASURED_ANGULAR_ACCEL)
    )
    manoeuvre = (dot(force, heading), dot(force, lift_axis) - GRAVITY, -state[SINK_RATE])
    pitch, collective = _scheduled(gains, manoeuvre)
    surplus = control[PRESENT_COLLECTIVE] - collective
    for field, value, bandwidth, bound in (
        (PITCH_BIAS, _pitch(state) - pitch, tuning.PITCH_BIAS_BANDWIDTH, _PITCH_BIAS_LIMIT_RAD),
        (COLLECTIVE_BIAS, surplus, tuning.COLLECTIVE_BIAS_BANDWIDTH, _COLLECTIVE_BIAS_LIMIT),
        (SIDE_FORCE, dot(force, wing), tuning.SIDE_FORCE_BANDWIDTH, _SIDE_FORCE_LIMIT_M_S2),
    ):
        _low_pass(control, field, value, gains[bandwidth], bound)


def _wanted_force(
    state: Floats, demand: Floats, control: Floats, acceleration: Vector
) -> tuple[float, float, float]:
    """Forward force, lift beyond 1 g, and the change of bank that points the lift."""
    heading, wing, lift_axis = _wing_axes(state)
    # The ground's push on a leaning aircraft is no reason to stay leaning.
    side_force = control[SIDE_FORCE] * (1.0 - demand[DEMAND_THRUST_CUT])
    disturbance = add((0.0, 0.0, GRAVITY), scale(wing, side_force))
    wanted = subtract(acceleration, disturbance)
    across, upward = dot(wanted, wing), dot(wanted, lift_axis)
    lift = sqrt(across * across + upward * upward) - GRAVITY
    return dot(wanted, heading), lift, atan2(across, upward)


def _direct_share(demand: Floats, control: Floats) -> float:
    """How far a PID mode or the pilot has taken over the pitch and the thrust."""
    step = limit(demand[DEMAND_DIRECT] - control[DIRECT_BLEND], control[PERIOD] / _HANDOVER_S)
    share = control[DIRECT_BLEND] = control[DIRECT_BLEND] + step
    return share


def _collective_floor(
    state: Floats, gains: Floats, demand: Floats, control: Floats, forward: float
) -> float:
    """It rises when the surfaces want more slipstream, or when braking has stalled the wing."""
    sinking = ramp(state[SINK_RATE] - demand[DEMAND_VELOCITY + 2], 0.2, 0.9)
    stalled = sinking * ramp(-forward, 0.5, 1.5) * ramp(state[AIRSPEED], 3.0, 6.0)
    stalled *= ramp(_pitch(state) - _path_angle(state), 0.2, 0.35)
    saturation = maximum(ramp(control[SATURATION], 0.7, 1.0), stalled)
    floor = blend(gains[tuning.COLLECTIVE_FLOOR], gains[tuning.SATURATED_FLOOR], saturation)
    # On the wing, a motor that is stronger than its model must still let the aircraft slow down.
    strong = minimum(control[COLLECTIVE_BIAS], 0.0) * ramp(gains[tuning.TRIM_PITCH], 0.35, 0.2)
    # A hover that is tipping over against its surfaces needs all the slipstream that it can have.
    heading_for = _pitch(state) + _TIPPING_S * state[RATES + 1]
    tipping = ramp(abs(control[LEVEL_PITCH] - heading_for), *_TIPPING_RAD)
    run_out = select(abs(control[UNALLOCATED + 1]) > 5.0, 1.0, control[SATURATION])
    tipping *= ramp(run_out, 0.6, 0.9) * ramp(_pitch(state), 0.0, 0.4)
    swinging = ramp(abs(control[UNALLOCATED + 2]), 0.0, _RUDDER_SHORT_RAD_S2)
    tipping = maximum(swinging * ramp(control[SATURATION], 0.6, 0.9), tipping)
    tipping *= _holding_position(demand, vector(state, HEADING)) * (1.0 - demand[DEMAND_DIRECT])
    return blend(maximum(floor + strong, 0.5 * floor), COLLECTIVE_CEILING, tipping)


def _holding_position(demand: Floats, heading: Vector) -> float:
    """1 when it is asked to hover, and 0 on the wing or while it brakes from it."""
    onward = dot(vector(demand, DEMAND_VELOCITY), heading)
    onward -= 3.0 * dot(vector(demand, DEMAND_ACCELERATION), heading)
    return (1.0 - demand[DEMAND_CAN_STALL]) * ramp(onward, 6.0, 4.0)


def _within_thrust_limits(
    gains: Floats, control: Floats, manoeuvre: Vector, floor: float, holding: float, direct: float
) -> Vector:
    """When thrust saturates either way, height comes first and forward force is given up. But to
    hold a position, a descent is given up: in rising air the only way down is to fly away.
    """
    forward, lift, climb = manoeuvre
    collective = _scheduled(gains, manoeuvre)[1] + control[COLLECTIVE_BIAS]
    excess = (1.0 - direct) * (collective - clamp(collective, floor, COLLECTIVE_CEILING))
    taken_by_lift = holding * minimum(excess, 0.0)
    lift -= taken_by_lift / maximum(gains[tuning.COLLECTIVE_SLOPES + 1], _LEAST_LIFT_SLOPE)
    slope = maximum(gains[tuning.COLLECTIVE_SLOPES], 0.0)
    forward -= (excess - taken_by_lift) * slope / (slope * slope + 1e-4)
    return forward, lift, climb


def _turn_allowance(state: Floats, gains: Floats, acceleration: Vector) -> tuple[float, float]:
    """The pitch and collective that a turn's load factor adds."""
    sideways = dot(acceleration, right_of(vector(state, HEADING)))
    load = sqrt(GRAVITY * GRAVITY + sideways * sideways) - GRAVITY
    return gains[tuning.PITCH_SLOPES + 1] * load, gains[tuning.COLLECTIVE_SLOPES + 1] * load


def _limit_pitch(state: Floats, gains: Floats, demand: Floats, pitch: float) -> float:
    pitch = maximum(
        pitch, gains[tuning.TRIM_PITCH] - blend(6.0, _FLARE_DIP_RAD, demand[DEMAND_FLARE])
    )
    lean = select(demand[DEMAND_MOST_LEAN] > 0.0, demand[DEMAND_MOST_LEAN], 6.0)
    pitch = clamp(pitch, _UPRIGHT_RAD - lean, _UPRIGHT_RAD + lean)
    highest_attack = blend(3.0, gains[tuning.HIGHEST_ATTACK], demand[DEMAND_CAN_STALL])
    return clamp(minimum(pitch, _path_angle(state) + highest_attack), *_PITCH_RANGE_RAD)


def _set_collective(demand: Floats, control: Floats, collective: float, floor: float) -> None:
    slewing = _THRUST_SLEW_PER_S * control[PERIOD]
    collective = minimum(collective, maximum(control[COLLECTIVE], floor) + slewing)
    collective = blend(collective, COLLECTIVE_CEILING, demand[DEMAND_LEAP])
    control[COLLECTIVE] = collective * (1.0 - demand[DEMAND_THRUST_CUT])


def _set_attitude(state: Floats, control: Floats, bank_change: float, pitch: float) -> None:
    banking = from_rotation_vector(scale(vector(state, HEADING), bank_change))
    pitching = from_rotation_vector((0.0, pitch - _pitch(state), 0.0))
    store(control, TARGET, multiply(multiply(banking, quaternion(state, ATTITUDE)), pitching))


def _feed_forward(
    state: Floats, gains: Floats, demand: Floats, control: Floats, manoeuvre: Vector
) -> None:
    """The pitching moment that holds this pitch, and the rates at which the target moves."""
    control[MOMENT_FEEDFORWARD] = dot(vector(gains, tuning.MOMENT_SLOPES), manoeuvre)
    pitching = gains[tuning.PITCH_PER_AIRSPEED] * manoeuvre[0]
    # A fast wing lifts for so little pitch that, alone, that error would be slow to end a dive.
    diving = ramp(state[SINK_RATE] - demand[DEMAND_VELOCITY + 2], *_DIVING_M_S)
    diving *= ramp(gains[tuning.TRIM_PITCH], 0.35, 0.2) * (1.0 - demand[DEMAND_CAN_STALL])
    diving *= 1.0 - demand[DEMAND_DIRECT]
    pitching += diving * maximum(manoeuvre[1], 0.0) / maximum(state[AIRSPEED], 5.0)
    tilting = scale(_wing_axes(state)[1], pitching)
    store(control, TARGET_RATES, add(tilting, (0.0, 0.0, demand[DEMAND_TURN_RATE])))


@kernel
def velocity_to_attitude(state: Floats, gains: Floats, demand: Floats, control: Floats) -> None:
    _estimate_biases(state, gains, control)
    acceleration = _wanted_acceleration(state, gains, demand, control)
    store(control, ACCELERATION, acceleration)
    forward, lift, bank_change = _wanted_force(state, demand, control, acceleration)

    direct = _direct_share(demand, control)
    floor = _collective_floor(state, gains, demand, control, forward)
    holding = _holding_position(demand, vector(state, HEADING))
    # The schedule sustains whatever climb it is told of, so it is not told of a runaway.
    climb = minimum(-state[SINK_RATE], _UNWANTED_CLIMB_M_S - demand[DEMAND_VELOCITY + 2])
    manoeuvre = (forward, lift, climb)
    manoeuvre = _within_thrust_limits(gains, control, manoeuvre, floor, holding, direct)

    pitch, collective = _scheduled(gains, manoeuvre)
    turn_pitch, turn_collective = _turn_allowance(state, gains, acceleration)
    pitch = blend(pitch + control[PITCH_BIAS], demand[DEMAND_PITCH] + turn_pitch, direct)
    pitch = _limit_pitch(state, gains, demand, pitch)
    collective += control[COLLECTIVE_BIAS]
    collective = blend(collective, demand[DEMAND_COLLECTIVE] + turn_collective, direct)
    collective = clamp(collective, floor, COLLECTIVE_CEILING)
    control[LEVEL_PITCH] = pitch - turn_pitch
    control[LEVEL_COLLECTIVE] = collective - turn_collective

    _set_collective(demand, control, collective, floor)
    _set_attitude(state, control, bank_change, pitch)
    _feed_forward(state, gains, demand, control, manoeuvre)
