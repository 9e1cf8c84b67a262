"""A mission as its file states it (Source) and as it will be flown (Plan)."""

from dataclasses import dataclass, field

from firmware.guidance.mission import ABOVE_SEA_FRAMES, Item, Mission
from host_sim.errors import InputError


@dataclass(frozen=True)
class Home:
    latitude: int  # 1e-7 degrees
    longitude: int
    altitude_m: float  # above sea level


@dataclass(frozen=True)
class PlanItem:
    """An item of the file, flown or not. Zeros mean that it gives no position or height."""

    place: str  # "line 4", "item 2", "item 2.7"
    command: int | None  # the file's MAV_CMD; None for a structure scan
    name: str
    latitude: int  # 1e-7 degrees
    longitude: int
    height_m: float  # above home
    index: int | None  # in Plan.mission; None if it is not kept


@dataclass(frozen=True)
class Plan:
    name: str
    home: Home
    mission: Mission
    items: list[PlanItem]
    warnings: list[str]
    fence: Mission = field(default_factory=Mission)

    def height_m(self, item: Item) -> float:
        """Above home, whatever the item's frame. Zero if it gives none."""
        above_sea = item.height_m and item.frame in ABOVE_SEA_FRAMES
        return item.height_m - self.home.altitude_m if above_sea else item.height_m


@dataclass(frozen=True)
class Row:
    """An unchecked MAVLink item. NaN stands for a value that the file leaves unset."""

    place: str
    command: int | None
    frame: int
    params: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    latitude_deg: float = 0.0
    longitude_deg: float = 0.0
    altitude_m: float = 0.0
    label: int | None = None  # the number by which jumps refer to it
    autocontinue: bool = True

    def error(self, field: str, cause: str) -> InputError:
        return InputError(f"{self.place}: {field}: {cause}")


@dataclass
class Source:
    home: Row | None
    rows: list[Row]
    warnings: list[str] = field(default_factory=list)
    fence: list[Row] = field(default_factory=list)


def whole(value: float, where: str) -> int:
    if not (value.is_integer() and 0 <= value <= 65535):
        raise InputError(f"{where}: {value:g} is not a whole number from 0 to 65535")
    return int(value)
