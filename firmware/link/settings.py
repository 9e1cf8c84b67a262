"""The parameter protocol. Every parameter is a REAL32, which all ground stations read alike."""

from firmware.link import messages as m
from firmware.link.outbox import Outbox
from firmware.parameters import SERVO_REVERSE, TABLE, index_of
from hal.outputs import SERVOS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.autopilot import Autopilot

_REAL32 = 9


class Settings:
    def __init__(self, autopilot: "Autopilot", outbox: Outbox) -> None:
        self._autopilot = autopilot
        self._outbox = outbox

    def on_list(self, fields: tuple) -> None:
        self._outbox.lists[m.PARAM_VALUE] = map(self._value, range(len(TABLE)))

    def on_read(self, fields: tuple) -> None:
        index = fields[0] if fields[0] >= 0 else index_of(_name(fields[3]))
        if 0 <= index < len(TABLE):
            self._outbox.send(*self._value(index))

    def on_set(self, fields: tuple) -> None:
        """A refusal is answered too, with the value that stays."""
        name = _name(fields[3])
        index = index_of(name)
        if index < 0:
            self._outbox.say("no parameter is named " + name)
            return
        if fields[4] != _REAL32:
            self._outbox.say(name + " must be sent as a REAL32")
        elif self._autopilot.supervisor.armed and 0 <= index - SERVO_REVERSE < SERVOS:
            self._outbox.say(name + " cannot change while armed")
        else:
            try:
                self._autopilot.parameters.set(name, fields[0])
            except ValueError as error:
                self._outbox.say(str(error))
        self._outbox.send(*self._value(index))

    def _value(self, index: int) -> tuple:
        value = self._autopilot.parameters.values[index]
        return (m.PARAM_VALUE, value, len(TABLE), index, TABLE[index][0].encode(), _REAL32)


def _name(field: bytes) -> str:
    field = field.split(b"\0")[0]
    return field.decode().upper() if field and max(field) < 0x80 else "?"
