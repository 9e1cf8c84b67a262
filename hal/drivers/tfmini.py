"""Benewake's TFmini, TFmini-S, TFmini Plus and TF-Luna, in their factory format: centimetres."""

from hal.clock import elapsed_us
from hal.drivers.window import Window
from hal.sensors import Rangefinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.drivers import Peripheral

BAUD = 115200

_HEADER = b"\x59\x59"
_FRAME_BYTES = 9
_WINDOW_BYTES = 128
_REFILLS = 9  # at most, in one poll: enough to empty a UART's 1 KB
_ATTEMPTS = 6  # a header's bytes can also stand in a distance, a strength or a checksum
_SILENCE_US = 250_000
_FURTHEST_CM = 1200  # a TFmini reports this for anything further; error codes are higher still
_SATURATED = 0xFFFF


class Tfmini(Rangefinder):
    """115,200 baud, 8N1. `weakest` is the least signal strength to believe: 100, or 20 for the
    first TFmini.
    """

    def __init__(self, uart: "Peripheral", weakest: int = 100) -> None:
        super().__init__()
        self.problem = "no signal"
        self._uart = uart
        self._weakest = weakest
        self._window = Window(uart, _WINDOW_BYTES)
        self._frame = bytearray(_FRAME_BYTES)
        self._heard_us = 0

    def poll(self, now_us: int) -> bool:
        arrived = self._receive()
        if arrived and self._find_newest():
            self._decode()
            self._heard_us, self.problem = now_us, ""
            return True
        if elapsed_us(now_us, self._heard_us) > _SILENCE_US:
            self.problem = "bytes but no ranges" if arrived else "no signal"
        return False

    def _receive(self) -> int:
        window, arrived = self._window, 0
        try:
            for _ in range(_REFILLS):
                arrived += window.refill()
                if window.end < _WINDOW_BYTES:
                    break
                window.keep_last(3 * _FRAME_BYTES)
        except OSError:
            self.errors += 1
        return arrived

    def _find_newest(self) -> bool:
        """Copy the newest sound frame to `_frame`, and consume every whole frame."""
        window, found = self._window, False
        at = window.end - _FRAME_BYTES + 1
        for _ in range(_ATTEMPTS):
            at = window.data.rfind(_HEADER, window.start, at + 1) if at > 0 else -1
            if at < 0:
                break
            found = self._is_sound(at)
            if found:
                window.start = at + _FRAME_BYTES
                break
        if not found and window.end - window.start >= 2 * _FRAME_BYTES:
            self.errors += 1
        window.keep_last(_FRAME_BYTES - 1)
        return found

    def _is_sound(self, at: int) -> bool:
        frame = self._frame
        self._window.copy(at, frame)
        total = 0
        for index in range(8):
            total += frame[index]
        return total & 0xFF == frame[8]

    def _decode(self) -> None:
        frame = self._frame
        centimetres, strength = frame[2] | frame[3] << 8, frame[4] | frame[5] << 8
        believable = centimetres < _FURTHEST_CM and self._weakest <= strength < _SATURATED
        self.reading[0] = 10 * centimetres if believable else 0
