"""Message signing: with a key set, only fresh frames from someone who has the key are heard."""

from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.storage import Storage

SIGNATURE_BYTES = 13  # a link's number, a timestamp of 6 bytes, and 6 bytes of SHA-256

_RECORD = "signing"
_VERSION = b"\x01"
_KEY_BYTES = 32
_TICKS_PER_MS = 100  # timestamps count 10 us
_OLDEST_FIRST_FRAME = 60_000 * _TICKS_PER_MS
_SAVE_AFTER = 10_000 * _TICKS_PER_MS
_MOST_STREAMS = 16


class Signing:
    def __init__(self) -> None:
        self.key = b""
        self.refusals = 0
        self.damaged = False  # the stored key was unreadable, so nothing can be trusted
        self._timestamp = 0
        self._streams: dict[tuple[int, int, int], int] = {}  # the last timestamp of each sender
        self._floor = 0  # nothing this old is heard, as it may have been heard before a restart
        self._obeyed = self._saved = 0  # the newest order's timestamp, and the one in storage
        self._heard = 0
        self._new_key = False

    def set_key(self, key: bytes, timestamp: int) -> None:
        """A key of zeros turns signing off."""
        self.key = key if any(key) else b""
        self._timestamp = self._obeyed = timestamp & 0xFFFF_FFFF_FFFF
        self._floor, self._streams, self._new_key = 0, {}, True

    def advance(self, elapsed_ms: int) -> None:
        self._timestamp += elapsed_ms * _TICKS_PER_MS

    def admits(self, frame: bytes, signed: bool) -> bool:
        if not (self.key or self.damaged):
            return True
        if signed and self.key and self._digest(frame[:-6]) == frame[-6:]:
            stream = (frame[5], frame[6], frame[-SIGNATURE_BYTES])
            timestamp = int.from_bytes(frame[-12:-6], "little")
            newcomer = max(self._floor, self._timestamp - _OLDEST_FIRST_FRAME)
            room = stream in self._streams or len(self._streams) < _MOST_STREAMS
            if room and timestamp > self._streams.get(stream, newcomer):
                self._streams[stream] = self._heard = timestamp
                self._timestamp = max(self._timestamp, timestamp)
                return True
        self.refusals += 1
        return False

    def note_order(self) -> None:
        """The frame last admitted changes something, so it must not work again after a restart."""
        self._obeyed = max(self._obeyed, self._heard)

    def sign(self, frame: bytearray, end: int) -> int:
        """Add a signature to frame[:end], and return the new end."""
        self._timestamp = (self._timestamp + 1) & 0xFFFF_FFFF_FFFF
        frame[end] = 0
        frame[end + 1 : end + 7] = self._timestamp.to_bytes(6, "little")
        frame[end + 7 : end + SIGNATURE_BYTES] = self._digest(memoryview(frame)[: end + 7])
        return end + SIGNATURE_BYTES

    def restore(self, storage: "Storage") -> None:
        self.damaged = True  # and stays so if reading raises
        record = storage.read(_RECORD)
        if not record:
            self.damaged = storage.is_damaged(_RECORD)
            return
        self.damaged = record[:1] != _VERSION or len(record) not in (7, 7 + _KEY_BYTES)
        if not self.damaged:
            self.key = bytes(record[7:])
            self._timestamp = int.from_bytes(record[1:7], "little")
            self._floor = self._obeyed = self._saved = self._timestamp

    def save(self, storage: "Storage") -> None:
        """Writes seldom, to spare the flash."""
        waited = self._obeyed > self._saved and self._timestamp - self._saved > _SAVE_AFTER
        if self._new_key or (self.key and waited):
            storage.write(_RECORD, _VERSION + self._obeyed.to_bytes(6, "little") + self.key)
            self._saved, self._new_key = self._obeyed, False

    def _digest(self, data: "bytes | memoryview") -> bytes:
        digest = sha256(self.key)
        digest.update(data)
        return digest.digest()[:6]
