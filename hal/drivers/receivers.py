"""RC receivers: CRSF and SBUS. Only the newest frame matters, so only that one is decoded."""

from hal.clock import elapsed_us
from hal.drivers.window import Window
from hal.kernel import Bytes, Ints, kernel, to_int
from hal.sensors import RC_CHANNELS, Receiver
from hal.steps import sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from hal.drivers import Peripheral

_WINDOW_BYTES = 256
_REFILLS = 4  # at most, in one poll: more than CRSF's line carries in 20 ms
_SILENCE_US = 250_000

_CRSF_HEADER = b"\xc8\x18\x16"  # address, length, type: channels
_CRSF_BYTES = 26
_SBUS_BYTES = 25


@kernel
def unpack_channels(packed: Bytes, reading: Ints) -> None:
    """Sixteen 11-bit numbers, low bits first, to microseconds. Reads 23 bytes."""
    for channel in range(RC_CHANNELS):
        at, shift = divmod(11 * channel, 8)
        bits = to_int((packed[at] + 256 * packed[at + 1] + 65536 * packed[at + 2]) / (1 << shift))
        reading[channel] = to_int(880.5 + 0.625 * (bits - 2048 * to_int(bits / 2048)))


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ (0xD5 if crc & 0x80 else 0)) & 0xFF
    return crc


class _SerialReceiver(Receiver):
    def __init__(self, uart: "Peripheral") -> None:
        super().__init__()
        self.problem = "no signal"
        self._uart = uart
        self._window = Window(uart, _WINDOW_BYTES)
        self._packed = bytearray(23)  # the channels, then CRSF's checksum or SBUS's flags
        self._in_failsafe = False
        self.poll = sender(self._poll())  # type: ignore[assignment, method-assign]

    def _skip(self) -> None:
        """Pass over old frames to make room for newer ones."""
        raise NotImplementedError

    def _find_newest(self) -> bool:
        """Copy the newest sound frame to `_packed`, and consume every whole frame."""
        raise NotImplementedError

    def _catch_up(self) -> None:
        for _ in range(_REFILLS - 1):
            if self._window.end == _WINDOW_BYTES and self._uart.any():
                self._skip()
                self._window.refill()

    def _poll(self) -> "Generator[bool, int, None]":
        now_us = yield False
        window, refill, find_newest = self._window, self._window.refill, self._find_newest
        packed, reading, heard_us = self._packed, self.reading, 0
        while True:
            try:
                arrived = refill()
                if window.end == _WINDOW_BYTES:
                    self._catch_up()
            except OSError:
                self.errors += 1
                arrived = 0
            fresh = False
            if arrived and find_newest():
                heard_us, fresh = now_us, not self._in_failsafe
                self.problem = "" if fresh else "receiver in failsafe"
                if fresh:
                    unpack_channels(packed, reading)
            elif elapsed_us(now_us, heard_us) > _SILENCE_US:
                self.problem = "bytes but no channels" if arrived else "no signal"
            now_us = yield fresh


class Crsf(_SerialReceiver):
    """420,000 baud, 8N1. There is no failsafe flag: channel frames stop."""

    def __init__(self, uart: "Peripheral") -> None:
        super().__init__(uart)
        table = bytes(_crc_of_byte(byte) for byte in range(256))
        self._find_newest = self._search(table).__next__  # type: ignore[method-assign]

    def _skip(self) -> None:
        self._window.keep_last(3 * _CRSF_BYTES)

    def _search(self, crc_table: bytes) -> "Iterator[bool]":
        """Tries the last whole frame, and if that is damaged the one before."""
        window, packed = self._window, self._packed
        find_last, copy, keep_last = window.data.rfind, window.copy, window.keep_last
        while True:
            at, tries, crc = window.end - _CRSF_BYTES + 1, 2, 1
            while crc and tries and at > 0:
                at = find_last(_CRSF_HEADER, window.start, at + 2)
                if at < 0:
                    break
                copy(at + 3, packed)
                crc = crc_table[0x16]
                for byte in packed:
                    crc = crc_table[crc ^ byte]
                if crc:
                    self.errors += 1
                    tries -= 1
                else:
                    window.start = at + _CRSF_BYTES
            keep_last(_CRSF_BYTES - 1)
            yield not crc


class Sbus(_SerialReceiver):
    """100,000 baud, 8E2, inverted.

    There is no checksum, and a buffer hides the gaps between frames. So the driver locks on only
    where exactly one alignment makes two frames in a row, and lets go at the first misfit.
    """

    _locked = False

    def _is_frame(self, at: int) -> bool:
        data = self._window.data
        footer = data[at + 24]  # zero, or 0x04, 0x14, 0x24 or 0x34 from an SBUS2 receiver
        return data[at] == 0x0F and data[at + 23] < 0x10 and (not footer or footer & 0xCF == 4)

    def _skip(self) -> None:
        window = self._window
        window.start += max(0, (window.end - window.start) // _SBUS_BYTES - 3) * _SBUS_BYTES

    def _lock(self) -> None:
        window = self._window
        window.keep_last(3 * _SBUS_BYTES - 1)
        if window.end - window.start < 3 * _SBUS_BYTES - 1:
            return
        found, limit = 0, window.start + _SBUS_BYTES
        at = window.data.find(b"\x0f", window.start, limit)
        while at >= 0 and found < 2:
            if self._is_frame(at) and self._is_frame(at + _SBUS_BYTES):
                found += 1
                window.start = at
            at = window.data.find(b"\x0f", at + 1, limit)
        self._locked = found == 1

    def _find_newest(self) -> bool:
        window = self._window
        if not self._locked:
            self._lock()
        frames = (window.end - window.start) // _SBUS_BYTES
        if not (self._locked and frames):
            return False
        at = window.start + (frames - 1) * _SBUS_BYTES
        if not self._is_frame(at) or (frames > 1 and not self._is_frame(at - _SBUS_BYTES)):
            self.errors += 1
            self._locked = False
            window.keep_last(3 * _SBUS_BYTES - 1)
            return False
        window.copy(at + 1, self._packed)
        self._in_failsafe = bool(self._packed[22] & 0x08)
        window.start = at + _SBUS_BYTES
        return True
