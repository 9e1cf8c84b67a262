"""From a goal (a point, a line or a circle) to the velocity and turn rate that reach it."""

from firmware.control import signals
from firmware.maths import (
    GRAVITY,
    Vector,
    add,
    blend,
    body_axes,
    dot,
    length,
    level,
    limit,
    quaternion,
    ramp,
    right_of,
    scale,
    shorten,
    subtract,
    turn_between,
    unit,
    vector,
)
from firmware.state import (
    AIRSPEED,
    ATTITUDE,
    DOWN,
    HEADING,
    MEAN_FORCE,
    POSITION,
    SINK_RATE,
    THIN_AIR,
    VELOCITY,
    WIND,
)
from firmware.tuning import HEADING_GAIN, LEVEL_GAIN, TRIM_PITCH, VERTICAL_GAIN
from hal.kernel import Floats, Layout, clamp, kernel, maximum, minimum, select, sqrt, store

GOAL = Layout()
PERIOD = GOAL.field()  # s
TARGET = GOAL.field(3)  # the point, the end of the line or the centre of the circle
START = GOAL.field(3)  # of the line
TARGET_VELOCITY = GOAL.field(3)  # of a point that moves; on the wing only its sink rate counts
TARGET_ACCELERATION = GOAL.field(3)  # level, and only in hover
RADIUS = GOAL.field()  # m, positive clockwise; zero for a line
HOLD = GOAL.field(3)  # stands in for the target around a transition
HOLD_POSITION = GOAL.field()  # 1 or 0
HOLD_HEIGHT = GOAL.field()  # 1 or 0
FACING = GOAL.field(3)  # the heading to hover at; zero faces the airflow
EDGE_ON = GOAL.field()  # 1 hovers with a wing tip into the airflow instead
ALWAYS_EDGE_ON = GOAL.field()  # 1 if it can bear more wind that way
THRUST_CUT = GOAL.field()  # 1 withholds the thrust, in a glide
GIVE_WAY = GOAL.field()  # the share of the wind to drift with, rather than lean against
OFF_PATH = GOAL.field()  # 1 ignores the line or circle, and turns at TURN_WANTED
TURN_WANTED = GOAL.field()  # rad/s
CENTRE_PITCH = GOAL.field()  # rad: the pitch with the sticks centred, in attitude mode
CAN_STALL = GOAL.field()  # 1 in a glide, and always if it cannot hover
FLARE = GOAL.field()  # 1 or 0
SLOWEST = GOAL.field()  # m/s: height is given up to stay above this airspeed; zero for none
FLOOR_DOWN = GOAL.field()  # a path that goes lower than this is flown at this level
ZOOM_PITCH = GOAL.field()  # in a zoom climb
ZOOM_COLLECTIVE = GOAL.field()
HOVER_SPEED = GOAL.field()  # limits, in m/s and rad/s
HOVER_AIRSPEED = GOAL.field()  # through the wing; zero for none
HOVER_LEAN = GOAL.field()  # rad; zero for none
CLIMB_LIMIT = GOAL.field()
SINK_LIMIT = GOAL.field()
TURN_LIMIT = GOAL.field()
SIDEWAYS_LIMIT = GOAL.field()  # m/s^2 in a turn; zero flies straight on
AIRSPEED_WANTED = GOAL.field()
AIRSPEED_RAMP = GOAL.field()  # m/s^2
AIRSPEED_NOW = GOAL.field()  # the reference on its way to AIRSPEED_WANTED
SINK_NOW = GOAL.field()  # the sink rate last demanded
DOWN_NOW = GOAL.field()  # a height reference on its way to the target, for the PID modes
DOWN_NOW_RATE = GOAL.field()

HOVER_BRAKING_M_S2 = 1.0
_POSITION_SHARE = 0.33  # of the velocity loop's gain
_VERTICAL_RAMP_M_S2 = 2.5
_LEVELLING_M_S2 = 6.0  # for a transition that begins in a climb or a descent
_BACKWARD_LIMIT_M_S = 4.0  # through the air; beyond it it drifts until it has turned
_VANE_RAD_PER_M_S2 = 0.12  # more sets the elevons hunting
_MOST_AIRSPEED_ERROR_M_S = 2.0
_MOST_HEIGHT_ERROR_M = 4.0
_SLOWEST_STEERING_M_S = 5.0
_USABLE_LIFT = 0.92


def _approach_speed(distance: float, gain: float, braking: float) -> float:
    """Proportional close in, and no faster than it can stop from further out."""
    return minimum(gain * distance, sqrt(2.0 * braking * distance))


def _sink_towards(
    state: Floats, goal: Floats, path: tuple[float, float], down: float, last: float, gain: float
) -> float:
    """The next sink rate that takes `down` to the path: a height and its rate of change."""
    holding = goal[HOLD_HEIGHT] > 0.5
    error = select(holding, goal[HOLD + 2], path[0]) - down
    speed = _approach_speed(abs(error), gain, 1.5)
    wanted = select(error < 0.0, -speed, speed) + select(holding, 0.0, path[1])
    # Short of airspeed, stop climbing and then dive for it. With too much, stop diving.
    spare = select(goal[SLOWEST] > 0.0, 1.5 * (state[AIRSPEED] - goal[SLOWEST]), 100.0)
    excess = ramp(state[AIRSPEED] - goal[AIRSPEED_NOW], 1.0, 2.5)
    wanted = clamp(wanted, -goal[CLIMB_LIMIT], (1.0 - 0.9 * excess) * goal[SINK_LIMIT])
    wanted = maximum(wanted, minimum(-spare, 5.0))
    levelling = holding & (last * (wanted - last) < 0.0)
    most_m_s2 = select(levelling, _LEVELLING_M_S2, _VERTICAL_RAMP_M_S2)
    return last + limit(wanted - last, most_m_s2 * goal[PERIOD])


def _sink_rate(state: Floats, gains: Floats, goal: Floats, path: tuple[float, float]) -> float:
    gain = _POSITION_SHARE * gains[VERTICAL_GAIN]
    goal[SINK_NOW] = _sink_towards(state, goal, path, state[DOWN], goal[SINK_NOW], gain)
    return goal[SINK_NOW]


def follow_aircraft(state: Floats, goal: Floats) -> None:
    """Keep the wing's references on the aircraft while they are not in use."""
    goal[AIRSPEED_NOW] = state[AIRSPEED]
    goal[DOWN_NOW], goal[DOWN_NOW_RATE] = state[DOWN], state[SINK_RATE]


def coordinated_turn(state: Floats, sideways_m_s2: float, slip_gain: float) -> float:
    """The turn rate that goes with a sideways acceleration, and takes out any slip."""
    air = subtract(vector(state, VELOCITY), vector(state, WIND))
    slip = dot(air, body_axes(quaternion(state, ATTITUDE))[1])
    return (sideways_m_s2 + slip_gain * slip) / maximum(state[AIRSPEED], _SLOWEST_STEERING_M_S)


def _hover_turn_rate(state: Floats, gains: Floats, goal: Floats, air: Vector) -> float:
    heading = vector(state, HEADING)
    tip = scale(right_of(air), select(dot(right_of(air), heading) < 0.0, -1.0, 1.0))
    # A gust's push on the wing is felt seconds before the estimate of the wind has swung.
    pushed = dot(vector(state, MEAN_FORCE), body_axes(quaternion(state, ATTITUDE))[2])
    vane = _VANE_RAD_PER_M_S2 * pushed * limit(dot(air, right_of(heading)) / 4.0, 1.0)
    edge_on = turn_between(heading, tip) + vane
    natural = select(
        goal[EDGE_ON] + goal[ALWAYS_EDGE_ON] > 0.5, edge_on, turn_between(heading, air)
    )
    natural *= ramp(length(air), 1.0, 2.5)  # light air has no direction worth turning for
    facing = vector(goal, FACING)
    error = select(dot(facing, facing) > 0.0, turn_between(heading, facing), natural)
    # In a strong wind a hover is all but wing flight, and cannot be flown much askew.
    slip = turn_between(heading, subtract(vector(state, VELOCITY), vector(state, WIND)))
    error = slip + limit(error - slip, blend(7.0, 0.2, ramp(gains[TRIM_PITCH], 0.6, 0.4)))
    return limit(gains[HEADING_GAIN] * error, goal[TURN_LIMIT])


@kernel
def hover_to_point(state: Floats, gains: Floats, goal: Floats, demand: Floats) -> None:
    holding = goal[HOLD_POSITION] > 0.5
    north, east = [select(holding, goal[HOLD + n], goal[TARGET + n]) for n in range(2)]
    offset = level(subtract((north, east, 0.0), vector(state, POSITION)))
    speed = _approach_speed(length(offset), _POSITION_SHARE * gains[LEVEL_GAIN], HOVER_BRAKING_M_S2)
    wind, heading = vector(state, WIND), vector(state, HEADING)
    air = subtract(scale(unit(offset), minimum(speed, goal[HOVER_SPEED])), wind)
    air = add(air, scale(wind, goal[GIVE_WAY]))
    air = add(air, level(vector(goal, TARGET_VELOCITY)))
    demand[signals.DEMAND_TURN_RATE] = _hover_turn_rate(state, gains, goal, air)

    onward, most = dot(air, heading), select(goal[HOVER_AIRSPEED] > 0.0, goal[HOVER_AIRSPEED], 1e3)
    allowed = clamp(onward, -minimum(most, _BACKWARD_LIMIT_M_S), most)
    wanted = add(wind, add(air, scale(heading, allowed - onward)))
    # Asking for little more than the present velocity keeps the lean moderate.
    velocity = level(vector(state, VELOCITY))
    reach = 3.0 / maximum(gains[LEVEL_GAIN], 0.1)
    # Sinking starves the surfaces, so it stops while the aircraft is running away forwards.
    goal[AIRSPEED_NOW] = dot(subtract(wanted, wind), heading)
    wanted = add(velocity, shorten(subtract(wanted, velocity), reach))
    sink = _sink_rate(state, gains, goal, (goal[TARGET + 2], goal[TARGET_VELOCITY + 2]))
    store(demand, signals.DEMAND_VELOCITY, (wanted[0], wanted[1], sink))
    store(demand, signals.DEMAND_ACCELERATION, vector(goal, TARGET_ACCELERATION))
    demand[signals.DEMAND_THRUST_CUT] = goal[THRUST_CUT]
    demand[signals.DEMAND_DIRECT] = demand[signals.DEMAND_LEAP] = 0.0
    demand[signals.DEMAND_CAN_STALL] = demand[signals.DEMAND_FLARE] = 0.0
    demand[signals.DEMAND_MOST_LEAN] = goal[HOVER_LEAN]
    follow_aircraft(state, goal)


def _path(state: Floats, goal: Floats) -> tuple[Vector, float, float]:
    """The path's direction here, how far to its right the aircraft is, and its curvature."""
    outward = level(subtract(vector(state, POSITION), vector(goal, TARGET)))
    line = unit(level(subtract(vector(goal, TARGET), vector(goal, START))))
    radius = abs(goal[RADIUS])
    sense = select(goal[RADIUS] < 0.0, -1.0, 1.0)
    tangent = scale(right_of(unit(outward)), sense)
    circling = radius > 0.0
    off_circle = sense * (radius - length(outward))
    near = 1.0 - ramp(abs(off_circle) / maximum(radius, 1.0), 0.2, 1.0)
    return (
        (select(circling, tangent[0], line[0]), select(circling, tangent[1], line[1]), 0.0),
        select(circling, off_circle, dot(outward, right_of(line))),
        select(circling, near * sense / maximum(radius, 1.0), 0.0),
    )


def _height_on_path(state: Floats, goal: Floats) -> tuple[float, float]:
    """The `down` of a sloping line abeam of the aircraft, and its rate of change."""
    start = vector(goal, START)
    leg = subtract(vector(goal, TARGET), start)
    across_ground = level(leg)
    per_metre = scale(across_ground, 1.0 / maximum(dot(across_ground, across_ground), 1.0))
    done = dot(subtract(vector(state, POSITION), start), per_metre)
    done = select((goal[RADIUS] == 0.0) & (goal[OFF_PATH] < 0.5), clamp(done, 0.0, 1.0), 1.0)
    slope = leg[2] * dot(vector(state, VELOCITY), per_metre)
    down = start[2] + done * leg[2]
    sloping = (done > 0.0) & (done < 1.0) & (down < goal[FLOOR_DOWN])
    return minimum(down, goal[FLOOR_DOWN]), select(sloping, slope, goal[TARGET_VELOCITY + 2])


def _airspeed_change(goal: Floats) -> float:
    return limit(2.0 * (goal[AIRSPEED_WANTED] - goal[AIRSPEED_NOW]), goal[AIRSPEED_RAMP])


def _ramp_airspeed(state: Floats, goal: Floats) -> float:
    """Move the airspeed reference along, never far from the truth; return its acceleration."""
    acceleration = _airspeed_change(goal)
    reference = goal[AIRSPEED_NOW] + acceleration * goal[PERIOD]
    goal[AIRSPEED_NOW] = state[AIRSPEED] + limit(
        reference - state[AIRSPEED], _MOST_AIRSPEED_ERROR_M_S
    )
    return acceleration


def _publish_references(
    state: Floats, goal: Floats, demand: Floats, height: tuple[float, float], forward: float
) -> None:
    """A large step in height reaches the PID loops as a steady climb or descent."""
    rate = _sink_towards(state, goal, height, goal[DOWN_NOW], goal[DOWN_NOW_RATE], 1.5)
    down = state[DOWN] + limit(
        goal[DOWN_NOW] + rate * goal[PERIOD] - state[DOWN], _MOST_HEIGHT_ERROR_M
    )
    demand[signals.DEMAND_CAN_STALL], demand[signals.DEMAND_FLARE] = goal[CAN_STALL], goal[FLARE]
    demand[signals.DEMAND_DOWN] = goal[DOWN_NOW] = down
    demand[signals.DEMAND_DOWN_RATE] = goal[DOWN_NOW_RATE] = rate
    demand[signals.DEMAND_AIRSPEED] = goal[AIRSPEED_NOW]
    demand[signals.DEMAND_AIRSPEED_RATE] = forward


def _path_acceleration(state: Floats, gains: Floats, goal: Floats, airspeed: float) -> float:
    """The sideways acceleration that aims at a point on the path a few seconds ahead, allowing for
    the crosswind: line-of-sight guidance, with the path's curvature fed forward.
    """
    wind, velocity = vector(state, WIND), vector(state, VELOCITY)
    speed_squared = dot(level(velocity), level(velocity))
    direction, miss, curvature = _path(state, goal)
    course_gain = 0.6 * gains[LEVEL_GAIN]
    lookahead = 2.5 * maximum(sqrt(speed_squared), airspeed) / maximum(course_gain, 0.1)
    course = unit(subtract(scale(direction, lookahead), scale(right_of(direction), miss)))
    crab = limit(dot(wind, right_of(course)) / airspeed, 0.9)
    aim = subtract(scale(course, sqrt(1.0 - crab * crab)), scale(right_of(course), crab))
    error = turn_between(add(subtract(velocity, wind), vector(state, HEADING)), aim)
    # As the airspeed grows the crab must come off, or the track would bend upwind.
    uncrabbing = crab * _airspeed_change(goal)
    bending = (curvature * speed_squared + uncrabbing) / sqrt(1.0 - crab * crab)
    return course_gain * airspeed * error + bending


def _turn_acceleration(state: Floats, gains: Floats, goal: Floats) -> float:
    """For the path or the pilot, as far as the airspeed and the limits allow."""
    airspeed = maximum(state[AIRSPEED], _SLOWEST_STEERING_M_S)
    on_path = _path_acceleration(state, gains, goal, airspeed)
    sideways = select(goal[OFF_PATH] > 0.5, airspeed * goal[TURN_WANTED], on_path)
    wingborne = ramp(state[AIRSPEED], 2.0, 8.0)
    wingborne *= select(goal[SLOWEST] > 0.0, ramp(state[AIRSPEED] - goal[SLOWEST], -1.0, 2.0), 1.0)
    most = minimum(goal[SIDEWAYS_LIMIT], goal[TURN_LIMIT] * airspeed)
    # A turn raises the stalling speed by the root of its load factor.
    load = _USABLE_LIFT * airspeed * airspeed / maximum(goal[SLOWEST] * goal[SLOWEST], 1.0)
    return limit(
        wingborne * sideways, minimum(most, GRAVITY * sqrt(maximum(load * load - 1.0, 0.1)))
    )


def _level_velocity(state: Floats, goal: Floats) -> Vector:
    """Slow, a slip is stopped by leaning against it; fast, by turning into it."""
    wind, heading = vector(state, WIND), vector(state, HEADING)
    slip = dot(subtract(vector(state, VELOCITY), wind), right_of(heading))
    allowed_slip = scale(right_of(heading), ramp(state[AIRSPEED], 0.0, 5.0) * slip)
    return add(
        wind, add(scale(heading, (1.0 + state[THIN_AIR]) * goal[AIRSPEED_NOW]), allowed_slip)
    )


@kernel
def follow_path(state: Floats, gains: Floats, goal: Floats, demand: Floats) -> None:
    """Wing flight and both transitions: hold an airspeed, and turn without slipping."""
    sideways = _turn_acceleration(state, gains, goal)
    turn_rate = coordinated_turn(state, sideways, gains[HEADING_GAIN])
    demand[signals.DEMAND_TURN_RATE] = limit(turn_rate, 1.5 * goal[TURN_LIMIT])

    forward = _ramp_airspeed(state, goal)
    height = _height_on_path(state, goal)
    sink = _sink_rate(state, gains, goal, height)
    _publish_references(state, goal, demand, height, forward)

    north, east, _ = _level_velocity(state, goal)
    heading = vector(state, HEADING)
    store(demand, signals.DEMAND_VELOCITY, (north, east, sink))
    acceleration = add(scale(heading, forward), scale(right_of(heading), sideways))
    store(demand, signals.DEMAND_ACCELERATION, acceleration)
    demand[signals.DEMAND_MOST_LEAN] = 0.0
    demand[signals.DEMAND_THRUST_CUT] = goal[THRUST_CUT]
    demand[signals.DEMAND_DIRECT] = demand[signals.DEMAND_LEAP] = 0.0
