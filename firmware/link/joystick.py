"""MANUAL_CONTROL and RC_CHANNELS_OVERRIDE. They move the four sticks, and never a switch."""

from firmware import radio
from firmware.link.session import Session

_NO_AXIS = 0x7FFF
_RELEASED, _UNCHANGED = 0, 0xFFFF
_FORGOTTEN_MS = 1000  # "unchanged" must not bring back an old throttle
_SHORTEST_US, _LONGEST_US = 800, 2200


class Joystick:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._pulses_us = [_RELEASED] * radio.STICKS.size
        self._heard_ms = 0

    def on_axes(self, fields: tuple) -> None:
        """The throttle runs from 0 to 1000, and the others from -1000."""
        session = self._session
        if fields[5] not in (0, session.system):
            return
        pitch, roll, throttle, yaw = [0 if axis == _NO_AXIS else axis for axis in fields[:4]]
        if fields[2] == _NO_AXIS or max(abs(pitch), abs(roll), abs(throttle), abs(yaw)) > 1100:
            session.complain("a joystick needs a throttle, and axes within 1000")
        else:
            sticks = (roll / 1000, pitch / 1000, throttle / 500 - 1, yaw / 1000)
            session.commands.move_joystick(sticks)

    def on_override(self, fields: tuple) -> None:
        """A stick that is released is centred, but releasing the throttle lets go of them all."""
        session = self._session
        if session.now_ms - self._heard_ms > _FORGOTTEN_MS:
            self._pulses_us = [_RELEASED] * radio.STICKS.size
        self._heard_ms = session.now_ms
        pulses_us = [
            old if new == _UNCHANGED else new for old, new in zip(self._pulses_us, fields[:4])
        ]
        if any([pulse and not _SHORTEST_US <= pulse <= _LONGEST_US for pulse in pulses_us]):
            session.complain("a pulse is 800 to 2200 us")
            return
        held, self._pulses_us = self._pulses_us[radio.THROTTLE], pulses_us
        if pulses_us[radio.THROTTLE] != _RELEASED:
            sticks = [(pulse - 1500) / 500 if pulse else 0.0 for pulse in pulses_us]
            if session.as_arduplane:  # where a long pulse is the stick pulled back
                sticks[radio.PITCH] *= -1
            session.commands.move_joystick(tuple(sticks))
        elif held:
            session.commands.move_joystick(None)
        elif any(pulses_us):
            session.complain("an override needs channel 3, the throttle")
