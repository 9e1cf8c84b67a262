"""Whether the aircraft is at rest, in a hand, airborne or upset, and how high the ground is.

It is judged from the estimate and the motors' pulses, never from the mode or from what was asked
for. Every other part asks it.
"""

from firmware import health
from firmware.estimation.estimator import Estimator
from firmware.maths import GRAVITY, blend, body_axes, dot, finite, length, quaternion, ramp, vector
from firmware.parameters import LAUNCH_HEIGHT, LAUNCH_SPEED
from firmware.state import AIRSPEED, ATTITUDE, DOWN, MEAN_FORCE, RATES, SINK_RATE, VELOCITY, WIND
from firmware.tuning import (
    HOVER_PITCH,
    HOVERS,
    IDLE_SPEED,
    SLOWEST_SPEED,
    TOP_SPEED,
    TRIM_COLLECTIVE,
    UNGOVERNED,
    Tuning,
)
from hal.kernel import (
    Floats,
    Ints,
    Layout,
    cos,
    floats,
    ints,
    kernel,
    maximum,
    minimum,
    select,
    to_int,
)
from hal.outputs import MOTOR_FULL_US, MOTOR_IDLE_US, MOTORS

FLIGHT_STATE_HZ = 10

AT_REST, IN_HAND, AIRBORNE, UPSET = range(4)
# How far the motion is from normal flight. The last is an upset.
STEADY, UNSTEADY, ABNORMAL, EXTREME = range(4)
# The ground's height: seen now, taken to be level with where it was last seen, or flown below.
MEASURED, ASSUMED, UNKNOWN = range(3)

_SPEEDS_KEPT = 5
_MEMORY = Layout()
_HOVERS = _MEMORY.field()  # 1 or 0
_HOVER_EFFORT = _MEMORY.field()  # of one motor
_IDLE_SPEED = _MEMORY.field()
_UNGOVERNED = _MEMORY.field()  # 1 or 0
_SPEED_EXCESS = _MEMORY.field()  # from the battery's voltage
_SLOWEST_M_S = _MEMORY.field()
_TOP_M_S = _MEMORY.field()
_THROW_M_S = _MEMORY.field()
_HEIGHT_M = _MEMORY.field()  # above the ground
_RISEN_M = _MEMORY.field()  # above where it last rested
_CLIPPING = _MEMORY.field()  # 0 unless the accelerometer is
_BUMPINESS = _MEMORY.field()  # m/s^2: the mean size of the vertical acceleration, lately
_SPEEDS = _MEMORY.field(_SPEEDS_KEPT)  # along the nose, newest first

_SIGNS = Layout()
_MOVING = _SIGNS.field()
_POWERED = _SIGNS.field()
_LIFTED = _SIGNS.field()  # by its own thrust
_PUSHED = _SIGNS.field()  # as in a throw
_COASTING = _SIGNS.field()  # as after one
_CLIMBING_OR_FALLING = _SIGNS.field()  # faster than anything would carry it
_SUPPORTED = _SIGNS.field()  # by something other than its wing and its thrust
_STRUCK = _SIGNS.field()  # a wing has met the ground, and cannot fly on
_DISTURBANCE = _SIGNS.field()

_NEAR_GROUND_M = 3.0
_GROUND_EFFECT_M = 1.3
_IMPACT_M_S = 2.8  # lost within 0.3 s: far more than the air can take
_SCRAPING_M_S = 4.0
_RAISED_M = 0.8
_BELOW_GROUND_M = 5.0
_WING_LIFTS_SHARE = 0.6  # of the slowest speed. Below it, the wing cannot bear the weight

# In steps.
_SUPPORTED_STEPS = 5  # at the top of a zoom, a falling body looks supported for two
_SUPPORTED_ALOFT_STEPS = 20  # so does a hover that tops out gently on little thrust, for longer
_STILL_STEPS = 10
_RELEASE_STEPS = 6  # a throw lets go within this long of its push
_FALLING_STEPS = 10  # a fall from a hand is over sooner


def _thrust_share(pulses_us: Ints, memory: Floats) -> float:
    """The busiest motor's effort, as a share of what hovering takes."""
    pulse_us = 0.0
    for slot in range(MOTORS):
        pulse_us = maximum(pulses_us[slot], pulse_us)
    throttle = maximum(pulse_us - MOTOR_IDLE_US, 0.0) / (MOTOR_FULL_US - MOTOR_IDLE_US)
    speed = blend(memory[_IDLE_SPEED], 1.0, throttle)
    speed *= 1.0 + memory[_UNGOVERNED] * memory[_SPEED_EXCESS]
    return speed * speed / maximum(memory[_HOVER_EFFORT], 0.01)


def _is_lifted(state: Floats, memory: Floats) -> bool:
    hovers, conventional = memory[_HOVERS] > 0.5, memory[_HOVERS] < 0.5
    rising = (state[SINK_RATE] < -0.4) | (memory[_RISEN_M] > 0.5)
    sunk = memory[_RISEN_M] < -1.0  # so it was never resting
    fast = length(vector(state, VELOCITY)) > _WING_LIFTS_SHARE * memory[_SLOWEST_M_S]
    return hovers & (rising | sunk) | conventional & (fast | (memory[_RISEN_M] > _NEAR_GROUND_M))


def _is_supported(state: Floats, memory: Floats, thrust: float) -> bool:
    """It is not sinking, though neither the wing nor the thrust can be holding it up."""
    speed, turning = length(vector(state, VELOCITY)), length(vector(state, RATES))
    nose = body_axes(quaternion(state, ATTITUDE))[0]
    lifting_m_s = _WING_LIFTS_SHARE * memory[_SLOWEST_M_S]
    no_lift = abs(state[AIRSPEED]) < lifting_m_s
    no_thrust = (thrust < 0.3) | (memory[_HOVERS] < 0.5) & (-nose[2] < 0.7)
    near = memory[_HEIGHT_M] < _NEAR_GROUND_M
    still = (speed < 0.5) & (turning < 0.1)
    # The airspeed rests on the wind's estimate, so it never decides alone.
    sliding = near & no_lift & (speed < lifting_m_s) & (abs(state[SINK_RATE]) < 1.0)
    standing = still & (-nose[2] > 0.94) & (thrust < 0.7)
    return no_thrust & (sliding | still & (near | no_lift)) | standing


def _disturbance(state: Floats, memory: Floats) -> float:
    """The worst of several measures, each against its limits for UNSTEADY, ABNORMAL and EXTREME."""
    nose, wing, belly = body_axes(quaternion(state, ATTITUDE))
    velocity, wind = vector(state, VELOCITY), vector(state, WIND)
    axial = dot(velocity, nose) - dot(wind, nose)
    hovers, slow = memory[_HOVERS] > 0.5, 1.0 - axial / maximum(memory[_SLOWEST_M_S], 1.0)
    worst = 0.0
    for measure, limits in (
        (length(vector(state, RATES)), (1.5, 3.0, 7.0)),
        (abs(wing[2]), (0.45, 0.7, 0.92)),  # sine of the bank
        (nose[2], (0.1, 0.35, 0.6)),  # sine of the dive
        (select(hovers, 0.0, 1.0) - belly[2], (0.4, 0.6, 0.8)),  # on its back
        (state[SINK_RATE], (1.0, 3.0, 7.5)),
        (axial / maximum(memory[_TOP_M_S], 1.0), (1.05, 1.15, 1.4)),
        # Too slow for its attitude. That rests on the wind's estimate, so it is never an upset.
        (select(hovers, minimum(slow, 0.9 + nose[2]), slow), (0.2, 0.35)),
    ):
        worst = maximum(sum([select(measure > each, 1.0, 0.0) for each in limits]), worst)
    return worst


def _has_struck(state: Floats, memory: Floats) -> bool:
    """It must be told at once, since bouncing soon spoils the estimate."""
    speed = length(vector(state, VELOCITY))
    before = maximum(memory[_SPEEDS], maximum(memory[_SPEEDS + 1], memory[_SPEEDS + 2]))
    stopping = (before - speed > _IMPACT_M_S) & (speed < _WING_LIFTS_SHARE * memory[_SLOWEST_M_S])
    return stopping & (memory[_HOVERS] < 0.5) & (memory[_HEIGHT_M] < _NEAR_GROUND_M)


def _is_ploughing(state: Floats, memory: Floats, thrust: float) -> bool:
    """On its belly at full power, too slow to fly. In the air that power would speed it up."""
    speed = dot(vector(state, VELOCITY), body_axes(quaternion(state, ATTITUDE))[0])
    slow = maximum(speed, state[AIRSPEED]) < 0.9 * memory[_SLOWEST_M_S]
    held_back = (thrust > 0.8) & (speed < memory[_SPEEDS + 2] + 0.6)
    # Bouncing drives the accelerometer past its range, and the estimate sinks into the ground.
    deepest_m = select(memory[_CLIPPING] > 0.5, _NEAR_GROUND_M, _RAISED_M)
    on_ground = (memory[_HEIGHT_M] > -deepest_m) & (memory[_HEIGHT_M] < _RAISED_M)
    return slow & held_back & on_ground & (memory[_HOVERS] < 0.5)


def _judge_throw(state: Floats, memory: Floats, signs: Ints) -> None:
    """A run or a ride gains speed too slowly to count, and a fall is not along a level nose."""
    nose, _, belly = body_axes(quaternion(state, ATTITUDE))
    speed = slowest = dot(vector(state, VELOCITY), nose)
    for index in range(_SPEEDS_KEPT - 1, -1, -1):
        slowest = minimum(memory[_SPEEDS + index], slowest)
        memory[_SPEEDS + index] = memory[_SPEEDS + index - 1] if index else speed
    level = (belly[2] > 0.7) & (nose[2] < 0.25) & (memory[_HOVERS] < 0.5)
    signs[_PUSHED] = to_int(level & (speed - maximum(slowest, 0.0) > memory[_THROW_M_S]))
    # An arm that swings and does not let go must brake as hard as it pushed.
    force = dot(vector(state, MEAN_FORCE), nose)
    signs[_COASTING] = to_int((abs(force) < 4.5) & (speed > 0.8 * memory[_THROW_M_S]))


@kernel
def judge_motion(state: Floats, pulses_us: Ints, memory: Floats, signs: Ints) -> None:
    thrust, sink = _thrust_share(pulses_us, memory), state[SINK_RATE]
    speed, turning = length(vector(state, VELOCITY)), length(vector(state, RATES))
    powered = thrust > select(memory[_HOVERS] > 0.5, 0.6, 0.15)
    signs[_MOVING] = to_int((turning > 0.5) | (speed > 0.7) | (abs(sink) > 0.4))
    signs[_POWERED] = to_int(powered)
    signs[_LIFTED] = to_int(powered & _is_lifted(state, memory))
    signs[_CLIMBING_OR_FALLING] = to_int(abs(sink) > 2.5)
    signs[_SUPPORTED] = to_int(
        _is_supported(state, memory, thrust) | _is_ploughing(state, memory, thrust)
    )
    signs[_DISTURBANCE] = to_int(_disturbance(state, memory))
    memory[_BUMPINESS] = blend(
        memory[_BUMPINESS], abs(finite(state[MEAN_FORCE + 2] + GRAVITY)), 0.01
    )
    signs[_STRUCK] = to_int(_has_struck(state, memory))
    _judge_throw(state, memory, signs)


class FlightState:
    """`ground_down` is the `down` that the aircraft would have if it stood on the ground below."""

    def __init__(
        self, estimator: Estimator, pulses_us: Ints, parameters: Floats, tuning: Tuning
    ) -> None:
        self.situation = AT_REST
        self.airborne = False  # upset or not
        self.disturbance = STEADY
        self.hovers = tuning.build[HOVERS] > 0.5
        self.hover_collective = tuning.rows[0][TRIM_COLLECTIVE]
        self.hover_lean_sine = cos(tuning.build[HOVER_PITCH])  # as with motors off the centre
        self.ground_down = 0.0
        self.ground_certainty = ASSUMED
        self.clear_of_ground = False  # a rangefinder shows that its feet are off the ground
        self._estimator, self._state = estimator, estimator.state
        self._pulses_us = pulses_us
        self._parameters = parameters
        self._signs = ints(_SIGNS.size)
        self._memory = memory = floats(_MEMORY.size)
        memory[_HOVERS], memory[_IDLE_SPEED] = self.hovers, tuning.build[IDLE_SPEED]
        memory[_UNGOVERNED] = tuning.build[UNGOVERNED]
        memory[_HOVER_EFFORT] = self.hover_collective if self.hovers else 1
        memory[_SLOWEST_M_S], memory[_TOP_M_S] = (
            tuning.build[SLOWEST_SPEED],
            tuning.build[TOP_SPEED],
        )
        self._rest_down = 0.0
        self._supported = self._moving = self._pushed = self._coasting = self._falling = 0
        self._ranged = False

    def height_m(self) -> float:
        return self.ground_down - self._state[DOWN]

    def is_in_ground_effect(self) -> bool:
        return abs(self._memory[_HEIGHT_M]) < _GROUND_EFFECT_M

    def expect_ground(self, down: float) -> None:
        """Where it is going, or has just touched. A rangefinder knows better."""
        if not self._ranged:
            self.ground_down, self.ground_certainty = down, ASSUMED

    def roughness(self) -> float:
        """Of the air, for an aircraft on the wing: 0 if it is smooth, and 1 in light turbulence."""
        return ramp(self._memory[_BUMPINESS], 0.5, 1.1)

    def report_ground(self, down: float | None, ranged: bool, clear: bool) -> None:
        """From a sensor that looks down. `down` is None unless the ground's level has changed."""
        if down is not None:
            self.ground_down, self.ground_certainty = down, ASSUMED
        self._ranged, self.clear_of_ground = ranged, clear

    def update(self, armed: bool, has_imu: bool, speed_excess: float = 0.0) -> None:
        """Without an IMU there is nothing to judge by, so the last verdict stands."""
        if not has_imu:
            return
        memory, signs, down = self._memory, self._signs, self._state[DOWN]
        memory[_THROW_M_S], memory[_SPEED_EXCESS] = self._parameters[LAUNCH_SPEED], speed_excess
        memory[_HEIGHT_M], memory[_RISEN_M] = self.ground_down - down, self._rest_down - down
        memory[_CLIPPING] = self._estimator.unhealthy & health.CLIPPING
        judge_motion(self._state, self._pulses_us, memory, signs)
        self._supported = self._supported + 1 if signs[_SUPPORTED] or self._is_scraping() else 0
        self._moving = _STILL_STEPS if signs[_MOVING] else max(self._moving - 1, 0)
        if not self.airborne:
            # Only an armed aircraft can leave the ground: a drive to the field is no flight.
            self.airborne = self._has_left_ground() and armed
            self._supported = 0
        elif self._has_come_to_rest():
            self.airborne = False
            self._rest_here()
        if self.airborne:
            self._judge_flight()
        else:
            self._judge_ground(armed)

    def _has_come_to_rest(self) -> bool:
        aloft = self.hovers and self._memory[_HEIGHT_M] > _NEAR_GROUND_M
        needed = _SUPPORTED_ALOFT_STEPS if aloft else _SUPPORTED_STEPS
        return self._supported >= needed or bool(self._signs[_STRUCK])

    def _is_scraping(self) -> bool:
        """Along the ground. That spoils the estimate, but the GPS shows how slow it is."""
        if self.hovers or not self._memory[_CLIPPING] or self.height_m() >= _NEAR_GROUND_M:
            return False
        return self._estimator.gps.is_slower_than(_SCRAPING_M_S)

    def _has_left_ground(self) -> bool:
        signs = self._signs
        self._pushed = _RELEASE_STEPS if signs[_PUSHED] else max(self._pushed - 1, 0)
        self._coasting = self._coasting + 1 if signs[_COASTING] and self._pushed else 0
        self._falling = self._falling + 1 if signs[_CLIMBING_OR_FALLING] else 0
        return bool(signs[_LIFTED] or self._coasting >= 2 or self._falling >= _FALLING_STEPS)

    def _judge_flight(self) -> None:
        self._pushed = self._coasting = self._falling = 0
        self.disturbance = self._signs[_DISTURBANCE]
        self.situation = UPSET if self.disturbance == EXTREME else AIRBORNE
        if self._ranged:
            self.ground_certainty = MEASURED
        elif self.ground_certainty == UNKNOWN or self._memory[_HEIGHT_M] < -_BELOW_GROUND_M:
            self.ground_certainty = UNKNOWN
        else:
            self.ground_certainty = ASSUMED

    def _judge_ground(self, armed: bool) -> None:
        raised = armed and self.hovers and self._memory[_RISEN_M] > _RAISED_M
        self.disturbance = STEADY
        self.situation = IN_HAND if self._moving or raised else AT_REST
        # Following the estimate while nothing moves takes out the barometer's drift.
        if not (armed and (self.situation == IN_HAND or self._signs[_POWERED])):
            self._rest_here()

    def _rest_here(self) -> None:
        """An aircraft that cannot hover is taken to be held up for a throw."""
        self._rest_down = self._state[DOWN]
        self.ground_down = self._rest_down + (0 if self.hovers else self._parameters[LAUNCH_HEIGHT])
        self.ground_certainty = MEASURED
