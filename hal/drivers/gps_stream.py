"""Fixes from a receiver's bytes: UBX, NMEA or both, sound or damaged.

The stream is searched for the few messages that matter, and each is verified by its checksum. No
other message's length is believed, so damage never costs more than the messages that it touches.
"""

from hal.drivers import ubx
from hal.drivers.nmea import Nmea
from hal.drivers.window import Window
from hal.sensors import Gps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.drivers import Peripheral

WINDOW_BYTES = 256  # the most that one poll takes
_CANDIDATES = 4  # the most that one poll looks at
_ANSWER_BYTES = 10
_LONGEST_SENTENCE = 120  # the standard says 82; high-precision receivers exceed it
_NMEA_HOLD_OFF = 3  # NMEA fixes passed over after each UBX solution, which they repeat

# What became of a candidate.
_INCOMPLETE = 0
_PASSED = 1
_READ = 2
_FIX = 3


def _wanted_size(data: bytearray, at: int) -> int:
    """The size of the UBX frame here if it is NAV-PVT, ACK-ACK or ACK-NAK, and otherwise zero."""
    length = data[at + 5] << 8 | data[at + 4]
    if data[at + 2] == 1 and data[at + 3] == 7 and length in (84, 92):
        return length + 8
    return _ANSWER_BYTES if data[at + 2] == 5 and data[at + 3] < 2 and length == 2 else 0


def _find(window: Window, pattern: bytes, end: int) -> int:
    """Where the pattern first comes before `end`, or else `end`."""
    at = window.data.find(pattern, window.start, end)
    return end if at < 0 else at


class GpsStream(Gps):
    """Only listens. Each poll reads at most one message, so no fix is ever overwritten."""

    def __init__(self, uart: "Peripheral") -> None:
        super().__init__()
        self.messages = 0  # sound ones, of the kinds that are read
        self.solutions = 0  # of those, NAV-PVT, with or without a fix
        self.answer = 0  # to the last UBX setting: its identifier + 1, negative if refused
        self.starved = True  # the last poll could do no more without new bytes
        self._window = Window(uart, WINDOW_BYTES)
        self._refill = self._window.refill
        self._solution = ubx.Solution()
        self._nmea = Nmea()
        self._nmea_hold_off = 0

    def poll(self, now_us: int) -> bool:
        try:
            if not self._refill() and self.starved:
                return False
        except OSError:
            self.errors += 1
            return False
        return self._read_message()

    def _read_message(self) -> bool:
        window = self._window
        for _ in range(_CANDIDATES):
            outcome = self._next()
            if outcome != _PASSED:
                break
        self.starved = outcome == _INCOMPLETE or window.start == window.end
        return outcome == _FIX

    def _next(self) -> int:
        window = self._window
        binary = _find(window, ubx.SYNC, window.end)
        if binary > window.start:
            sentence = _find(window, b"RMC,", _find(window, b"GGA,", binary))
            if sentence < binary:
                return self._take_sentence(sentence - 3)
        if binary < window.end:
            return self._take_frame(binary)
        window.keep_last(6)
        return _INCOMPLETE

    def _take_sentence(self, at: int) -> int:
        window = self._window
        data = window.data
        if at < window.start or data[at] != 0x24 or data[at + 1] == 0x50:  # "$", not "$P"
            window.start = at + 7
            return _PASSED
        star = data.find(b"*", at, min(window.end, at + _LONGEST_SENTENCE))
        if star + 3 > window.end or (star < 0 and window.end < at + _LONGEST_SENTENCE):
            window.start = at
            return _INCOMPLETE
        window.start = at + 7
        try:
            if star < 0:
                raise ValueError
            complete = self._nmea.take(bytes(data[at + 1 : star + 3]))
        except ValueError:
            self.errors += 1
            return _READ
        window.start = star + 3
        self.messages += 1
        if complete and self._nmea_hold_off:
            self._nmea_hold_off -= 1
        elif complete:
            self._nmea.store(self.reading)
            return _FIX
        return _READ

    def _take_frame(self, at: int) -> int:
        window = self._window
        window.start = at
        if at + 6 > window.end:
            return _INCOMPLETE
        size = _wanted_size(window.data, at)
        if at + size > window.end:
            return _INCOMPLETE
        window.start = at + 2
        if not size:
            return _PASSED
        return self._take_answer(at) if size == _ANSWER_BYTES else self._take_solution(at, size)

    def _is_counted(self, sound: bool, end: int) -> bool:
        if sound:
            self._window.start = end
            self.messages += 1
        else:
            self.errors += 1
        return sound

    def _take_answer(self, at: int) -> int:
        frame = bytes(self._window.data[at : at + _ANSWER_BYTES])
        if self._is_counted(ubx.frame(5, frame[3], frame[6:8]) == frame, at + _ANSWER_BYTES):
            self.answer = (frame[7] + 1) * (1 if frame[3] else -1)
        return _READ

    def _take_solution(self, at: int, size: int) -> int:
        solution = self._solution
        self._window.copy(at + 2, solution.body)
        if not self._is_counted(solution.is_sound(), at + size):
            return _READ
        self.solutions += 1
        self._nmea_hold_off = _NMEA_HOLD_OFF
        return _FIX if solution.store(self.reading) else _READ
