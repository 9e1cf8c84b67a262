"""DShot by PIO on the Pico 2."""

from hal.drivers import pio_programs
from hal.drivers.outputs import Channel
from hal.outputs import MOTOR_FULL_US, MOTOR_OFF_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.drivers import Peripheral

_FIFO_WORDS = 4
_programs: "dict[object, object]" = {}  # assembled once: a PIO block holds only 32 instructions


class DShot(Channel):
    """`rp2` is the module of that name.

    The state machine repeats each frame for about 100 ms and then falls silent, so a stall goes
    unnoticed by the ESC and a hang does not hold the throttle.
    """

    def __init__(
        self, rp2: "Peripheral", state_machine: int, pin: "Peripheral", kilobits: int = 300
    ) -> None:
        if kilobits not in (150, 300, 600):
            raise ValueError("DShot runs at 150, 300 or 600 kbit/s")
        if rp2 not in _programs:
            low = rp2.PIO.OUT_LOW
            _programs[rp2] = rp2.asm_pio(set_init=low, out_init=low)(pio_programs.dshot)
        self._repeats = kilobits * 7 // 10
        self._machine = rp2.StateMachine(
            state_machine, _programs[rp2], freq=8000 * kilobits, set_base=pin, out_base=pin
        )
        self._machine.active(1)
        self.stop()

    def set(self, pulse_us: int) -> None:
        # put() would wait on a full FIFO, and its last word is kept for stop().
        if self._machine.tx_fifo() >= _FIFO_WORDS - 1:
            return
        value = 0
        if pulse_us > MOTOR_OFF_US:  # 1 to 47 are commands, and are never sent
            throttle = (pulse_us if pulse_us < MOTOR_FULL_US else MOTOR_FULL_US) - MOTOR_OFF_US
            value = (48 + throttle * 1999 // 1000) << 1
        checksum = (value ^ value >> 4 ^ value >> 8) & 0x0F
        self._machine.put(value << 16 | checksum << 12 | self._repeats)

    def stop(self) -> None:
        if self._machine.tx_fifo() < _FIFO_WORDS:
            self._machine.put(self._repeats)
