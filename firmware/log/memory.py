"""A log kept in RAM while armed, since writing to flash would stall the flight loop.

The buffer never fills. It holds an outline of the whole flight, its last seconds in full, notes of
events and changes, and any sweeps. These are merged by time when it is saved.
"""

import struct
from io import BytesIO

from firmware.control.sweep import CHANNEL
from firmware.events import WARNING
from firmware.log.conversions import convert_fix, find_stillness
from firmware.log.files import write_log
from firmware.log.kept_sweeps import KeptSweeps
from firmware.log.ulog import STAMP_BYTES, Topic, dropout_message
from hal.kernel import ints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from firmware.log.topics import Topics
    from firmware.storage import Storage
    from firmware.view import View

    Timed = Iterator[tuple[int, bytes]]  # messages, with their times in order

OUTLINE_ROWS = 121  # must be odd: see `MemoryLog.sample`
RECENT_ROWS = 60
_PAGE_BYTES = 1600
_STILL_ROWS = 10
_LINGER_UPDATES = 25  # after disarming, for the last events


def _reserve(size: int) -> BytesIO:
    """Keep `size` to a page: importing leaves a board's heap with no large gaps."""
    stream = BytesIO()
    stream.seek(size - 1)
    stream.write(b"\0")
    return stream


class _Rows:
    """Slots that each hold a time and the bare values of some topics.

    A source that is `bytes` cannot change, so it takes no room. One that is shared is kept once.
    """

    def __init__(self, topics: tuple[Topic, ...], slots: int, stamp: bytearray) -> None:
        self._topics = topics
        self._slots = slots
        self._sources = [stamp]
        for topic in topics:
            for source in topic.sources:
                if not (isinstance(source, bytes) or id(source) in map(id, self._sources)):
                    self._sources.append(source)
        self._size = sum([len(bytes(source)) for source in self._sources])
        self._per_page = per_page = _PAGE_BYTES // self._size
        self._pages = [
            _reserve(min(per_page, slots - n) * self._size) for n in range(0, slots, per_page)
        ]

    def _find(self, row: int) -> BytesIO:
        slot = row % self._slots
        stream = self._pages[slot // self._per_page]
        stream.seek(slot % self._per_page * self._size)
        return stream

    def put(self, row: int) -> None:
        stream = self._find(row)
        for source in self._sources:
            stream.write(source)

    def read(self, rows: range) -> "Timed":
        for row in rows:
            stream = self._find(row)
            kept = {id(source): stream.read(len(bytes(source))) for source in self._sources}
            stamp, pieces = kept[id(self._sources[0])], []
            for topic in self._topics:
                pieces += [topic.head, stamp] + [kept.get(id(x), x) for x in topic.sources]
            yield struct.unpack("<Q", stamp)[0], b"".join(pieces)


class _Notes:
    """Whole messages on three pages. The first is kept, and the others are overwritten in turn."""

    def __init__(self, stamp: bytearray) -> None:
        self._stamp = stamp
        self._pages = [_reserve(_PAGE_BYTES) for _ in range(3)]
        self._writers = [page.write for page in self._pages]
        self.clear()

    def clear(self) -> None:
        self.lost = self._page = self._used = 0
        self._counts = [0, 0, 0]

    def add(self, size: int) -> "Callable[[Any], int]":
        """Make room for a message of this size, and return the function that writes it."""
        size += STAMP_BYTES
        if self._used + size > _PAGE_BYTES:
            self._page = 1 + self._page % 2
            self.lost += self._counts[self._page]
            self._used = self._counts[self._page] = 0
        self._pages[self._page].seek(self._used)
        self._pages[self._page].write(self._stamp)
        self._used += size
        self._counts[self._page] += 1
        return self._writers[self._page]

    def read(self) -> "Timed":
        time_us = 0
        for page in (0, 2, 1) if self._page == 1 else (0, 1, 2):
            stream = self._pages[page]
            stream.seek(0)
            for index in range(self._counts[page]):
                before_us = time_us
                time_us, size, kind = struct.unpack("<QHB", stream.read(STAMP_BYTES + 3))
                if self.lost and index == 0 and page == 3 - self._page:
                    yield before_us, dropout_message((time_us - before_us) // 1000)
                yield time_us, struct.pack("<HB", size, kind) + stream.read(size)


class MemoryLog:
    def __init__(self, view: "View", topics: "Topics", stamp: bytearray) -> None:
        self.open = False
        self.drops = 0
        self._view = view
        self._topics = topics
        self._stamp = stamp
        everything = topics.fast + topics.medium + topics.slow + topics.sensors
        kept = tuple([topic for topic in everything if topic not in topics.for_tuning])
        self._recent = _Rows(kept, RECENT_ROWS, stamp)
        self._outline = _Rows(topics.outline, OUTLINE_ROWS, stamp)
        self._notes = _Notes(stamp)
        self._sweeps = KeptSweeps()
        self._still = ints(1)
        self._samples = self._recent_rows = self._stride = self._linger = 0
        self._definitions: Iterator[bytes] | None = None  # of a recording that is not yet saved
        self._saving: Iterator[None] | None = None

    def may_open(self) -> bool:
        return self._view.armed

    def begin(self, definitions: "Iterator[bytes]") -> None:
        if self._saving:
            self._view.events.post(WARNING, "armed before the last log was saved")
        self.open = True
        self._definitions, self._saving = definitions, None
        self._samples = self._recent_rows = self._still[0] = self.drops = 0
        self._stride = 1
        self._notes.clear()
        self._sweeps = KeptSweeps()

    def put(self, message: bytes) -> bool:
        self._add_note(len(message))(message)
        return True

    def put_topic(self, topic: Topic) -> bool:
        write = self._add_note(len(topic.head) + STAMP_BYTES + topic.size)
        topic.write(write, self._stamp)
        return True

    def put_sweep(self, stamp: bytearray, row: bytearray) -> None:
        self._sweeps.put(int(self._view.sweep[CHANNEL]), stamp, row)

    def sample(self) -> bool:
        """When the outline is full its stride doubles. With an odd number of slots, the new rows
        then fall on just those slots whose rows the longer stride leaves out.
        """
        view, values = self._view, self._topics.values
        if self._samples == OUTLINE_ROWS * self._stride:
            self._stride *= 2
        if self._samples % self._stride == 0:
            self._outline.put(self._samples)
        self._samples += 1
        # A wreck may lie armed for a while, and that must not push out how it came down.
        find_stillness(view.state, values, self._still)
        self._recent_rows += self._still[0] <= _STILL_ROWS
        convert_fix(view.fix, values)
        self._recent.put(self._recent_rows - 1)
        return True

    def update(self) -> None:
        if self._view.armed:
            self._linger = _LINGER_UPDATES
        else:
            self._linger -= 1
            self.open = self._linger > 0

    def save(self, storage: "Storage") -> bool:
        if self._view.armed or not self._definitions:
            return False
        if not self.open:
            self._saving = self._saving or write_log(
                storage, self._messages(self._definitions), self._view.events
            )
            for _ in self._saving:
                return True
            self._definitions = self._saving = None
            self._sweeps = KeptSweeps()
        return self.open

    def _add_note(self, size: int) -> "Callable[[Any], int]":
        lost = self._notes.lost
        write = self._notes.add(size)
        self.drops += self._notes.lost - lost
        return write

    def _messages(self, definitions: "Iterator[bytes]") -> "Iterator[bytes]":
        yield from definitions
        last = self._recent_rows
        sources = [
            self._notes.read(),
            self._sweeps.read(self._topics.sweep.head),
            self._recent.read(range(max(last - RECENT_ROWS, 0), last)),
            self._outline.read(range(0, self._samples, self._stride)),
        ]
        heads = [_next(source) for source in sources]
        row_us = -1
        while any(heads):
            time_us, index = min([(head[0], n) for n, head in enumerate(heads) if head])
            if index < 2 or time_us != row_us:  # a recent row has all that the outline's has
                yield heads[index][1]
            if index >= 2:
                row_us = time_us
            heads[index] = _next(sources[index])


def _next(source: "Timed") -> tuple:
    for item in source:
        return item
    return ()
