"""There is a fence, and the aircraft's own manoeuvres fit inside it."""

from host_sim.board.bench.session import Session
from host_sim.errors import CheckFailed

_HEIGHTS = ("NAV_TAKEOFF_ALT", "NAV_RETURN_ALT", "LAND_WING_ALT", "TRANS_MIN_ALT")
_GPS_POLLS, _POLL_S = 10, 0.5  # long enough to find its baud rate
_HOW = "from a ground station, or under [parameters] in the airframe and flash again"


def check_fence(session: Session) -> str:
    has_fix = _has_fix(session)
    stored, parameters = session.ask("fence"), session.ask("settings")["parameters"]
    radius_m, ceiling_m = parameters["FENCE_RADIUS"], parameters["FENCE_CEILING"]
    faults, unset = [], []
    if stored["problem"]:
        faults.append(f"{stored['problem']}: upload the fence again")
    if not (radius_m or stored["enclosed"]):
        unset.append("FENCE_RADIUS")
    if not ceiling_m:
        unset.append("FENCE_CEILING")
    if unset:
        faults.append(f"nothing stops it flying away: set {' and '.join(unset)} {_HOW}")
    highest = max(_HEIGHTS, key=parameters.get)
    if 0 < ceiling_m <= parameters[highest]:
        faults.append(f"raise FENCE_CEILING above {highest}, which is {parameters[highest]:g} m")
    if 0 < radius_m <= (loiter_m := parameters["NAV_LOITER_RAD"]):
        faults.append(f"raise FENCE_RADIUS above NAV_LOITER_RAD, which is {loiter_m:g} m")
    if not has_fix:
        problem = session.ask("read")["problems"]["gps"]
        faults.append(f"a fence needs the GPS ({problem}): repeat this step under open sky")
    elif not stored["inside"]:
        faults.append("the stored shapes do not allow this place: upload this field's fence")
    if faults:
        raise CheckFailed("; ".join(faults))
    limits = [f"{radius_m:g} m around home"] * bool(radius_m) + [f"{ceiling_m:g} m high"]
    limits += ["and the stored shapes allow this place"] * bool(stored["shapes"])
    return ", ".join(limits) + ". Outside that, it would return"


def _has_fix(session: Session) -> bool:
    for _ in range(_GPS_POLLS):
        if not session.ask("read")["problems"]["gps"]:
            return True
        session.wait(_POLL_S)
    return False
