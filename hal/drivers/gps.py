"""A GPS receiver on a UART: find its baud rate, configure it if it is a u-blox, and watch it."""

from hal.clock import TICKS_MASK, elapsed_us
from hal.drivers import ubx
from hal.drivers.gps_stream import GpsStream
from hal.steps import sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from hal.drivers import Peripheral

    Outcome = Generator[None, None, bool]

_BAUD = 115200
_BAUDS = (_BAUD, 9600, 38400, 57600, 230400, 19200, 460800, 4800)
_BUFFER_BYTES = 1024  # 89 ms of a full line
_LISTEN_US = 1_200_000  # receivers speak once a second
_ANSWER_US = 2_000_000  # an answer queues behind a second of sentences
_SILENCE_US = 2_500_000
_GGA, _GLL, _GSA, _GSV, _RMC, _VTG = range(6)


class SerialGps(GpsStream):
    """Set `blocking_writes` where `UART.write` waits (stm32): settings then go out in pieces."""

    def __init__(self, uart: "Peripheral", rate_hz: int = 5, blocking_writes: bool = False) -> None:
        if not 1 <= rate_hz <= 10:
            raise ValueError("the GPS rate must be 1 to 10 Hz")
        super().__init__(uart)
        self.problem = "starting"
        self.baud = 0
        self._uart = uart
        self._period_ms = 1000 // rate_hz
        self._blocking_writes = blocking_writes
        self._sends_solutions = False
        self._now_us = 0
        self._steps: Iterator[None] | None = self._set_up()
        self.poll = sender(self._poll())  # type: ignore[assignment, method-assign]

    def _poll(self) -> "Generator[bool, int, None]":
        listen, fresh = GpsStream.poll, False
        heard = heard_us = fix_us = 0
        while True:
            now_us = yield fresh
            fresh = listen(self, now_us)
            if fresh:
                fix_us, self.problem = now_us, ""
            if self._steps:
                self._now_us = heard_us = now_us
                self._step()
                continue
            # A u-blox that has restarted is back to NMEA, perhaps at the same baud rate.
            count = self.solutions if self._sends_solutions else self.messages
            if count != heard:
                heard, heard_us = count, now_us
                if elapsed_us(now_us, fix_us) > _LISTEN_US:
                    self.problem = "no fix"
            elif (now_us - heard_us) & TICKS_MASK > _SILENCE_US:
                self._lose("went silent")

    def _step(self) -> None:
        try:
            for _ in self._steps or ():
                return
            self._steps = None
        except OSError:
            self._lose("the UART failed")

    def _lose(self, problem: str) -> None:
        self.errors += 1
        self.problem = problem
        self._steps = self._set_up()

    def _set_up(self) -> "Iterator[None]":
        # The last rate that worked comes first: a loose wire leaves the receiver as it was.
        bauds = ((self.baud,) if self.baud else ()) + _BAUDS
        tried = 0
        while not (yield from self._hears(bauds[tried % len(bauds)])):
            tried += 1
            if tried == len(bauds):
                self.problem = "no answer at any baud rate"
        self.problem = self.problem and "no fix"
        found = self.baud
        if found != _BAUD:
            yield from self._send(ubx.set_baud(_BAUD))
            yield from self._pause(250_000)  # until it has left the wire and taken effect
            if not (yield from self._hears(_BAUD)):
                self._open(found)  # not a u-blox, or its input is not wired
                self._sends_solutions = False
                return
        self._sends_solutions = yield from self._set(ubx.set_up_m10(self._period_ms))
        if not self._sends_solutions:
            yield from self._set_up_m8()

    def _set_up_m8(self) -> "Iterator[None]":
        if not (yield from self._set(ubx.set_airborne())):
            return
        self._sends_solutions = yield from self._set(ubx.set_message_rate(1, 7, 1))
        for sentence in (_GGA, _GLL, _GSA, _GSV, _RMC, _VTG):
            needed = sentence in (_GGA, _RMC) and not self._sends_solutions  # a u-blox 6
            yield from self._set(ubx.set_message_rate(0xF0, sentence, int(needed)))
        yield from self._set(ubx.set_period(self._period_ms))

    def _open(self, baud: int) -> None:
        self.baud = baud
        self._uart.init(baudrate=baud, rxbuf=_BUFFER_BYTES)  # stm32 forgets what is left out

    def _hears(self, baud: int) -> "Outcome":
        self._open(baud)
        yield from self._pause(100_000)  # for what arrived at the old rate to be read
        before, start_us = self.messages, self._now_us
        yield from self._send(ubx.frame(6, 0x08))  # a question, in case it says nothing unasked
        while self.messages == before and elapsed_us(self._now_us, start_us) < _LISTEN_US:
            yield
        return self.messages != before

    def _set(self, message: bytes) -> "Outcome":
        """Send a setting, twice if need be, and return whether it was accepted."""
        for _ in range(2):
            self.answer = 0
            yield from self._send(message)
            start_us = self._now_us
            while elapsed_us(self._now_us, start_us) < _ANSWER_US:
                if abs(self.answer) == message[3] + 1:
                    return self.answer > 0
                yield
        return False

    def _send(self, message: bytes) -> "Iterator[None]":
        piece = max(1, self.baud // 4800) if self._blocking_writes else len(message)  # 2 ms
        while message:
            yield
            message = message[self._uart.write(message[:piece]) or 0 :]

    def _pause(self, duration_us: int) -> "Iterator[None]":
        start_us = self._now_us
        while elapsed_us(self._now_us, start_us) < duration_us:
            yield
