"""The ground link's task. An update does one thing: it checks a frame, obeys it or sends one.

A joystick's frames and offboard targets come too often for that, so each is checked and obeyed in
one update.
"""

from struct import pack_into

from firmware.events import ERROR, INFO
from firmware.link import messages as m
from firmware.link.commands import CommandProtocol
from firmware.link.condition import FullTelemetry
from firmware.link.downloads import Downloads
from firmware.link.frames import Receiver, Sender
from firmware.link.joystick import Joystick
from firmware.link.session import Session
from firmware.link.settings import Settings
from firmware.link.signing import Signing
from firmware.link.streams import Streams
from firmware.link.targets import Targets
from firmware.link.transfer import Transfer
from firmware.parameters import LINK_SYSTEM_ID
from firmware.safety import rules
from firmware.safety.commands import Commands
from firmware.view import View
from hal.clock import TICKS_MASK
from hal.ports import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from firmware.storage import Storage

_GROUND_STATION = 6  # MAV_TYPE
_BUSY_PERCENT = 80  # of the port's rate; a radio needs the rest for what comes the other way
_BURST_MILLIBYTES = 100_000
_MOST_REPLIES = 6  # with this many waiting, nothing more is heard
_OVERDUE_MS = 500  # telemetry this late goes ahead of replies
_LIST_OVERDUE_MS = 900  # and of a list, which somebody is waiting for the end of
_COMPLAINT_MS = 10_000
_NOT_ORDERS = (m.HEARTBEAT, m.REQUEST_DATA_STREAM, m.SYSTEM_TIME, m.TIMESYNC)
_RAW_SENSORS = 1  # MAV_DATA_STREAM
_YEAR_2020_US, _YEAR_2200_US = 1_577_836_800_000_000, 7_258_118_400_000_000


class Link:
    def __init__(self, view: View, commands: Commands, port: Port | None) -> None:
        if port is None:
            raise ValueError("the board has no port for the link")
        system = int(view.parameters[LINK_SYSTEM_ID])
        self._view = view
        self._commands = commands
        self._signing = Signing()
        self._handlers: dict[int, Callable[[tuple], None]] = {}
        self.receiver = Receiver(port, self._signing, self._handlers)
        self._sender = Sender(port, self._signing, system)
        self._session = session = Session(view, commands, self.receiver, system)
        self.outbox = session.outbox
        self.transfer = transfer = Transfer(session)
        self.telemetry = FullTelemetry(session, transfer, self._sender.payload)
        self.streams = Streams(self.telemetry)
        orders, settings = CommandProtocol(session, transfer, self.streams), Settings(session)
        targets, joystick = Targets(session), Joystick(session)
        self.downloads = downloads = Downloads(session)
        self._orders = orders
        self._handlers.update(
            {
                m.HEARTBEAT: self._on_heartbeat,
                m.REQUEST_DATA_STREAM: self._on_stream_request,
                m.SETUP_SIGNING: self._on_key,
                m.COMMAND_LONG: orders.on_long,
                m.COMMAND_INT: orders.on_int,
                m.SET_MODE: orders.on_set_mode,
                m.PARAM_REQUEST_LIST: settings.on_list,
                m.PARAM_REQUEST_READ: settings.on_read,
                m.PARAM_SET: settings.on_set,
                m.MISSION_COUNT: transfer.on_count,
                m.MISSION_ITEM: transfer.on_float_item,
                m.MISSION_ITEM_INT: transfer.on_item,
                m.MISSION_ACK: transfer.on_ack,
                m.MISSION_REQUEST_LIST: transfer.on_list,
                m.MISSION_REQUEST: transfer.on_float_request,
                m.MISSION_REQUEST_INT: transfer.on_request,
                m.MISSION_CLEAR_ALL: transfer.on_clear,
                m.MISSION_SET_CURRENT: self._on_set_current,
                m.MISSION_REQUEST_PARTIAL_LIST: transfer.on_partial,
                m.MISSION_WRITE_PARTIAL_LIST: transfer.on_partial,
                m.AUTOPILOT_VERSION_REQUEST: orders.on_version_request,
                m.SYSTEM_TIME: self._on_time,
                m.TIMESYNC: self._on_time_sync,
                m.SET_POSITION_TARGET_LOCAL_NED: targets.on_local,
                m.SET_POSITION_TARGET_GLOBAL_INT: targets.on_global,
                m.SET_ATTITUDE_TARGET: targets.on_attitude,
                m.MANUAL_CONTROL: joystick.on_axes,
                m.RC_CHANNELS_OVERRIDE: joystick.on_override,
                m.LOG_REQUEST_LIST: downloads.on_list,
                m.LOG_REQUEST_DATA: downloads.on_request,
                m.LOG_ERASE: downloads.on_erase,
                m.LOG_REQUEST_END: downloads.on_end,
                m.FILE_TRANSFER_PROTOCOL: downloads.on_ftp,
            }
        )
        self._bytes_per_s = port.bytes_per_s * _BUSY_PERCENT // 100
        self.update = self._update(view.clock.now_us).__next__

    def restore(self, storage: "Storage") -> None:
        self.downloads.storage = storage
        self._signing.restore(storage)
        if self._signing.damaged:
            self._view.events.post(ERROR, "signing key unreadable: the link is locked")
        self._view.refresh()
        self.transfer.restore(storage)

    def save(self, storage: "Storage") -> None:
        """Call often while disarmed. It writes only when there is something new to keep."""
        self._signing.save(storage)
        self.transfer.save(storage)

    def _update(self, counted_us: int) -> "Iterator[None]":
        """`counted_us` is the time that `now_ms` stands for."""
        view, clock, session = self._view, self._view.clock, self._session
        receiver, signing, replies = self.receiver, self._signing, self.outbox.replies
        listen, flush, report_change = receiver.poll, self._sender.flush, self._changes().__next__
        send, bytes_per_s = self._send().__next__, self._bytes_per_s
        revision, listened = -1, False
        millibytes = 0  # that may be sent now
        while True:
            elapsed_ms = ((clock.now_us - counted_us) & TICKS_MASK) // 1000
            counted_us = (counted_us - TICKS_MASK - 1 + 1000 * elapsed_ms) & TICKS_MASK
            session.now_ms += elapsed_ms
            millibytes += (elapsed_ms if elapsed_ms < 100 else 100) * bytes_per_s
            if millibytes > _BURST_MILLIBYTES:
                millibytes = _BURST_MILLIBYTES
            if signing.key:
                signing.advance(elapsed_ms)
            if revision != view.parameter_revision:
                revision = view.parameter_revision
                self.telemetry.read_parameters()
            if receiver.message >= 0:
                self._dispatch()
            else:
                # A turn to send follows each turn to listen, so that a flood cannot silence it.
                crowded = replies and len(replies) >= _MOST_REPLIES
                listened = not (listened or crowded) and listen()
                if listened and receiver.message in m.STREAMED:
                    self._dispatch()
                elif not listened and flush() and millibytes > 0:
                    report_change()
                    millibytes -= 1000 * send()
            yield

    def _dispatch(self) -> None:
        message, fields = self.receiver.message, self.receiver.fields
        self.receiver.message = -1
        at = m.LAYOUTS[message][2]
        if at == m.UNTARGETED or (
            fields[at] in (0, self._session.system) and fields[at + 1] in (0, m.COMPONENT)
        ):
            if message not in _NOT_ORDERS:
                self._signing.note_order()
            self._handlers[message](fields)
            if message != m.HEARTBEAT and message not in m.STREAMED:
                self._view.refresh()  # so that the answer and the next message see what it did

    def _changes(self) -> "Iterator[None]":
        """Each step passes on one thing that has changed."""
        view, events, session = self._view, self._view.events, self._session
        outbox, transfer, signing = self.outbox, self.transfer, self._signing
        replies, announced, reached = outbox.replies, -1, -1
        event = refusals = complain_ms = 0
        while True:
            situation = view.item << 8 | view.mode << 4 | view.phase << 1 | view.armed
            if situation != announced:
                announced = situation
                self._announce()
            if replies and len(replies) > _MOST_REPLIES:
                pass
            elif event != events.count:
                event, severity, text = events.read(event)
                outbox.say(text, severity)
            elif reached != view.reached:
                reached = view.reached
                if reached >= 0:
                    outbox.send(m.MISSION_ITEM_REACHED, reached + transfer.first_number())
            elif transfer.upload is not None:
                transfer.retry()
            elif 0 < self._orders.restart_ms <= session.now_ms:
                self._orders.restart_ms = 0
                self._commands.restart()
            elif refusals != signing.refusals and session.now_ms >= complain_ms:
                refusals, complain_ms = signing.refusals, session.now_ms + _COMPLAINT_MS
                outbox.say("refused: unsigned, wrongly signed or replayed")
            yield

    def _announce(self) -> None:
        for message in (m.HEARTBEAT, m.EXTENDED_SYS_STATE, m.MISSION_CURRENT, m.CURRENT_MODE):
            self.streams.hurry(message, self._session.now_ms)

    def _send(self) -> "Iterator[int]":
        """Each step sends a frame if one is due, and yields its size."""
        replies, lists = self.outbox.replies, self.outbox.lists
        streams, fill = self.streams, self.streams.fill
        payload, seal, flush = self._sender.payload, self._sender.seal, self._sender.flush
        replied = False
        while True:
            now_ms, due_ms = self._session.now_ms, streams.first_due_ms
            message, size = -1, 0
            overdue = now_ms - due_ms >= (_LIST_OVERDUE_MS if lists else _OVERDUE_MS)
            # On a slow radio telemetry is always overdue, so then the two take turns.
            replied = bool(replies or lists) and not (overdue and replied)
            if replied:
                message = self._fill_reply()
            elif due_ms <= now_ms:
                pack_into("<48s", payload, 0, b"")
                message = fill(now_ms)
            if message >= 0:
                size = seal(message)
                flush()
            yield size

    def _fill_reply(self) -> int:
        reply = self.outbox.take()
        if reply is None:
            return -1
        pack_into(m.LAYOUTS[reply[0]][1], self._sender.payload, 0, *reply[1:])
        return reply[0]

    def _on_heartbeat(self, fields: tuple) -> None:
        if fields[1] == _GROUND_STATION:
            self._commands.note_heartbeat()

    def _on_time(self, fields: tuple) -> None:
        if _YEAR_2020_US < fields[0] < _YEAR_2200_US:
            self._session.boot_unix_us = fields[0] - 1000 * self._session.now_ms
            self._commands.set_date(fields[0], self._view.clock.now_us)

    def _on_time_sync(self, fields: tuple) -> None:
        if not fields[0]:  # a question, and not another system's answer
            self.outbox.send(m.TIMESYNC, 1_000_000 * self._session.now_ms, fields[1])

    def _on_set_current(self, fields: tuple) -> None:
        self.transfer.on_set_current(fields)
        self.streams.hurry(m.MISSION_CURRENT, self._session.now_ms)

    def _on_stream_request(self, fields: tuple) -> None:
        rate_hz, _, _, group, start = fields
        if group == _RAW_SENSORS:  # it asks again and again, so also after our restart
            self._session.note_planner()
        self.streams.set_group(group, rate_hz if start else 0, self._session.now_ms)

    def _on_key(self, fields: tuple) -> None:
        problem = self._commands.refusal(rules.SET_KEY)
        if problem:
            self.outbox.say("refused: " + problem)
            return
        self._signing.set_key(fields[3], fields[0])
        self._view.events.post(INFO, "signing on" if self._signing.key else "signing off")
