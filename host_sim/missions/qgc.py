"""QGroundControl's JSON plan format."""

import json
import math
from dataclasses import replace
from typing import Any

from firmware.guidance import mission
from firmware.safety import fence
from host_sim.errors import InputError
from host_sim.missions.commands import ABSOLUTE, NO_FRAME, RELATIVE
from host_sim.missions.plan import Row, Source, whole

_KINDS = {
    dict: "an object",
    list: "a list",
    str: "text",
    float: "a number",
    bool: "true or false",
}
_LANDING_PATTERNS = {"fwlandingpattern": mission.LAND, "vtollandingpattern": mission.VTOL_LAND}


class _Object:
    """A JSON object that checks the fields asked of it, and knows its place in the file."""

    def __init__(self, fields: object, place: str) -> None:
        if not isinstance(fields, dict):
            raise InputError(f"{place}: expected an object")
        self._fields = fields
        self.place = place

    def __contains__(self, key: str) -> bool:
        return self._fields.get(key.lower()) is not None

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}: {key}: {cause}")

    def get(self, key: str, kind: type, default: object = None) -> Any:
        value = self._fields[key.lower()] if key in self else default
        if value is None:
            raise self.error(key, "is missing")
        if not isinstance(value, kind):
            raise self.error(key, f"expected {_KINDS[kind]}, found {_shown(value)}")
        return value

    def child(self, key: str) -> _Object:
        return _Object(self.get(key, dict, {}), key)

    def whole(self, key: str) -> int:
        return whole(self.get(key, float), f"{self.place}: {key}")

    def numbers(self, key: str, count: int) -> list[float]:
        values = [math.nan if value is None else value for value in self.get(key, list)]
        if len(values) != count:
            raise self.error(key, f"expected {count} numbers, found {len(values)}")
        for number, value in enumerate(values, 1):
            if not isinstance(value, float) or math.isinf(value):
                raise self.error(key, f"value {number}, {_shown(value)}, is not a number")
        return values

    def located(self, key: str, command: int, frame: int, *params: float) -> Row:
        latitude, longitude, altitude = self.numbers(key, 3)
        padded = (params + (0.0,) * 4)[:4]
        return Row(self.place, command, frame, padded, latitude, longitude, altitude)


def _shown(value: object) -> str:
    return _KINDS[type(value)] if isinstance(value, dict | list) else json.dumps(value)[:30]


def _fold_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for key, value in pairs:
        first = fields.setdefault(key.strip().lower(), value)
        if first is not value and first != value:
            raise InputError(f"{key[:30]!r} is given twice in one object, with different values")
    return fields


def parse_qgc(text: str) -> Source:
    try:
        plan = _Object(json.loads(text, parse_int=float, object_pairs_hook=_fold_keys), "plan")
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("not a plan: the JSON is nested too deeply") from None
    if (kind := plan.get("fileType", str)).strip().lower() != "plan":
        raise plan.error("fileType", f"expected 'Plan', found {kind[:30]!r}")
    body = _Object(plan.get("mission", dict), "mission")
    for part, newest in ((plan, 1), (body, 2)):
        if "version" in part and (version := part.whole("version")) > newest:
            raise part.error("version", f"{version} is not supported, only up to {newest}")

    source = Source(None, [])
    if "plannedHomePosition" in body:
        home = body.located("plannedHomePosition", mission.WAYPOINT, ABSOLUTE)
        source.home = replace(home, place="plannedHomePosition")
    for number, fields in enumerate(body.get("items", list), 1):
        source.rows += _expand(_Object(fields, f"item {number}"), source.warnings)
    source.fence = _fence(plan.child("geoFence"), source.warnings)
    if count := len(plan.child("rallyPoints").get("points", list, [])):
        source.warnings.append(f"skipped {count} rally point{'s' * (count > 1)} (rallyPoints)")
    return source


def _fence(section: _Object, warnings: list[str]) -> list[Row]:
    if "version" in section and (version := section.whole("version")) > 2:
        raise section.error("version", f"{version} is not supported, only up to 2")
    polygons = section.get("polygons", list, [])
    if corners := section.get("polygon", list, []):  # the section's first version
        polygons = [{"inclusion": True, "polygon": corners}]
    rows = []
    for number, fields in enumerate(polygons, 1):
        shape = _Object(fields, f"fence polygon {number}")
        inside = shape.get("inclusion", bool)
        command = fence.STAY_INSIDE_POLYGON if inside else fence.STAY_OUTSIDE_POLYGON
        corners = shape.get("polygon", list)
        if len(corners) < 3:
            raise shape.error("polygon", f"needs 3 or more corners, but has {len(corners)}")
        for corner in corners:
            latitude, longitude = _Object({"corner": corner}, shape.place).numbers("corner", 2)
            params = (len(corners), 0, 0, 0)
            rows.append(Row(shape.place, command, ABSOLUTE, params, latitude, longitude))
    for number, fields in enumerate(section.get("circles", list, []), 1):
        shape = _Object(fields, f"fence circle {number}")
        inside = shape.get("inclusion", bool)
        command = fence.STAY_INSIDE_CIRCLE if inside else fence.STAY_OUTSIDE_CIRCLE
        circle = _Object(shape.get("circle", dict), shape.place)
        if not (radius := circle.get("radius", float)) > 0:
            raise circle.error("radius", f"must be above 0, not {radius:g}")
        latitude, longitude = circle.numbers("center", 2)
        rows.append(Row(shape.place, command, ABSOLUTE, (radius, 0, 0, 0), latitude, longitude))
    if "breachReturn" in section:
        warnings.append("skipped the fence's return point: a breach returns home (geoFence)")
    return rows


def _expand(item: _Object, warnings: list[str]) -> list[Row]:
    if "complexItemType" not in item:
        return [_simple(item)]
    name = item.get("complexItemType", str)
    kind = name.strip().lower()
    if kind in ("survey", "corridorscan"):
        transects = _Object(item.get("TransectStyleComplexItem", dict, {}), item.place)
        stored = transects.get("Items", list, [])
        if not stored:
            raise item.error(kind, "stores no waypoints; save it again in a recent QGroundControl")
        return [
            _simple(_Object(fields, f"{item.place}.{number}"))
            for number, fields in enumerate(stored, 1)
        ]
    if kind in _LANDING_PATTERNS:
        return _landing_pattern(item, _LANDING_PATTERNS[kind], warnings)
    if kind == "structurescan":
        return [Row(item.place, None, NO_FRAME)]
    raise item.error("complexItemType", f"{name[:30]!r} cannot be flown")


def _simple(item: _Object) -> Row:
    if "coordinate" in item:  # older plans keep the position apart
        values = item.numbers("params", 4) + item.numbers("coordinate", 3)
    else:
        values = item.numbers("params", 7)
    *params, latitude, longitude, altitude = values
    return Row(
        item.place,
        item.whole("command"),
        item.whole("frame"),
        tuple(params),
        latitude,
        longitude,
        altitude,
        label=item.whole("doJumpId") if "doJumpId" in item else None,
        autocontinue=item.get("autoContinue", bool, True),
    )


def _landing_pattern(item: _Object, landing: int, warnings: list[str]) -> list[Row]:
    def frame(older_key: str) -> int:
        key = older_key if older_key in item else "altitudesAreRelative"
        return RELATIVE if item.get(key, bool) else ABSOLUTE

    rows = []
    if item.get("useDoChangeSpeed", bool, False):
        speed = item.get("finalApproachSpeed", float)
        rows.append(Row(item.place, mission.CHANGE_SPEED, NO_FRAME, (0.0, speed, -1.0, 0.0)))
    approach = "loiterCoordinate" if "loiterCoordinate" in item else "landingApproachCoordinate"
    approach_frame = frame("loiterAltitudeRelative")
    if item.get("useLoiterToAlt", bool, True):
        radius = item.get("loiterRadius", float) * (1 if item.get("loiterClockwise", bool) else -1)
        rows.append(item.located(approach, mission.LOITER_TO_HEIGHT, approach_frame, 1.0, radius))
    else:
        rows.append(item.located(approach, mission.WAYPOINT, approach_frame))
    rows.append(item.located("landCoordinate", landing, frame("landAltitudeRelative")))
    if item.get("stopTakingPhotos", bool, False) or item.get("stopVideoPhotos", bool, False):
        warnings.append(f"skipped the camera actions of a landing pattern ({item.place})")
    return rows
