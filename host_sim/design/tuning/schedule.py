"""Puts the gain schedule together."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from firmware import tuning as t
from firmware.control.force import COLLECTIVE_CEILING, FORWARD_LIMIT_M_S2
from firmware.parameters import Parameters
from hal.outputs import MOTORS, SLOTS
from host_sim.airframes import Airframe
from host_sim.compiler.backends import use_kernels
from host_sim.design.tuning.airflow import fit_airflow
from host_sim.design.tuning.band import above_m_s, entry_m_s, may_be_passed, plan_crossing
from host_sim.design.tuning.dash import Dash
from host_sim.design.tuning.edge_on import edge_on_limit_m_s
from host_sim.design.tuning.inverse import Inverse, collective_floor, invert, steering_reserve
from host_sim.design.tuning.loops import actuator_lags_s, design_axis
from host_sim.design.tuning.margins import shortfall, verify
from host_sim.design.tuning.retuning import retune, stiffen_hover
from host_sim.design.tuning.trim import Trim, level_response, trim_at, trim_envelope
from host_sim.design.tuning.wing_modes import Loop, WingMode, design_wing_modes
from host_sim.design.tuning.zoom import Zoom
from host_sim.files.cache import Entry
from host_sim.world.earth import magnetic_table
from host_sim.world.plant.model import GRAVITY, Model, build_model
from host_sim.world.plant.power import power_w
from host_sim.world.sensors.mounting import mounting_matrix

DEFAULT_RATE_HZ = 200
_ROWS = 16
_FASTEST_RAD_S = 4.0
_TAILSITTER_ATTACK_RAD = 0.35  # their stubby wings stall late; this only matters in a glide
_LIGHT_RAD_PER_M_S = (0.2, 0.29)  # of lean, for each m/s of wind
_SLOWEST_SHARE = 0.7  # of the cruise speed, for a tailsitter on the wing
_LANDING_GAIN = 2.0
# Of the thrust in hover. Surfaces need a slipstream to raise the nose; motors alone need little.
_UNPLANNED_ZOOM_SHARE, _MOTORS_ZOOM_SHARE, _COASTING_SHARE = 0.8, 0.45, 0.6
_ROLLING_OUT_S, _LEAST_BANK_RAD = 0.5, 0.26
_SLOW_ROLL_RAD_S, _WINGBORNE_RAD, _YAW_PER_BANK = (0.6, 1.0), (0.2, 0.5), 1.2
_UNPLANNED_ZOOM_S = 2.0
_LEAN_BEYOND_TRIM = 1.1
_LEAST_LEAN_RAD = 0.14
_BLOWING_SHARE = 1.4  # of the thrust in hover, when the surfaces of such an aircraft run out


@dataclass(frozen=True)
class Design:
    airframe: Airframe
    rate_hz: int
    trims: list[Trim]
    build: list[float]
    rows: list[list[float]]
    airflow: list[list[float]]
    wing_modes: list[WingMode]
    stalled_band: tuple[float, float] | None = None  # m/s; the ends can be held
    zoom: Zoom | None = None  # the way back through it
    dash: Dash | None = None  # the way out
    margin_problem: str = ""  # in words

    @property
    def hover_winds_m_s(self) -> tuple[float, float]:
        """The strongest steady winds in which it can hover: facing them, and edge-on."""
        facing = self.stalled_band[0] if self.stalled_band else self.airframe.speeds.top_m_s
        return facing, self.build[t.EDGE_ON_LIMIT]

    def tuning_arguments(self) -> tuple:
        """What `firmware.tuning.Tuning` takes, as plain numbers and lists."""
        loops = [mode.packed() for mode in self.wing_modes]
        return self.rate_hz, self.build, self.rows, self.airflow, loops, magnetic_table()


_designs: dict[tuple[str, int, float], Design] = {}


def design(
    airframe: Airframe, rate_hz: int = DEFAULT_RATE_HZ, pid_hz: float | None = None
) -> Design:
    """Raises InputError, with the reason, for an airframe that cannot hover or be trimmed.

    `pid_hz` is the rate that the wing modes are tuned for; by default, the airframe's WING_PID_HZ.
    """
    pid_hz = pid_hz or Parameters(airframe.parameters).get("WING_PID_HZ")
    key = (airframe.model_dump_json(), rate_hz, pid_hz)
    if key not in _designs:
        with use_kernels("plain"):
            entry = Entry([__name__], _what_gains_depend_on(airframe), rate_hz, pid_hz)
            stored = entry.json(lambda: _plain(_design(airframe, rate_hz, pid_hz)))
        _designs[key] = _restored(airframe, stored)
    return _designs[key]


def _what_gains_depend_on(airframe: Airframe) -> tuple:
    """So that changing a part or a parameter does not mean waiting for the same gains again."""
    sensors = airframe.sensors
    flying = airframe.model_dump_json(exclude={"parts", "camera", "parameters", "sensors"})
    return flying, sensors.imu_rotation_deg, sensors.magnetometer_rotation_deg


def _plain(made: Design) -> dict:
    return asdict(made) | {"airframe": None}


def _restored(airframe: Airframe, stored: dict) -> Design:
    def loop(fields: dict) -> Loop:
        fields.update(sees=tuple(fields["sees"]), feed=tuple(fields["feed"]))
        return Loop(**fields)

    trims = [Trim(**trim | {"efforts": np.array(trim["efforts"])}) for trim in stored["trims"]]
    modes = [WingMode(*map(loop, mode.values())) for mode in stored["wing_modes"]]
    stored.update(airframe=airframe, trims=trims, wing_modes=modes)
    stored["stalled_band"] = stored["stalled_band"] and tuple(stored["stalled_band"])
    stored["zoom"] = stored["zoom"] and Zoom(**stored["zoom"])
    stored["dash"] = stored["dash"] and Dash(**stored["dash"])
    return Design(**stored)


def _design(airframe: Airframe, rate_hz: int, pid_hz: float) -> Design:
    model = build_model(airframe)
    speeds = airframe.speeds
    first = 0.0 if airframe.hovers else _slowest_m_s(airframe)
    airspeeds = np.linspace(first, speeds.top_m_s, _ROWS if airframe.hovers else _ROWS // 2)
    trims = trim_envelope(airframe, model, airspeeds)
    inverses = [invert(airframe, model, trim) for trim in trims]
    rows = np.array([_row(model, *point, rate_hz) for point in zip(trims, inverses)])
    rows[:, t.PITCH_PER_AIRSPEED] = np.gradient(rows[:, t.TRIM_PITCH], airspeeds)
    # Thrust that is spent on steering also speeds it up.
    rows[:, t.STEERING_RESERVE] *= np.interp(
        airspeeds, (0.9 * speeds.cruise_m_s, speeds.top_m_s), (1, 0.1)
    )
    if airframe.hovers:
        _raise_gains_for_gusts(rows)
    else:  # it lands on the wing, where a lull must be caught within a metre or two
        rows[:, [t.VERTICAL_GAIN, t.PITCH_BIAS_BANDWIDTH]] *= _LANDING_GAIN
    rows[:, t.HIGHEST_ATTACK] = (
        _TAILSITTER_ATTACK_RAD if airframe.hovers else _highest_attack(model, trims[0])
    )
    if airframe.hovers:
        rows[:, t.COLLECTIVE_FLOOR] = [
            collective_floor(model, *at, inverses[0]) for at in zip(trims, inverses)
        ]
        rows[:, t.SATURATED_FLOOR] = np.maximum(
            1.1 * rows[:, t.TRIM_COLLECTIVE], 0.8 * trims[0].collective
        )

    nearest = min(trims, key=lambda trim: abs(trim.airspeed_m_s - speeds.cruise_m_s))
    cruise = trim_at(airframe, model, speeds.cruise_m_s, nearest)
    build = _build(airframe, model, trims, cruise)
    if airframe.hovers:
        build[t.EDGE_ON_LIMIT] = edge_on_limit_m_s(airframe, model, trims[0])
    airflow = fit_airflow(model, trims)
    made = Design(airframe, rate_hz, trims, build.tolist(), rows.tolist(), airflow, [])
    if airframe.hovers:
        made = _with_crossing(made, model, inverses, cruise, [])
    retuned, points = retune(made)
    made, failed = replace(made, rows=retuned), [p.trim for p in points if not p.passes]
    if failed and all(may_be_passed(airframe, trim) for trim in failed):
        made = _with_crossing(made, model, inverses, cruise, [trim.airspeed_m_s for trim in failed])
        points = verify(made)
    made = replace(made, rows=stiffen_hover(made))
    modes = design_wing_modes(airframe, model, cruise, rate_hz, pid_hz, made.build, made.rows)
    return replace(made, wing_modes=modes, margin_problem=shortfall(points))


def _with_crossing(
    made: Design, model: Model, inverses: list[Inverse], cruise: Trim, unsteady_m_s: list[float]
) -> Design:
    """With its stalled band and the ways through it, if it has one."""
    rows, build = np.array(made.rows), np.array(made.build)
    band, dash, zoom = plan_crossing(
        made.airframe, model, made.trims, inverses, rows, cruise, unsteady_m_s
    )
    if not (band and zoom):
        return made
    airspeeds = [trim.airspeed_m_s for trim in made.trims]
    lean_rad = np.pi / 2 - np.interp(band[0], airspeeds, rows[:, t.TRIM_PITCH])
    fields = {
        t.STALLED_BAND: (band[0], entry_m_s(band, cruise, made.trims, rows)),
        t.SLOWEST_SPEED: max(build[t.SLOWEST_SPEED], above_m_s(band, cruise)),
        t.HOVER_LEAN: max(_LEAN_BEYOND_TRIM * lean_rad, _LEAST_LEAN_RAD),
        t.DASH_ACCEL: min(dash.acceleration_m_s2 if dash else np.inf, FORWARD_LIMIT_M_S2),
        t.ZOOM_DURATION: zoom.duration_s,
        t.ZOOM_PITCHES: zoom.pitches_rad,
        t.ZOOM_COLLECTIVES: zoom.collectives,
        t.ZOOM_COASTING: zoom.coasting_collective,
    }
    for field, values in fields.items():
        _put(build, field, values)
    hovering = np.array(airspeeds) < band[1]
    rows[hovering, t.SATURATED_FLOOR] = min(
        _BLOWING_SHARE * made.trims[0].collective, COLLECTIVE_CEILING
    )
    return replace(
        made, build=build.tolist(), rows=rows.tolist(), stalled_band=band, zoom=zoom, dash=dash
    )


def _raise_gains_for_gusts(rows: np.ndarray) -> None:
    """A lightly loaded wing is blown about in hover, so it spends margin on holding its place.

    The drag that makes it so also damps it.
    """
    light = np.interp(-rows[:, t.PITCH_PER_AIRSPEED], _LIGHT_RAD_PER_M_S, (0, 1))
    rows[:, t.LEVEL_GAIN] *= 1 + 0.4 * light
    rows[:, t.SIDE_FORCE_BANDWIDTH] *= 1 + light
    rows[:, t.PITCH_BIAS_BANDWIDTH] *= 1 + light[0]  # on the wing too, where downdraughts drop it


def _slowest_m_s(airframe: Airframe) -> float:
    return airframe.speeds.slowest_m_s or _SLOWEST_SHARE * airframe.speeds.cruise_m_s


def _highest_attack(model: Model, slowest: Trim) -> float:
    """A little short of the angle of greatest lift, with the motors at idle."""
    efforts = np.where(np.arange(SLOTS) < MOTORS, 0, slowest.efforts)
    angles = np.radians(np.arange(0, 40, 0.5))
    lift = np.array([level_response(model, slowest.airspeed_m_s, 0, a, efforts)[1] for a in angles])
    peak = angles[np.argmax(np.append(np.diff(lift) < 0, True))]
    return max(0.9 * peak, slowest.pitch_rad + 0.02)


def _power_w(model: Model, trim: Trim) -> float:
    return power_w(model, trim.airspeed_m_s * np.cos(trim.pitch_rad), trim.efforts)


def _put(target: np.ndarray, field: int, values: object) -> None:
    flat = np.ravel(np.asarray(values, float))
    target[field : field + len(flat)] = flat


def _row(model: Model, trim: Trim, inverse: Inverse, rate_hz: int) -> np.ndarray:
    row = np.zeros(t.GAINS.size)
    axes = [design_axis(model, trim, inverse, axis, 1 / rate_hz) for axis in range(3)]
    # The outer loops stay well below the attitude loops that they act through.
    roll, pitch, yaw = (axis.attitude_p for axis in axes)
    upright = np.sin(trim.pitch_rad) ** 2
    banking = upright * yaw + (1 - upright) * roll
    turning = upright * roll + (1 - upright) * yaw
    thrusting = min(4.0, 0.25 / model.motors["lag"].max())
    # A surface first pushes the aircraft the wrong way, which puts a zero in the right half plane.
    zero_rad_s = np.sqrt(GRAVITY / max(upright * inverse.percussion_m.max(), 1e-3))
    bias_bandwidth = min(2.0, 0.35 * pitch, zero_rad_s / 7)
    # A turn must be rolled out of in time, however much the wing damps the roll.
    rolling_out = 2.5 * inverse.authority[0] / max((1 - upright) * inverse.roll_damping, 1e-3)
    fields = {
        t.TRIM_PITCH: trim.pitch_rad,
        t.TRIM_COLLECTIVE: trim.collective,
        t.TRIM_EFFORTS: trim.efforts,
        t.PITCH_SLOPES: inverse.slopes[0],
        t.COLLECTIVE_SLOPES: inverse.slopes[1],
        t.MOMENT_SLOPES: inverse.slopes[2],
        t.SLIPSTREAM_GAIN: inverse.slipstream_gain,
        t.PERCUSSION: inverse.percussion_m,
        t.MIXER: inverse.mixer,
        t.EFFECT: inverse.effect,
        t.RATE_LIMIT: np.minimum(np.sqrt(0.5 * inverse.authority), _FASTEST_RAD_S),
        t.STEERING_RESERVE: steering_reserve(model),
        t.ATTITUDE_P: [axis.attitude_p for axis in axes],
        t.RATE_P: [axis.rate_p for axis in axes],
        t.RATE_I: [axis.rate_i for axis in axes],
        t.RATE_D: [axis.rate_d for axis in axes],
        t.YAW_PER_BANK: _yaw_per_bank(trim, inverse),
        t.LEVEL_GAIN: min(1.6, 0.3 * min(pitch, banking), zero_rad_s / 7, rolling_out),
        t.VERTICAL_GAIN: upright * 0.75 * thrusting + (1 - upright) * min(2.5, 0.4 * pitch),
        t.HEADING_GAIN: min(2.0, 0.4 * turning),
        t.PITCH_BIAS_BANDWIDTH: bias_bandwidth,
        # Edge-on to a wind, a fin answers to bank far more strongly than any trim shows.
        # With no rudder, banking against each swing of the tail would feed the Dutch roll.
        t.SIDE_FORCE_BANDWIDTH: 0.5 * bias_bandwidth if inverse.authority[2] else 0.2,
        t.COLLECTIVE_BIAS_BANDWIDTH: thrusting,
    }
    for field, values in fields.items():
        _put(row, field, values)
    return row


def _yaw_per_bank(trim: Trim, inverse: Inverse) -> float:
    """A wing that its motors roll only slowly is flown as if on the rudder, by its dihedral."""
    roll_rad_s = inverse.authority[0] / max(inverse.roll_damping, 1e-3)
    if not (inverse.authority[2] and inverse.dihedral > 0):
        return 0.0
    slow = np.interp(roll_rad_s, _SLOW_ROLL_RAD_S, (1, 0))
    return slow * np.interp(trim.pitch_rad, _WINGBORNE_RAD, (1, 0)) * _YAW_PER_BANK


def _build(airframe: Airframe, model: Model, trims: list[Trim], cruise: Trim) -> np.ndarray:
    inverse = invert(airframe, model, cruise)
    mixer, roll_rad_s = inverse.mixer, inverse.authority[0] / max(inverse.roll_damping, 1e-3)
    # Full stick is full travel of the busiest surface, or a good share of differential thrust.
    reach = np.abs(mixer) * np.where(np.arange(SLOTS) < MOTORS, 3, 1)[:, None]
    build = np.zeros(t.BUILD.size)
    fitted = np.isin(np.arange(SLOTS), list(airframe.actuator_names()))
    zoom_share = _UNPLANNED_ZOOM_SHARE if airframe.servos else _MOTORS_ZOOM_SHARE
    fields = {
        t.CRUISE_SPEED: airframe.speeds.cruise_m_s,
        t.TOP_SPEED: airframe.speeds.top_m_s,
        t.SLOWEST_SPEED: _slowest_m_s(airframe),
        t.HOVERS: airframe.hovers,
        t.STEEPEST_BANK: max(_ROLLING_OUT_S * roll_rad_s, _LEAST_BANK_RAD),
        t.ZOOM_COASTING: min(zoom_share, _COASTING_SHARE) * trims[0].collective,
        t.HOVER_PITCH: trims[0].pitch_rad,
        t.ZOOM_DURATION: _UNPLANNED_ZOOM_S,
        t.ZOOM_PITCHES: [trims[0].pitch_rad] * t.ZOOM_KNOTS,
        t.ZOOM_COLLECTIVES: [zoom_share * trims[0].collective] * t.ZOOM_KNOTS,
        t.CRUISE_PITCH: cruise.pitch_rad,
        t.CRUISE_EFFORTS: cruise.efforts,
        t.STICK_MIXER: mixer / np.maximum(reach.max(axis=0), 1e-9),
        t.CRUISE_WATTS: _power_w(model, cruise),
        t.HOVER_WATTS: _power_w(model, trims[0]),
        t.FIRST_ROW_SPEED: trims[0].airspeed_m_s,
        t.ROWS_PER_M_S: 1 / (trims[1].airspeed_m_s - trims[0].airspeed_m_s),
        t.LAST_ROW: len(trims) - 1,
        t.FITTED: fitted,
        t.IDLE_SPEED: model.motors["idle"],
        t.UNGOVERNED: 1 - model.motors["governed"],
        t.RESPONSE: 1 / actuator_lags_s(model),
        t.IMU_MOUNTING: mounting_matrix(airframe.sensors.imu_rotation_deg),
        t.MAGNETOMETER_MOUNTING: mounting_matrix(airframe.sensors.magnetometer_rotation_deg),
    }
    for field, values in fields.items():
        _put(build, field, values)
    return build
