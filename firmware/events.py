"""Short messages for the pilot. Nothing prints in flight: the link and the log collect them."""

# MAVLink's severities, which are also ULog's.
CRITICAL, ERROR, WARNING, INFO = 2, 3, 4, 6

_KEPT = 16


class Events:
    """Each reader keeps its own place, and has read everything when that equals `count`."""

    def __init__(self) -> None:
        self.count = 0
        self._ring = [(INFO, "")] * _KEPT

    def post(self, severity: int, text: str) -> None:
        self._ring[self.count % _KEPT] = (severity, text)
        self.count += 1

    def read(self, place: int) -> tuple[int, int, str]:
        """The next place, a severity and a text. A reader that fell behind skips what is gone."""
        place = max(place, self.count - _KEPT)
        severity, text = self._ring[place % _KEPT]
        return place + 1, severity, text
