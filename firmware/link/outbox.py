"""Replies that wait their turn on the link."""

from firmware.events import WARNING
from firmware.link.messages import STATUSTEXT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_TEXT_BYTES = 50
_LONGEST_TEXT_BYTES = 149


class Outbox:
    """A reply is a message's ID and then its fields."""

    def __init__(self) -> None:
        self.replies: list[tuple] = []
        self.lists: dict[int, Iterator[tuple]] = {}  # long answers, made as they are sent
        self._text_id = 0

    def send(self, *reply: object) -> None:
        self.replies.append(reply)

    def say(self, text: str, severity: int = WARNING) -> None:
        data = text.encode()[:_LONGEST_TEXT_BYTES]
        if len(data) <= _TEXT_BYTES:
            self.send(STATUSTEXT, severity, data, 0, 0)
            return
        # A long text goes in pieces that share a number. A short last piece marks its end.
        self._text_id = self._text_id % 0xFFFF + 1
        for piece in range(len(data) // _TEXT_BYTES + 1):
            self.send(STATUSTEXT, severity, data[piece * _TEXT_BYTES :], self._text_id, piece)

    def take(self) -> tuple | None:
        if self.replies:
            return self.replies.pop(0)
        for message in self.lists:
            for reply in self.lists[message]:
                return reply
            del self.lists[message]
            break
        return None
