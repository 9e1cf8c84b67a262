"""What outlasts the power: parameters, calibration, the mission and the fence."""

import json
import struct

from firmware.guidance.mission import Item, Mission
from firmware.parameters import TABLE, Parameters
from firmware.storage import Storage

CALIBRATIONS = ("gyro", "accel", "magnetometer", "rc")

_FORMAT = b"\x01"  # the first byte of each record
_CALIBRATION_VALUES = 12
_ITEM = "<HHii5f"  # command, frame, latitude, longitude, height, four parameters
_ITEM_BYTES = 32
_PIECE_ITEMS = 16


def pack_items(items: Mission) -> bytes:
    """A mission's or a fence's record."""
    return b"".join(pack_pieces(items))


def pack_pieces(items: Mission) -> list[bytes]:
    """The same in small pieces, since a board's heap may have no gap for the whole."""
    pieces = [_FORMAT]
    for first in range(0, len(items), _PIECE_ITEMS):
        indices = range(first, min(first + _PIECE_ITEMS, len(items)))
        pieces.append(b"".join([_pack_item(items[index]) for index in indices]))
    return pieces


def _pack_item(item: Item) -> bytes:
    row = (item.command, item.frame, item.latitude, item.longitude, item.height_m)
    return struct.pack(_ITEM, *(row + item.params))


class Settings:
    """`problems` says what could not be used. `lost` names the records that could not be read."""

    def __init__(self, storage: Storage, defaults: dict[str, float]) -> None:
        self.problems: list[str] = []
        self.lost: list[str] = []
        self.parameters = Parameters(defaults)
        self.calibration: dict[str, tuple[float, ...]] = {}
        self._storage = storage
        self._defaults = self.parameters.values[:]
        self._refused = {}  # kept for the firmware that wrote them
        for name, value in self._read_table("parameters").items():
            try:
                self.parameters.set(name, value)
            except (ValueError, TypeError) as error:
                self._refused[name] = value
                self.problems.append(f"stored value not used: {error}")
        self._revision = self.parameters.revision
        for name, values in self._read_table("calibration").items():
            try:
                self._set_calibration(name, values)
            except (ValueError, TypeError) as error:
                self.problems.append(f"stored value not used: {error}")

    def save_parameters(self) -> None:
        """If any has been set. Only those that differ from the airframe's are stored."""
        if self._revision == self.parameters.revision:
            return
        changed = {}
        changed.update(self._refused)
        for row, value, default in zip(TABLE, self.parameters.values, self._defaults):
            if value != default:
                changed[row[0]] = value
                self._refused.pop(row[0], None)
        self._write_table("parameters", changed)
        self._revision = self.parameters.revision

    def save_calibration(self, name: str, values: "list[float]") -> None:
        self._set_calibration(name, values)
        self._write_table("calibration", self.calibration)

    def read_items(self, name: str) -> Mission:
        items, data = Mission(), self._read(name) or _FORMAT
        for at in range(1, len(data) - _ITEM_BYTES + 1, _ITEM_BYTES):
            row = struct.unpack_from(_ITEM, data, at)
            items.append(Item(row[0], row[2], row[3], row[4], row[5:], row[1]))
        return items

    def _set_calibration(self, name: str, values: "list[float]") -> None:
        numbers = tuple(float(value) for value in values if abs(value) < 1e6)
        if name not in CALIBRATIONS or not len(numbers) == len(values) == _CALIBRATION_VALUES:
            raise ValueError(f"{name} is not a calibration of {_CALIBRATION_VALUES} numbers")
        self.calibration[name] = numbers

    def _read(self, name: str) -> bytes | None:
        data, damaged = self._storage.read(name), self._storage.is_damaged(name)
        if data and data[:1] == _FORMAT:
            if damaged:
                self.problems.append(f"stored {name}: one copy is damaged; check them")
            return data
        if data or damaged:
            self.lost.append(name)
            self.problems.append(f"stored {name}: damaged, or from newer firmware")
        return None

    def _read_table(self, name: str) -> dict:
        data = self._read(name)
        return json.loads(data[1:]) if data else {}

    def _write_table(self, name: str, table: dict) -> None:
        data = _FORMAT + json.dumps(table).encode()
        if data != self._storage.read(name) or self._storage.is_damaged(name):
            self._storage.write(name, data)
