"""Keeps the log's clock, and notices what has changed. The medium decides what to keep."""

from firmware.log import ulog
from firmware.log.conversions import SUMMED_US, average_imu
from firmware.log.topics import Topics
from firmware.parameters import LOG_RATE
from firmware.scheduler import period_s
from hal.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.autopilot import Autopilot
    from firmware.log.memory import MemoryLog
    from firmware.log.serial import SerialLog
    from firmware.storage import Storage

_LOG_HZ = 50
_LONGEST_STEP = 1 << 16


class Logger:
    """Streams to the board's serial logger. Without one, records to RAM while armed.

    Another part adds to the log by having `topics`, a tuple of `ulog.Topic`.
    """

    def __init__(self, autopilot: "Autopilot") -> None:
        self._autopilot = autopilot
        self._topics = Topics(autopilot)
        self._occasional = self._topics.occasional
        self._stamp = bytearray(ulog.STAMP_BYTES)  # microseconds, which do not wrap
        self._clock_us = 0  # the ticks that the stamp stands for
        self._averaged_us = -1
        self._logged = autopilot.parameters.values[:]
        self._revision = self._step = -1  # a sample is taken every `_step` updates, or never if 0
        self._countdown = self._event = 0
        self._all: list[ulog.Topic] = []
        self._medium: SerialLog | MemoryLog
        if autopilot.board.log_port:
            from firmware.log import serial

            self._medium = serial.SerialLog(autopilot, self._topics, self._stamp)
        else:
            from firmware.log import memory

            self._medium = memory.MemoryLog(autopilot, self._topics, self._stamp)

    @property
    def drops(self) -> int:
        """How many messages have been lost for want of room."""
        return self._medium.drops

    def update(self) -> None:
        if not self._all:
            self._start()
        medium = self._medium
        self._advance_clock()
        self.average_imu()
        if self._revision != self._autopilot.parameters.revision:
            self._note_parameters()
        if not medium.open:
            if not (self._step and medium.may_open()):
                self._event = self._autopilot.events.count
                return
            self._open()
        if self._step:
            self._note_changes()
            self._countdown -= 1
            if self._countdown <= 0:
                self._countdown = self._step
                self._topics.convert()
                if medium.sample():
                    self._topics.values[SUMMED_US] = 0
        medium.update()

    def average_imu(self) -> None:
        """Call in every tick, before or after `update`, so that the means miss no reading."""
        now_us = self._autopilot.scheduler.now_us
        if now_us != self._averaged_us:
            self._averaged_us = now_us
            average_imu(self._autopilot.sensing.measured, self._topics.values)

    def save(self, storage: "Storage") -> bool:
        """Write a little more of a recording that has ended. Returns whether any is left."""
        return self._medium.save(storage)

    def _start(self) -> None:
        """The other parts and the scheduler are made after this one."""
        autopilot, topics = self._autopilot, self._topics
        for part in autopilot.parts.values():
            self._occasional += getattr(part, "topics", ())
        self._all += topics.fast + topics.medium + topics.slow + topics.sensors + self._occasional
        for index, topic in enumerate(self._all):
            topic.number(index)

    def _open(self) -> None:
        self._logged = self._autopilot.parameters.values[:]
        self._medium.begin(ulog.definitions(bytes(self._stamp), self._all, self._logged[:]))
        self._topics.restart()
        self._countdown = 2  # by which time the IMU's means cover something

    def _advance_clock(self) -> None:
        """Byte by byte, since an integer of more than 30 bits would be allocated."""
        stamp, now_us = self._stamp, self._autopilot.scheduler.now_us
        carry = (now_us - self._clock_us) & TICKS_MASK
        self._clock_us = now_us
        index = 0
        while carry:
            total = stamp[index] + (carry & 0xFF)
            stamp[index] = total & 0xFF
            carry = (carry >> 8) + (total >> 8)
            index += 1

    def _note_parameters(self) -> None:
        parameters, logged = self._autopilot.parameters, self._logged
        rate_hz = parameters.values[LOG_RATE]
        update_s = period_s(_LOG_HZ, self._autopilot.tuning.rate_hz)
        self._step = max(round(1 / max(rate_hz * update_s, 1 / _LONGEST_STEP)), 1) if rate_hz else 0
        self._countdown = min(self._countdown, self._step)
        for index, value in enumerate(parameters.values if self._medium.open else ()):
            if value != logged[index]:
                if not self._medium.put(ulog.parameter_message(index, value)):
                    return
                logged[index] = value
        self._revision = parameters.revision

    def _note_changes(self) -> None:
        """What there is no room for now is offered again at the next update."""
        medium = self._medium
        if self._event != self._autopilot.events.count:
            self._note_event()
        self._topics.watch_status(medium.drops)
        for topic in self._occasional:
            if topic.fresh:
                topic.fresh = not medium.put_topic(topic)

    def _note_event(self) -> None:
        place, severity, text = self._autopilot.events.read(self._event)
        if self._medium.put(ulog.text_message(severity, self._stamp, text)):
            self._medium.drops += place - 1 - self._event
            self._event = place
