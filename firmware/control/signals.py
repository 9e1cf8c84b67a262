"""What goes into the controller, and what passes between its stages."""

from hal.kernel import Layout
from hal.outputs import SLOTS

# From guidance, in earth axes.
DEMAND = Layout()
DEMAND_VELOCITY = DEMAND.field(3)  # m/s
DEMAND_ACCELERATION = DEMAND.field(3)  # m/s^2, fed forward
DEMAND_TURN_RATE = DEMAND.field()  # rad/s, clockwise
DEMAND_THRUST_CUT = DEMAND.field()  # the share of thrust to withhold, at touchdown
DEMAND_LEAP = DEMAND.field()  # 1 asks for all the thrust at once
DEMAND_CAN_STALL = DEMAND.field()  # 1 when there is no thrust to hang on
DEMAND_MOST_LEAN = DEMAND.field()  # rad of pitch either side of upright; zero for no limit
DEMAND_FLARE = DEMAND.field()  # 1 keeps the nose from dropping, just above the ground
# The same demand on the wing, as the references that the PID modes follow.
DEMAND_DOWN = DEMAND.field()
DEMAND_DOWN_RATE = DEMAND.field()
DEMAND_AIRSPEED = DEMAND.field()
DEMAND_AIRSPEED_RATE = DEMAND.field()
# From a PID mode or the pilot: while DIRECT is 1, these replace the force law's own.
DEMAND_DIRECT = DEMAND.field()
DEMAND_PITCH = DEMAND.field()
DEMAND_COLLECTIVE = DEMAND.field()
# From a recovery or obstacle avoidance: the rate law flies these, and DEMAND_COLLECTIVE.
DEMAND_RATES = DEMAND.field(3)  # rad/s, body axes
DEMAND_LIFT = DEMAND.field()  # m/s^2 beyond 1 g that those rates will take, fed forward

CONTROL = Layout()
SUPPLY_EXCESS = CONTROL.field()  # the share by which the battery's voltage speeds the motors up
RATE_GAIN_CUT = CONTROL.field(3)  # the shares by which the scheduled gains are lowered
ATTITUDE_GAIN_CUT = CONTROL.field(3)
PERIOD = CONTROL.field()  # s

ACCELERATION = CONTROL.field(3)  # the limited demand, m/s^2
DIRECT_BLEND = CONTROL.field()  # follows DEMAND_DIRECT, gradually
PITCH_BIAS = CONTROL.field()  # the schedule's errors, estimated in flight
COLLECTIVE_BIAS = CONTROL.field()
SIDE_FORCE = CONTROL.field()

TARGET = CONTROL.field(4)  # attitude
TARGET_RATES = CONTROL.field(3)  # rad/s, earth axes, fed forward
MOMENT_FEEDFORWARD = CONTROL.field()  # rad/s^2, fed forward
COLLECTIVE = CONTROL.field()
LEVEL_PITCH = CONTROL.field()  # the last commands, less what a turn adds to them
LEVEL_COLLECTIVE = CONTROL.field()

CRUISE_PERIOD = CONTROL.field()  # s
PID_RESTART = CONTROL.field()  # 1 at a change of mode
PID_INTEGRAL = CONTROL.field(2)
PID_RATES = CONTROL.field(2)

WANTED_RATES = CONTROL.field(3)
SMOOTH_RATES = CONTROL.field(3)
MEASURED_ANGULAR_ACCEL = CONTROL.field(3)  # their rate of change
INTEGRAL = CONTROL.field(3)  # rad/s^2
HELD_S = CONTROL.field()  # for which a brisk rate of pitch has been wanted and has not come
ANGULAR_ACCEL = CONTROL.field(3)  # the angular acceleration wanted, rad/s^2
UNALLOCATED = CONTROL.field(3)  # the part of it that the actuators could not give

COMMANDS = CONTROL.field(SLOTS)  # efforts
SATURATION = CONTROL.field()  # the most that any servo has lately been asked for
PRESENT_COLLECTIVE = CONTROL.field()  # allowing for the motors' lag
