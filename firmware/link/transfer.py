"""The mission protocol, for missions and fences. An upload counts only once all of it is in."""

from firmware.events import INFO
from firmware.guidance.mission import MAX_ITEMS, WAYPOINT, Item, Mission
from firmware.link import items
from firmware.link import messages as m
from firmware.link.session import Session
from firmware.link.upload import FENCE, MISSION, Upload
from firmware.safety import fence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.storage import Storage

_RECORD = "numbering"
_EVERY_KIND = 255
_LIMITS = (MAX_ITEMS + 1, fence.MAX_ITEMS)  # home takes no room
_GO_THERE = 2  # ArduPilot's tools put this in an item's `current` to fly there at once
_CHANGE_HEIGHT = 3
_RETRY_MS = 500
_MOST_REQUESTS = 30


class Transfer:
    def __init__(self, session: Session) -> None:
        self.upload: Upload | None = None  # the one under way
        self._session = session
        self._view, self._commands, self._outbox = session.view, session.commands, session.outbox
        self._kept = [Upload(kind, 0, Mission()) for kind in (MISSION, FENCE)]
        self._partner = (0, 0)
        self._asked_ms = self._requests = 0
        self._request = m.MISSION_REQUEST_INT
        self._ending: tuple = ()  # the last upload's last item, and our answer to it
        self._unsaved = False

    def restore(self, storage: "Storage") -> None:
        """Call once the mission is back, so that its items keep their numbers over a restart."""
        self._stored(MISSION).adopt(storage.read(_RECORD) or b"")

    def save(self, storage: "Storage") -> None:
        if self._unsaved:
            storage.write(_RECORD, self._stored(MISSION).to_record())
            self._unsaved = False

    def first_number(self) -> int:
        """What the ground station calls the mission's first item."""
        kept = self._kept[MISSION]
        if kept.mission is self._view.mission:
            return kept.first_number
        return int(self._session.as_arduplane and len(self._view.mission) > 0)

    def index_of(self, number: int) -> int:
        """Home stands for the first item."""
        return number - self.first_number() if number else 0

    def retry(self) -> None:
        """Call while an upload is under way."""
        if self._session.now_ms - self._asked_ms < _RETRY_MS:
            return
        if self._requests < _MOST_REQUESTS:
            self._ask()
        else:
            self._end(items.CANCELLED, "upload timed out")

    def on_count(self, fields: tuple) -> None:
        count, _, _, kind = fields
        if kind > FENCE:  # there is no objection to having no rally points
            self._acknowledge(items.UNSUPPORTED if count else items.ACCEPTED, kind)
        elif count > _LIMITS[kind]:
            self._outbox.say(f"upload refused: over {_LIMITS[kind] - (kind == MISSION)} items")
            self._acknowledge(items.NO_SPACE, kind)
        else:
            self.upload = Upload(kind, count, Mission())
            self._partner = self._session.receiver.sender
            self._request = m.MISSION_REQUEST_INT
            self._go_on()

    def on_partial(self, fields: tuple) -> None:
        """The checks need all of a mission, and it is too much work for one update."""
        self._outbox.say("refused: whole missions only")
        self._acknowledge(items.UNSUPPORTED, fields[4])

    def on_float_item(self, fields: tuple) -> None:
        position = (items.to_units(fields[4], fields[8]), items.to_units(fields[5], fields[8]))
        self.on_item(fields[:4] + position + fields[6:])

    def on_item(self, fields: tuple) -> None:
        latitude, longitude, height_m, number, command, _, _, frame, current = fields[4:13]
        item = Item(command, latitude, longitude, height_m, fields[:4], frame)
        upload, sender, kind = self.upload, self._session.receiver.sender, fields[14]
        if current >= _GO_THERE:
            problem: str | None = "not supported"
            if current == _GO_THERE:
                problem = self._session.go_to(item)
            elif current == _CHANGE_HEIGHT:
                problem = self._session.change_height(item)
            if problem:
                self._outbox.say("refused: " + problem)
            self._acknowledge(items.INVALID if problem else items.ACCEPTED, kind)
        elif upload is None:
            if self._ending[:3] == (sender, kind, number):  # our answer was lost
                self._acknowledge(self._ending[3], kind)
        elif (sender, kind, number) == (self._partner, upload.kind, upload.received()):
            try:
                upload.add(item, fields[13], self._view.home_altitude_m())
            except items.Refusal as refusal:
                self._end(refusal.args[0], f"item {number}: {refusal.args[1]}")
            else:
                self._go_on()

    def on_ack(self, fields: tuple) -> None:
        if fields[2] == items.CANCELLED and self._session.receiver.sender == self._partner:
            self.upload, self._ending = None, ()

    def on_list(self, fields: tuple) -> None:
        kind = fields[2]
        count = self._stored(kind).count if kind <= FENCE else 0
        self._send(m.MISSION_COUNT, (count,), self._session.receiver.sender, (kind,))

    def on_float_request(self, fields: tuple) -> None:
        """The standard answers in integers. ArduPilot does not, and dronekit hears only floats."""
        self.on_request(fields, self._session.as_arduplane)

    def on_request(self, fields: tuple, in_floats: bool = False) -> None:
        number, _, _, kind = fields
        if kind <= FENCE and number < self._stored(kind).count:
            item, continues = self._stored(kind).read(number)
        elif kind == MISSION and not number and self._session.as_arduplane:
            item, continues = self._home_item(), True  # its tools read home even with no mission
        else:
            self._acknowledge(items.BAD_SEQUENCE, kind)
            return
        scale: float = 1
        if in_floats and items.is_on_the_map(item.command):
            scale = 0 if items.is_unset(item) else 1e-7  # to ArduPilot's tools, zero is no place
        place = (scale * item.latitude, scale * item.longitude, item.height_m)
        flying = self._view.item + self.first_number()
        self._send(
            m.MISSION_ITEM if in_floats else m.MISSION_ITEM_INT,
            item.params + place + (number, item.command),
            self._session.receiver.sender,
            (item.frame, kind == MISSION and number == flying, continues, kind),
        )

    def on_clear(self, fields: tuple) -> None:
        self.upload, self._ending = None, ()
        for kind in (MISSION, FENCE):
            if fields[2] in (kind, _EVERY_KIND):
                self._install(Upload(kind, 0, Mission()))
        self._acknowledge(items.ACCEPTED, fields[2])

    def on_set_current(self, fields: tuple) -> None:
        problem = self._commands.set_item(self.index_of(fields[0]), fields[0] == 0)
        if problem:
            self._outbox.say("refused: " + problem)

    def _stored(self, kind: int) -> Upload:
        mission = self._view.fence if kind == FENCE else self._view.mission
        kept = self._kept[kind]
        if kept.mission is not mission or kept.count != kept.received():  # it came another way
            kept = self._kept[kind] = Upload(kind, len(mission), mission)
            if kind == MISSION and self._session.as_arduplane and len(mission):
                kept.put_home_first(self._home_item())
        return kept

    def _home_item(self) -> Item:
        view = self._view
        origin, (north, east, _) = view.origin, view.home
        latitude, longitude = origin.to_global(north, east) if origin else (0, 0)
        return Item(WAYPOINT, latitude, longitude, view.home_altitude_m() or 0.0, frame=0)

    def _go_on(self) -> None:
        upload, self._requests = self.upload, 0
        assert upload
        if upload.received() < upload.count:
            self._ask()
            return
        problem = self._install(upload)
        self._end(items.INVALID if problem else items.ACCEPTED, problem)

    def _ask(self) -> None:
        assert self.upload
        number = self.upload.received()
        if number == 0 and self._requests > 2:  # older tools answer only the older request
            older = self._request == m.MISSION_REQUEST
            self._request = m.MISSION_REQUEST_INT if older else m.MISSION_REQUEST
        self._asked_ms = self._session.now_ms
        self._requests += 1
        self._send(self._request, (number,), self._partner, (self.upload.kind,))

    def _install(self, upload: Upload) -> str | None:
        if upload.kind == MISSION:
            self._commands.replace_mission(upload.mission)
            self._unsaved = True
        else:
            problem = self._commands.replace_fence(upload.mission)
            if problem:
                return problem
        self._kept[upload.kind] = upload
        for note in upload.notes:
            self._outbox.say(note, INFO)
        return None

    def _end(self, result: int, problem: str | None) -> None:
        upload, self.upload = self.upload, None
        assert upload
        if problem:
            self._outbox.say(problem)
        last = min(upload.received(), upload.count - 1)
        self._ending = (self._partner, upload.kind, last, result)
        self._send(m.MISSION_ACK, (), self._partner, (result, upload.kind))

    def _acknowledge(self, result: int, kind: int) -> None:
        self._send(m.MISSION_ACK, (), self._session.receiver.sender, (result, kind))

    def _send(self, message: int, before: tuple, target: tuple, after: tuple) -> None:
        self._outbox.replies.append((message,) + before + target + after)
