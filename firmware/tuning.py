"""What the host works out about an airframe, in the form that the firmware uses.

An actuator's `effort` is -1 to 1 for a servo, and the square of its share of full speed for a
motor, which makes it roughly a share of full thrust. `collective` is the motors' mean effort.
Axes come in the order x, y, z of the body.
"""

from array import array

from hal.kernel import Layout
from hal.outputs import MOTORS, SERVOS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# One row of the gain schedule: level flight at one airspeed, and how to steer around it.
GAINS = Layout()
TRIM_PITCH = GAINS.field()  # rad above the horizon
TRIM_COLLECTIVE = GAINS.field()
TRIM_EFFORTS = GAINS.field(SLOTS)
PITCH_PER_AIRSPEED = GAINS.field()
# Change from trim per m/s^2 forwards, per m/s^2 upwards and per m/s of climb.
PITCH_SLOPES = GAINS.field(3)
COLLECTIVE_SLOPES = GAINS.field(3)
MOMENT_SLOPES = GAINS.field(3)  # the pitch demand that holds it there
COLLECTIVE_FLOOR = GAINS.field()  # less would starve the surfaces of slipstream
SATURATED_FLOOR = GAINS.field()  # what it rises to as a surface nears the end of its travel
HIGHEST_ATTACK = GAINS.field()  # rad of pitch above the flight path that the unblown wing bears
SLIPSTREAM_GAIN = GAINS.field()  # the surfaces' relative gain in power per unit of collective
STEERING_RESERVE = GAINS.field()  # the most by which every motor may rise, so that one can fall
PERCUSSION = GAINS.field(3)  # m ahead: the point that steering about each axis does not accelerate
MIXER = GAINS.field(3 * SLOTS)  # per slot: effort per rad/s^2 about each axis
EFFECT = GAINS.field(3 * SLOTS)  # per slot: rad/s^2 about each axis per unit of effort
RATE_LIMIT = GAINS.field(3)  # rad/s
ATTITUDE_P = GAINS.field(3)
RATE_P = GAINS.field(3)
RATE_I = GAINS.field(3)
RATE_D = GAINS.field(3)
YAW_PER_BANK = GAINS.field()  # rad/s per rad of error: a slip rolls a wing that its motors cannot
LEVEL_GAIN = GAINS.field()  # 1/s, from horizontal velocity error to acceleration
VERTICAL_GAIN = GAINS.field()
HEADING_GAIN = GAINS.field()  # 1/s, from heading error to turn rate
PITCH_BIAS_BANDWIDTH = GAINS.field()  # rad/s: how fast model error is taken up
SIDE_FORCE_BANDWIDTH = GAINS.field()
COLLECTIVE_BIAS_BANDWIDTH = GAINS.field()

# What does not change with airspeed.
BUILD = Layout()
CRUISE_SPEED = BUILD.field()
TOP_SPEED = BUILD.field()
SLOWEST_SPEED = BUILD.field()  # that is safe on the wing
STEEPEST_BANK = BUILD.field()  # rad: that it can roll out of in good time
HOVERS = BUILD.field()  # 1 or 0
# m/s: a tailsitter hovers no faster than the first, and zoom-climbs from the second. Zero for none.
STALLED_BAND = BUILD.field(2)
HOVER_LEAN = BUILD.field()  # rad: more would lean it into that band. Zero for no limit
EDGE_ON_LIMIT = BUILD.field()  # m/s: the strongest wind that it can hover in, wing tip first
DASH_ACCEL = BUILD.field()  # m/s^2: the least that takes it out through the band
# The zoom climb that takes it back, at evenly spaced moments.
ZOOM_KNOTS = 5
ZOOM_DURATION = BUILD.field()  # s
ZOOM_PITCHES = BUILD.field(ZOOM_KNOTS)
ZOOM_COLLECTIVES = BUILD.field(ZOOM_KNOTS)
ZOOM_COASTING = BUILD.field()  # the collective on which it then tops out
HOVER_PITCH = BUILD.field()
CRUISE_PITCH = BUILD.field()
CRUISE_EFFORTS = BUILD.field(SLOTS)
STICK_MIXER = BUILD.field(3 * SLOTS)  # per slot: effort at full stick about each axis
CRUISE_WATTS = BUILD.field()
HOVER_WATTS = BUILD.field()
FIRST_ROW_SPEED = BUILD.field()
ROWS_PER_M_S = BUILD.field()
LAST_ROW = BUILD.field()
FITTED = BUILD.field(SLOTS)  # 1 where a slot is in use
IDLE_SPEED = BUILD.field(SLOTS)  # share of full speed; zero for servos
UNGOVERNED = BUILD.field(MOTORS)  # 1 where a motor's speed follows the battery's voltage
RESPONSE = BUILD.field(SLOTS)  # rad/s: the inverse of each actuator's lag
IMU_MOUNTING = BUILD.field(9)  # rotation matrices by rows, from the part's axes to the body's
MAGNETOMETER_MOUNTING = BUILD.field(9)

# A fit of the aerodynamic force along one body axis, from which the wind is inferred.
AIRFLOW_TERMS = 8
AIRFLOW = Layout()
AIRFLOW_AXIS = AIRFLOW.field(3)
AIRFLOW_SERVO_SHARES = AIRFLOW.field(SERVOS)
AIRFLOW_WEIGHTS = AIRFLOW.field(AIRFLOW_TERMS)

# One PID loop of a wing mode. Each mode has two: for the pitch, then for the collective.
LOOP = Layout()
LOOP_SEES = LOOP.field(2)  # weights of the height and airspeed errors
LOOP_P = LOOP.field()
LOOP_I = LOOP.field()
LOOP_D = LOOP.field()
LOOP_FEED = LOOP.field(2)  # fed forward from the wanted climb and acceleration
LOOP_FEED_AIRSPEED = LOOP.field()
LOOP_FOLLOW = LOOP.field()  # added per m/s of the real climb
LOOP_LAG = LOOP.field()  # s: how far the height may trail a moving reference with no error
LOOP_WITH_THROTTLE = LOOP.field()  # added per unit of collective
WING_MODES = 3


class Tuning:
    def __init__(
        self,
        rate_hz: int,
        build: list[float],
        rows: list[list[float]],
        airflow: list[list[float]],
        loops: list[list[float]],
        magnetic_table: "Sequence[int]" = (),
    ) -> None:
        self.rate_hz = rate_hz
        self.build = array("f", build)
        self.rows = [array("f", row) for row in rows]
        self.airflow = [array("f", fit) for fit in airflow]
        self.loops = [array("f", pair) for pair in loops]
        self.magnetic_table: Sequence[int] = array("b", magnetic_table)
        # Compiled kernels do not check their indices.
        if (
            len(self.build) != BUILD.size
            or len(self.rows) != self.build[LAST_ROW] + 1
            or any(len(row) != GAINS.size for row in self.rows)
            or any(len(fit) != AIRFLOW.size for fit in self.airflow)
            or [len(pair) for pair in self.loops] != [2 * LOOP.size] * WING_MODES
        ):
            raise ValueError("the tuning was made for another version of the firmware")
