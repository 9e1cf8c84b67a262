"""COMMAND_LONG and COMMAND_INT. Every one is answered, and a refusal says why."""

from firmware import VERSION, modes
from firmware.events import INFO
from firmware.guidance import mission
from firmware.guidance.mission import Item
from firmware.link import dialects, items, selection
from firmware.link import messages as m
from firmware.link.session import Session
from firmware.link.streams import Streams
from firmware.link.transfer import Transfer
from firmware.safety import rules
from hal.outputs import MOTORS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_ACCEPTED, _DENIED, _UNSUPPORTED = 0, 2, 3  # MAV_RESULT
_NOT_OURS = "unsupported"  # a handler's answer that needs no explaining to the pilot
_FORCE = 21196
_ARMING_FOLLOWS_MS = 5000
# MISSION_FLOAT, PARAM_FLOAT, MISSION_INT, COMMAND_INT, MAVLINK2, MISSION_FENCE, PARAM_ENCODE_C_CAST
# and both kinds of SET_POSITION_TARGET
_CAPABILITIES = 0b10_0110_0001_1000_1111
_VERSION = VERSION[0] << 24 | VERSION[1] << 16 | VERSION[2] << 8
# Tools hold features back from an old PX4 or ArduPlane, and warn of it. Neither has a release 99.
_PX4_VERSION, _ARDUPLANE_VERSION = 0x01_63_00_FF, 0x04_63_00_FF
_RESTART_MS = 1000  # for the answer to go out, and what has changed to be stored
_EVERY_FENCE = 7  # FENCE_TYPE: the ceiling, the circle and the polygons
_HOME_HEIGHT_M = 20.0  # a map's height and the GPS's may differ by this much
_ASKED_UNPROMPTED = range(500, 530)  # tools probe with these, and a pilot need not hear of it
_MODE_OF = {mission.RETURN: modes.RETURN, mission.LOITER: modes.HOLD}


class CommandProtocol:
    """Each handler takes the command as a mission item, and returns None or why it refuses."""

    def __init__(self, session: Session, transfer: Transfer, streams: Streams) -> None:
        self._session = session
        self._view, self._commands, self._outbox = session.view, session.commands, session.outbox
        self._transfer = transfer
        self._streams = streams
        self.restart_ms = 0  # when a restart is due, if one has been accepted
        self._takeoff_m = 0.0
        self._takeoff_until_ms = -1

    def on_long(self, fields: tuple) -> None:
        """With no frame to go by, heights are above sea level, but for ArduPilot's take-off."""
        command, frame = fields[7], items.NO_FRAME
        if items.is_on_the_map(command):
            relative = command in mission.TAKEOFFS and not self._is_px4()
            frame = mission.ABOVE_HOME_FRAME if relative else mission.ABOVE_SEA_FRAMES[0]
        latitude, longitude = items.to_units(fields[4], command), items.to_units(fields[5], command)
        self._obey(Item(command, latitude, longitude, fields[6], fields[:4], frame))

    def on_int(self, fields: tuple) -> None:
        self._obey(Item(fields[7], fields[4], fields[5], fields[6], fields[:4], fields[10]))

    def on_set_mode(self, fields: tuple) -> None:
        number, system, flags = fields
        if system in (0, self._session.system):
            problem = selection.choose_mode(self._session, flags, number)
            self._answer(m.SET_MODE, problem)

    def on_version_request(self, fields: tuple) -> None:
        claimed = _PX4_VERSION if self._is_px4() else _VERSION
        claimed = _ARDUPLANE_VERSION if self._session.as_arduplane else claimed
        self._outbox.send(m.AUTOPILOT_VERSION, _CAPABILITIES, 0, claimed, _VERSION)

    def _obey(self, item: Item) -> None:
        handler = _HANDLERS.get(item.command, CommandProtocol._offer_to_payload)
        try:
            # Intervals in microseconds are the largest values that any command has a use for.
            sane = not any(abs(value) > 4e9 for value in item.params)
            problem = handler(self, item) if sane else "a parameter is too large"
        except items.Refusal as refusal:
            problem = refusal.args[1]
        self._answer(item.command, problem)

    def _answer(self, command: int, problem: str | None) -> None:
        result = _UNSUPPORTED if problem is _NOT_OURS else _DENIED if problem else _ACCEPTED
        if problem and result == _DENIED:
            self._outbox.say("refused: " + problem)
        self._outbox.replies.append(
            (m.COMMAND_ACK, command, result, 0, 0) + self._session.receiver.sender
        )

    def _is_px4(self) -> bool:
        return self._session.dialect == dialects.PX4

    def _arm(self, item: Item) -> str | None:
        """Force can stop the motors in the air, but never gets past the arming checks."""
        wanted, self._takeoff_until_ms = self._session.now_ms < self._takeoff_until_ms, -1
        if item.params[0] == 0:
            return self._commands.disarm(force=item.params[1] == _FORCE)
        if item.params[0] != 1:
            return "param1 is 1 to arm or 0 to disarm"
        return self._commands.arm() or (
            self._commands.take_off(self._takeoff_m) if wanted else None
        )

    def _check_arming(self, item: Item) -> str | None:
        problem = None if self._view.armed else self._commands.arming_problem()
        if problem:
            self._outbox.say("not ready: " + problem)
        return None

    def _take_off(self, item: Item) -> str | None:
        self._takeoff_m = self._session.height_m(item)
        if not self._view.armed and self._is_px4():
            # QGroundControl arms a PX4 vehicle once its take-off has been accepted.
            self._takeoff_until_ms = self._session.now_ms + _ARMING_FOLLOWS_MS
            return None
        return self._commands.take_off(self._takeoff_m)

    def _land(self, item: Item) -> str | None:
        if item.has_place() and not items.is_unset(item):
            return "it lands where it is: go there first"
        return self._commands.set_mode(modes.LAND)

    def _return_or_hold(self, item: Item) -> str | None:
        if item.command == mission.LOITER and item.has_place() and not items.is_unset(item):
            return self._session.go_to(item, item.param(3))
        return self._commands.set_mode(_MODE_OF[item.command])

    def _pause_or_continue(self, item: Item) -> str | None:
        return self._commands.resume() if item.param(1) else self._commands.pause()

    def _set_mode(self, item: Item) -> str | None:
        number, sub_mode = int(item.param(2)), int(item.param(3))
        if sub_mode or (self._is_px4() and number < 1 << 16):
            number = number << 16 | sub_mode << 24
        from_mavsdk = item.params[3] != item.params[3]  # ArduPilot's tools leave zeros, not NaN
        return selection.choose_mode(self._session, int(item.param(1)), number, from_mavsdk)

    def _set_standard_mode(self, item: Item) -> str | None:
        mode = dialects.mode_numbered(int(item.param(1)), dialects.STANDARD)
        return "no such mode" if mode is None else self._commands.set_mode(mode)

    def _start_mission(self, item: Item) -> str | None:
        return self._commands.start_mission(self._transfer.index_of(int(item.param(1))))

    def _set_item(self, item: Item) -> str | None:
        number = int(item.param(1))
        index = self._view.item if number == -1 else self._transfer.index_of(number)
        if item.param(2) not in (0, 1):  # 1 resets the jumps
            return "param2 is 0 or 1"
        self._streams.hurry(m.MISSION_CURRENT, self._session.now_ms)
        return self._commands.set_item(index, item.param(2) == 1)

    def _change_height(self, item: Item) -> str | None:
        place = Item(mission.WAYPOINT, height_m=item.params[0], frame=int(item.param(2)))
        return self._session.change_height(place)

    def _go_around(self, item: Item) -> str | None:
        return self._commands.go_around(min(item.param(1), items.HIGHEST_M))

    def _set_home(self, item: Item) -> str | None:
        if item.param(1) == 1:
            return self._commands.move_home(0, 0)
        if item.param(1) or items.is_unset(item) or not (item.latitude or item.longitude):
            return "give a position, or 1 in param1"
        items.check_position(item, None)
        datum_m = self._view.home_altitude_m() if item.frame in mission.ABOVE_SEA_FRAMES else 0.0
        if item.height_m and abs(item.height_m - (datum_m or 0.0)) > _HOME_HEIGHT_M:
            return "it is over 20 m from home's height"
        return self._commands.move_home(item.latitude, item.longitude)

    def _enable_fence(self, item: Item) -> str | None:
        kinds = int(item.param(2)) or _EVERY_FENCE
        if item.params[0] not in (0, 1) or kinds & _EVERY_FENCE != _EVERY_FENCE:
            return "the whole fence is on or off"
        return self._commands.enable_fence(item.params[0] == 1)

    def _restart(self, item: Item) -> str | None:
        if not self._commands.restarter:
            self._outbox.say("refused: switch it off and on")
            return _NOT_OURS
        problem = (
            self._commands.refusal(rules.RESTART) if item.param(1) == 1 else "it can only restart"
        )
        if problem is None:
            self.restart_ms = self._session.now_ms + _RESTART_MS
        return problem

    def _send_banner(self, item: Item) -> str | None:
        """Mission Planner asks for this as it connects, and looks for "plane" in it."""
        session = self._session
        session.note_planner()
        name = "Tiltbody {}.{}.{}".format(*VERSION)
        self._outbox.say(name + ", as ArduPlane V4.99.0" * session.as_arduplane, INFO)
        if not (session.as_arduplane or self._is_px4()):
            self._outbox.say(selection.USE_ARDUPLANE)
        return None

    def _reposition(self, item: Item) -> str | None:
        radius_m = min(abs(item.param(3)), items.FURTHEST_M)
        problem = self._session.go_to(item, -radius_m if item.param(4) == 1 else radius_m)
        if not problem and item.param(1) > 0:
            self._commands.set_speed(item.param(1))
        return problem

    def _change_speed(self, item: Item) -> str | None:
        speed_m_s = item.param(2)
        if item.param(1) not in (0, 1):
            return "climb and sink rates are parameters"
        if speed_m_s > 0 or speed_m_s == -2:
            self._commands.set_speed(speed_m_s)
        return "not a speed" if speed_m_s < 0 and speed_m_s not in (-1, -2) else None

    def _transition(self, item: Item) -> str | None:
        if item.param(1) not in (mission.TO_HOVER, mission.TO_WING):
            return "a transition is to 3 or 4"
        return self._commands.request_transition(item.param(1) == mission.TO_WING)

    def _set_servo(self, item: Item) -> str | None:
        """Outputs count from 1, so the servos are 5 to 8."""
        slot = int(item.param(1)) - 1
        if not MOTORS <= slot < SLOTS:
            return self._offer_to_payload(item)
        return self._commands.set_servo(slot, int(item.param(2)))

    def _offer_to_payload(self, item: Item) -> str | None:
        acted = item.command in items.PAYLOAD and self._commands.offer_to_payload(item)
        if not (acted or item.command in _ASKED_UNPROMPTED):
            self._outbox.say(f"refused: command {item.command} is not supported")
        return None if acted else _NOT_OURS

    def _set_interval(self, item: Item) -> str | None:
        done = self._streams.set_interval(
            int(item.param(1)), int(item.param(2)), self._session.now_ms
        )
        return None if done else _NOT_OURS

    def _get_interval(self, item: Item) -> str | None:
        message = int(item.param(1)) & 0xFFFF
        self._outbox.send(m.MESSAGE_INTERVAL, self._streams.interval_us(message), message)
        return None

    def _request_message(self, item: Item) -> str | None:
        message = _REQUESTS.get(item.command) or int(item.param(1))
        if message == m.AUTOPILOT_VERSION:
            self.on_version_request(())
        elif message == m.AVAILABLE_MODES:
            listed, wanted = dialects.selectable(self._session.dialect), int(item.param(2))
            if self._session.as_arduplane:
                listed.remove(modes.OFFBOARD)
            if not 0 <= wanted <= len(listed):
                return "no such mode"
            self._outbox.lists[message] = self._describe_modes(listed, wanted)
        elif not self._streams.hurry(message, self._session.now_ms):
            return _NOT_OURS
        return None

    def _describe_modes(self, listed: list[int], wanted: int) -> "Iterator[tuple]":
        for number, mode in enumerate(listed, 1):
            if wanted in (0, number):
                numbers = dialects.NUMBERS[mode]
                custom, standard = numbers[self._session.dialect], numbers[dialects.STANDARD]
                name = modes.NAMES[mode].encode()
                advanced = mode in modes.DIRECT or mode == modes.GLIDE
                yield (m.AVAILABLE_MODES, custom, advanced, len(listed), number, standard, name)


# Older commands that each ask for one message.
_REQUESTS = {410: m.HOME_POSITION, 520: m.AUTOPILOT_VERSION}

# By MAV_CMD.
_HANDLERS = {
    mission.LOITER: CommandProtocol._return_or_hold,
    mission.RETURN: CommandProtocol._return_or_hold,
    mission.LAND: CommandProtocol._land,
    mission.VTOL_LAND: CommandProtocol._land,
    mission.TAKEOFF: CommandProtocol._take_off,
    mission.VTOL_TAKEOFF: CommandProtocol._take_off,
    mission.CHANGE_SPEED: CommandProtocol._change_speed,
    mission.TRANSITION: CommandProtocol._transition,
    176: CommandProtocol._set_mode,
    179: CommandProtocol._set_home,
    183: CommandProtocol._set_servo,
    186: CommandProtocol._change_height,
    191: CommandProtocol._go_around,
    192: CommandProtocol._reposition,
    193: CommandProtocol._pause_or_continue,
    207: CommandProtocol._enable_fence,
    224: CommandProtocol._set_item,
    246: CommandProtocol._restart,
    262: CommandProtocol._set_standard_mode,
    300: CommandProtocol._start_mission,
    400: CommandProtocol._arm,
    401: CommandProtocol._check_arming,
    410: CommandProtocol._request_message,
    510: CommandProtocol._get_interval,
    511: CommandProtocol._set_interval,
    512: CommandProtocol._request_message,
    520: CommandProtocol._request_message,
    42428: CommandProtocol._send_banner,
}
