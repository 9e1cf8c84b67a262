"""COMMAND_LONG and COMMAND_INT. Every one is answered, and a refusal says why."""

from firmware import modes
from firmware.guidance import mission
from firmware.guidance.mission import Item
from firmware.guidance.phases import GROUND
from firmware.link import dialects, items
from firmware.link import messages as m
from firmware.tuning import FITTED
from hal.outputs import MOTORS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from firmware.link.link import Link

_ACCEPTED, _DENIED, _UNSUPPORTED = 0, 2, 3  # MAV_RESULT
_NOT_OURS = "unsupported"  # a handler's answer that needs no explaining to the pilot
_FORCE = 21196
_PULSE_RANGE_US = (800, 2200)
_ARMING_FOLLOWS_MS = 5000
# MISSION_FLOAT, PARAM_FLOAT, MISSION_INT, COMMAND_INT, MAVLINK2, MISSION_FENCE, PARAM_ENCODE_C_CAST
_CAPABILITIES = 0b10_0110_0000_0000_1111
_VERSION = 0x00_01_00_00  # 0.1.0
_MODE_OF = {mission.RETURN: modes.RETURN, mission.LOITER: modes.HOLD}


class Commands:
    """Each handler takes the command as a mission item, and returns None or why it refuses."""

    def __init__(self, link: "Link") -> None:
        self._link = link
        self._autopilot = link.autopilot
        self._navigator = link.autopilot.navigator
        self._outbox = link.outbox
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
        if system in (0, self._link.system):
            problem = self._choose_mode(flags, number)
            self._answer(m.SET_MODE, problem)

    def home_altitude_m(self) -> float | None:
        estimator = self._autopilot.estimator
        return estimator.origin_altitude_m - self._navigator.home[2] if estimator.origin else None

    def go_to(self, item: Item, radius_m: float = 0.0) -> str | None:
        if items.is_unset(item):
            item.latitude = item.longitude = 0
        try:
            items.check_position(item, self._autopilot.estimator.origin)
            height_m = self._height_m(item)
        except items.Refusal as refusal:
            return refusal.args[1]
        return self._navigator.go_to(item.latitude, item.longitude, height_m, radius_m)

    def _obey(self, item: Item) -> None:
        handler = _HANDLERS.get(item.command, Commands._offer_to_payload)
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
            (m.COMMAND_ACK, command, result, 0, 0) + self._link.receiver.sender
        )

    def _is_px4(self) -> bool:
        return self._link.telemetry.dialect == dialects.PX4

    def _height_m(self, item: Item) -> float:
        if item.height_m != item.height_m:
            return 0.0
        return items.height_above_home(item, self.home_altitude_m())

    def _arm(self, item: Item) -> str | None:
        """Force can stop the motors in the air, but never gets past the arming checks."""
        supervisor = self._autopilot.supervisor
        wanted, self._takeoff_until_ms = self._link.now_ms < self._takeoff_until_ms, -1
        if item.params[0] == 0:
            return supervisor.disarm(force=item.params[1] == _FORCE)
        if item.params[0] != 1:
            return "param1 is 1 to arm or 0 to disarm"
        return supervisor.arm() or (self._navigator.take_off(self._takeoff_m) if wanted else None)

    def _check_arming(self, item: Item) -> str | None:
        supervisor = self._autopilot.supervisor
        problem = None if supervisor.armed else supervisor.arming_problem()
        if problem:
            self._outbox.say("not ready: " + problem)
        return None

    def _take_off(self, item: Item) -> str | None:
        self._takeoff_m = self._height_m(item)
        if not self._autopilot.supervisor.armed and self._is_px4():
            # QGroundControl arms a PX4 vehicle once its take-off has been accepted.
            self._takeoff_until_ms = self._link.now_ms + _ARMING_FOLLOWS_MS
            return None
        if self._navigator.mode == modes.TAKEOFF and self._navigator.phases.phase != GROUND:
            return None  # a repeat, because our answer was lost
        return self._navigator.take_off(self._takeoff_m)

    def _land(self, item: Item) -> str | None:
        if item.has_place() and not items.is_unset(item):
            return "it lands where it is: go there first"
        return self._navigator.set_mode(modes.LAND)

    def _return_or_hold(self, item: Item) -> str | None:
        if item.command == mission.LOITER and item.has_place() and not items.is_unset(item):
            return self.go_to(item, item.param(3))
        return self._navigator.set_mode(_MODE_OF[item.command])

    def _pause_or_continue(self, item: Item) -> str | None:
        return self._navigator.set_mode(modes.MISSION if item.param(1) else modes.HOLD)

    def _set_mode(self, item: Item) -> str | None:
        number, sub_mode = int(item.param(2)), int(item.param(3))
        if sub_mode or (self._is_px4() and number < 1 << 16):
            number = number << 16 | sub_mode << 24
        return self._choose_mode(int(item.param(1)), number)

    def _choose_mode(self, flags: int, number: int) -> str | None:
        dialect = dialects.PX4 if number >> 16 else dialects.ARDUPLANE
        mode = dialects.mode_numbered(number, dialect) if flags & 1 else None  # 1: a custom mode
        return "no such mode" if mode is None else self._navigator.set_mode(mode)

    def _set_standard_mode(self, item: Item) -> str | None:
        mode = dialects.mode_numbered(int(item.param(1)), dialects.STANDARD)
        return "no such mode" if mode is None else self._navigator.set_mode(mode)

    def _start_mission(self, item: Item) -> str | None:
        return self._navigator.start_mission(self._link.transfer.index_of(int(item.param(1))))

    def _set_item(self, item: Item) -> str | None:
        number = int(item.param(1))
        index = self._navigator.route.item if number == -1 else self._link.transfer.index_of(number)
        return self._navigator.set_item(index)

    def _reposition(self, item: Item) -> str | None:
        radius_m = min(abs(item.param(3)), items.FURTHEST_M)
        problem = self.go_to(item, -radius_m if item.param(4) == 1 else radius_m)
        if not problem and item.param(1) > 0:
            self._navigator.set_speed(item.param(1))
        return problem

    def _change_speed(self, item: Item) -> str | None:
        speed_m_s = item.param(2)
        if item.param(1) not in (0, 1):
            return "climb and sink rates are parameters"
        if speed_m_s > 0 or speed_m_s == -2:
            self._navigator.set_speed(speed_m_s)
        return "not a speed" if speed_m_s < 0 and speed_m_s not in (-1, -2) else None

    def _transition(self, item: Item) -> str | None:
        if item.param(1) not in (mission.TO_HOVER, mission.TO_WING):
            return "a transition is to 3 or 4"
        wing = item.param(1) == mission.TO_WING
        if wing and self._navigator.phases.phase == GROUND:
            return "not flying"
        return self._navigator.request_transition(wing)

    def _set_servo(self, item: Item) -> str | None:
        """Outputs count from 1, so the servos are 5 to 8. A pulse of 0 lets go."""
        autopilot, slot, pulse_us = self._autopilot, int(item.param(1)) - 1, int(item.param(2))
        if not MOTORS <= slot < SLOTS:
            return self._offer_to_payload(item)
        if autopilot.supervisor.armed and autopilot.tuning.build[FITTED + slot]:
            return "that servo is flying the aircraft"
        if pulse_us and not _PULSE_RANGE_US[0] <= pulse_us <= _PULSE_RANGE_US[1]:
            return "a pulse is 800 to 2200 us"
        autopilot.servo_overrides_us[slot] = pulse_us
        return None

    def _offer_to_payload(self, item: Item) -> str | None:
        payload = self._navigator.route.payload
        return None if item.command in items.PAYLOAD and payload and payload(item) else _NOT_OURS

    def _set_interval(self, item: Item) -> str | None:
        link = self._link
        done = link.streams.set_interval(int(item.param(1)), int(item.param(2)), link.now_ms)
        return None if done else _NOT_OURS

    def _get_interval(self, item: Item) -> str | None:
        message = int(item.param(1)) & 0xFFFF
        self._outbox.send(m.MESSAGE_INTERVAL, self._link.streams.interval_us(message), message)
        return None

    def _request_message(self, item: Item) -> str | None:
        message = _REQUESTS.get(item.command) or int(item.param(1))
        if message == m.AUTOPILOT_VERSION:
            self._outbox.send(message, _CAPABILITIES, 0, _VERSION)
        elif message == m.AVAILABLE_MODES:
            listed, wanted = dialects.selectable(self._link.telemetry.dialect), int(item.param(2))
            if not 0 <= wanted <= len(listed):
                return "no such mode"
            self._outbox.lists[message] = self._describe_modes(listed, wanted)
        elif not self._link.streams.hurry(message, self._link.now_ms):
            return _NOT_OURS
        return None

    def _describe_modes(self, listed: list[int], wanted: int) -> "Iterator[tuple]":
        for number, mode in enumerate(listed, 1):
            if wanted in (0, number):
                custom = dialects.NUMBERS[mode][self._link.telemetry.dialect]
                standard = dialects.NUMBERS[mode][dialects.STANDARD]
                name = modes.NAMES[mode].encode()
                advanced = mode in modes.DIRECT or mode == modes.GLIDE
                yield (m.AVAILABLE_MODES, custom, advanced, len(listed), number, standard, name)


# Older commands that each ask for one message.
_REQUESTS = {410: m.HOME_POSITION, 520: m.AUTOPILOT_VERSION}

# By MAV_CMD.
_HANDLERS = {
    mission.LOITER: Commands._return_or_hold,
    mission.RETURN: Commands._return_or_hold,
    mission.LAND: Commands._land,
    mission.VTOL_LAND: Commands._land,
    mission.TAKEOFF: Commands._take_off,
    mission.VTOL_TAKEOFF: Commands._take_off,
    mission.CHANGE_SPEED: Commands._change_speed,
    mission.TRANSITION: Commands._transition,
    176: Commands._set_mode,
    183: Commands._set_servo,
    192: Commands._reposition,
    193: Commands._pause_or_continue,
    224: Commands._set_item,
    262: Commands._set_standard_mode,
    300: Commands._start_mission,
    400: Commands._arm,
    401: Commands._check_arming,
    410: Commands._request_message,
    510: Commands._get_interval,
    511: Commands._set_interval,
    512: Commands._request_message,
    520: Commands._request_message,
}
