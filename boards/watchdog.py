"""The watchdog. It starts at the first arming, and nothing but a reset can stop it.

While the motors may turn, only the loop feeds it. At other times a timer does, so that the REPL
and slow flash writes are left in peace.
"""

import os

import machine

_ARMED_MS = 500  # the least that the Teensy offers
_DISARMED_MS = 8000
_NOTE = "watchdog.on"  # a soft reset forgets the timer, but the watchdog runs on


class _Watchdog:
    def __init__(self) -> None:
        self._hardware: machine.WDT | None = None
        self._timer: machine.Timer | None = None

    def guard(self) -> None:
        """From now on, `feed` it."""
        self._set(_ARMED_MS)

    def feed(self, _timer: object = None) -> None:
        if self._hardware:
            self._hardware.feed()

    def relax(self) -> None:
        if self._hardware:
            self._keep_fed()

    def leave_note(self) -> None:
        """Call on the way to the REPL."""
        if self._hardware:
            open(_NOTE, "w").close()

    def resume(self) -> None:
        """Call from boot.py, which also runs after mpremote's soft reset."""
        if _NOTE in os.listdir():
            self._keep_fed()

    def remove_note(self) -> None:
        if _NOTE in os.listdir():
            os.remove(_NOTE)

    def _set(self, timeout_ms: int) -> None:
        if self._timer:
            self._timer.deinit()
            self._timer = None
        self._hardware = machine.WDT(timeout=timeout_ms)
        self.feed()  # the Teensy takes up a new timeout only now

    def _keep_fed(self) -> None:
        self._set(_DISARMED_MS)
        self._timer = machine.Timer(-1)
        self._timer.init(mode=machine.Timer.PERIODIC, period=500, callback=self.feed)


WATCHDOG = _Watchdog()
