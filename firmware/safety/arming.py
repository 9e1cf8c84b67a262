"""The checks that stand between a command to arm and turning propellers."""

from firmware import health, modes, radio
from firmware import parameters as p
from firmware.guidance.route import mission_problem
from firmware.maths import body_axes, dot, quaternion, vector
from firmware.power import CHARGE, VOLTS
from firmware.state import ATTITUDE, RATES, VELOCITY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.autopilot import Autopilot

_UPRIGHT_COSINE = 0.9  # 26 degrees
_LEVEL_COSINE = 0.7
_STILL_RAD_S = 0.5
_STILL_M_S = 2.0
_EMPTY_CELL_VOLTS, _FULL_CELL_VOLTS = 3.0, 4.4
_LEAST_TICKS_SHARE = 0.85


def arming_problem(autopilot: "Autopilot", mode: int) -> str | None:
    """The first reason not to arm in `mode`, in words for the pilot."""
    for check in (_software, _sensors, _pilot, _battery, _estimate, _flight):
        problem = check(autopilot, mode)
        if problem:
            return problem
    return None


def _software(autopilot: "Autopilot", mode: int) -> str | None:
    if autopilot.inhibit:
        return autopilot.inhibit
    for task in autopilot.scheduler.tasks:
        if task.failure:
            return f"task {task.name} has failed: restart"
    if autopilot.supervisor.ticks_share < _LEAST_TICKS_SHARE:
        return "the flight loop is too slow for its rate"
    return None if autopilot.board.outputs.ready else "the ESCs are still starting"


def _sensors(autopilot: "Autopilot", mode: int) -> str | None:
    for name in ("accel", "magnetometer"):
        if name not in autopilot.calibration:
            return f"{name} not calibrated"
    for bit, name in health.NAMES:
        if autopilot.estimator.unhealthy & bit and bit != health.GPS:
            return f"{name} not healthy"
    return None


def _pilot(autopilot: "Autopilot", mode: int) -> str | None:
    rc = autopilot.radio
    if rc.may_kill():
        return "the kill switch is on"
    if rc.connected:
        closed = rc.sticks[radio.THROTTLE] < radio.CLOSED
        return None if closed else "the throttle is not at its lowest"
    needed = rc.receiver and not autopilot.parameters.values[p.ARM_WITHOUT_RC]
    return "no RC signal" if needed or mode in modes.PILOTED else None


def _battery(autopilot: "Autopilot", mode: int) -> str | None:
    parameters, power = autopilot.parameters.values, autopilot.power
    if not (autopilot.board.battery and parameters[p.BAT_CAPACITY]):
        return None
    if not power.is_live():
        return "no battery reading"
    if not _EMPTY_CELL_VOLTS < power.values[VOLTS] / parameters[p.BAT_CELLS] < _FULL_CELL_VOLTS:
        return "battery voltage does not fit BAT_CELLS"
    return "battery low" if power.values[CHARGE] < parameters[p.BAT_RESERVE] + 0.1 else None


def _estimate(autopilot: "Autopilot", mode: int) -> str | None:
    estimator = autopilot.estimator
    state = estimator.state
    if not estimator.aligned:
        return "not aligned yet: keep it still"
    if not estimator.has_position() and not autopilot.parameters.values[p.ARM_WITHOUT_GPS]:
        return "no GPS position"
    rates, velocity = vector(state, RATES), vector(state, VELOCITY)
    # Squares, because `length` would read NaN as zero.
    if not (dot(rates, rates) < _STILL_RAD_S**2 and dot(velocity, velocity) < _STILL_M_S**2):
        return "it is moving"
    nose, _, belly = body_axes(quaternion(state, ATTITUDE))
    if autopilot.navigator.phases.hovers:
        return None if -nose[2] > _UPRIGHT_COSINE else "not standing on its tail"
    return None if belly[2] > _LEVEL_COSINE else "not held level"


def _flight(autopilot: "Autopilot", mode: int) -> str | None:
    if autopilot.supervisor.failsafes.is_outside_fence():
        return "outside the fence"
    if mode == modes.MISSION:
        return mission_problem(autopilot.navigator.route.mission, autopilot.estimator)
    return None
