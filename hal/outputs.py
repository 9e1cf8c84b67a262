"""What the firmware expects of a board's motor and servo outputs."""

from hal.kernel import Ints

MOTORS = 4  # slots 0-3
SERVOS = 4  # slots 4-7
SLOTS = MOTORS + SERVOS
AUXILIARY = 4  # further servo outputs, for a payload

MOTOR_OFF_US = 1000
MOTOR_IDLE_US = 1050
MOTOR_FULL_US = 2000
SERVO_CENTRE_US = 1500
SERVO_THROW_US = 500


class Outputs:
    ready = True  # False while the ESCs are still arming

    def write(self, pulses_us: Ints) -> None:
        """Set every slot. Motors use the scale above, whatever protocol their ESCs speak."""
        raise NotImplementedError

    def stop(self) -> None:
        """Stop the motors. Safe to call at any time, and more than once."""
        raise NotImplementedError
