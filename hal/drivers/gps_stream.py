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
_LONGEST_SENTENCE = 120  # the standard says 82; high-precision receivers exceed it
_NMEA_HOLD_OFF = 3  # NMEA fixes passed over after each UBX solution, which they repeat

# What became of a candidate.
_INCOMPLETE = 0
_PASSED = 1
_READ = 2
_FIX = 3


class GpsStream(Gps):
    """Only listens. Each poll reads at most one message, so no fix is ever overwritten."""

    def __init__(self, uart: "Peripheral") -> None:
        super().__init__()
        self.messages = 0  # sound ones, of the kinds that are read
        self.solutions = 0  # of those, NAV-PVT, with or without a fix
        self.answer = 0  # to the last UBX setting: its identifier + 1, negative if refused
        self.starved = True  # the last poll could do no more without new bytes
        self._window = Window(uart, WINDOW_BYTES)
        self._solution = ubx.Solution()
        self._nmea = Nmea()
        self._nmea_hold_off = 0

    def poll(self, now_us: int) -> bool:
        window = self._window
        try:
            if not window.refill() and self.starved:
                return False
        except OSError:
            self.errors += 1
            return False
        self.starved = False
        for _ in range(_CANDIDATES):
            outcome = self._next()
            if outcome != _PASSED:
                self.starved = outcome == _INCOMPLETE
                return outcome == _FIX
        return False

    def _next(self) -> int:
        window = self._window
        data, start = window.data, window.start
        binary = data.find(ubx.SYNC, start, window.end)
        end = window.end if binary < 0 else binary
        position = data.find(b"GGA,", start, end)
        sentence = data.find(b"RMC,", start, end if position < 0 else position)
        if sentence < 0:
            sentence = position
        if sentence >= 0:
            return self._take_sentence(sentence - 3)
        if binary >= 0:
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
        data = window.data
        window.start = at
        if at + 6 > window.end:
            return _INCOMPLETE
        kind, length = data[at + 2] << 8 | data[at + 3], data[at + 5] << 8 | data[at + 4]
        is_solution = kind == 0x0107 and length in (84, 92)
        if not (is_solution or (kind >> 1 == 0x0280 and length == 2)):  # ACK-NAK, ACK-ACK
            window.start = at + 2
            return _PASSED
        if at + length + 8 > window.end:
            return _INCOMPLETE
        if is_solution:
            window.copy(at + 2, self._solution.body)
            sound = self._solution.is_sound()
        else:
            sound = ubx.frame(5, kind & 1, bytes(data[at + 6 : at + 8])) == data[at : at + 10]
        if not sound:
            self.errors += 1
            window.start = at + 2
            return _READ
        window.start = at + length + 8
        self.messages += 1
        if not is_solution:
            self.answer = (data[at + 7] + 1) * (1 if kind & 1 else -1)
            return _READ
        self.solutions += 1
        self._nmea_hold_off = _NMEA_HOLD_OFF
        return _FIX if self._solution.store(self.reading) else _READ
