"""What the main loop needs of the processor, the same on every board."""

import select
import sys
from time import sleep_us, ticks_us  # type: ignore[attr-defined, unused-ignore]

import machine
import micropython

from boards.watchdog import WATCHDOG
from hal.drivers.console import Console

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CTRL_C, _NO_INTERRUPT = 3, -1


def usb_console() -> Console:
    return Console(sys.stdin.buffer, sys.stdout.buffer, select.poll, ticks_us)


class Processor:
    def __init__(self, console: Console) -> None:
        self.console = console
        self.restarted_by_watchdog = machine.reset_cause() == machine.WDT_RESET
        self.senders: list[Callable[[int], None]] = []  # each is told how long it may take
        self._interrupt = _CTRL_C
        WATCHDOG.remove_note()

    def console_as_link(self) -> Console:
        self._interrupt = _NO_INTERRUPT
        micropython.kbd_intr(_NO_INTERRUPT)
        return self.console

    def set_armed(self, armed: bool) -> None:
        self.console.interruptible = not armed
        if armed:
            micropython.kbd_intr(_NO_INTERRUPT)
            WATCHDOG.guard()
        else:
            WATCHDOG.relax()
            micropython.kbd_intr(self._interrupt)

    def serve(self, wait_us: "Callable[[], int]") -> None:
        """Call after each tick, with the time that is left until the next."""
        WATCHDOG.feed()
        shares = len(self.senders)
        for send in self.senders:
            send(wait_us() // shares)
            shares -= 1

    def idle(self, wait_us: "Callable[[], int]") -> None:
        self.serve(wait_us)
        sleep_us(wait_us())

    def restart(self) -> None:
        """Raises SystemExit, and main.py runs again. An RP2350 would report a hard reset as the
        watchdog's, and USB would drop.
        """
        machine.soft_reset()

    def release(self) -> None:
        """Hand over to the REPL, once the motors have stopped."""
        micropython.kbd_intr(_NO_INTERRUPT)  # a second Ctrl-C must not cut this short
        WATCHDOG.relax()
        WATCHDOG.leave_note()
        micropython.kbd_intr(_CTRL_C)
