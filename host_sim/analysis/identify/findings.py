"""Identifies an aircraft from its logs. The result is what `--json` prints, with curves to draw."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from firmware.control.sweep import THRUST
from hal import outputs as o
from host_sim.airframes import Airframe
from host_sim.analysis.identify import response as r
from host_sim.analysis.identify import steady
from host_sim.analysis.identify.expected import Expected, FileModel, in_the_files_terms
from host_sim.analysis.identify.regression import Fit, fit_axes
from host_sim.analysis.identify.sweeps import CHANNELS, Sweep, sweeps_in
from host_sim.analysis.identify.tables import Table, from_log, read_csv
from host_sim.analysis.logs.reading import Log, is_ulog
from host_sim.errors import InputError, warn

FORMAT = 1
HOW_TO_FLY = (
    "hover at 10 m or more in calm air, set ID_SWEEP to 1 and keep off the sticks for 50 s; or log"
    " rates and commands at 50 Hz or more while you shake each axis in turn"
)
_LEAST_SWEPT_R2, _WIDEST_SHARE = 0.7, 0.35
_LIGHT_GUST_M_S, _STIRRED_M_S = 0.77, 1.0  # MIL-F-8785C's, and the airspeed that suggests it
_MIXED_SHARE = 0.25
_LEAST_R2, _SLOWEST_HZ = 0.45, 40.0


@dataclass
class Identification:
    regimes: dict[str, dict] = field(default_factory=dict)
    responses: dict[tuple[str, str], r.Response] = field(default_factory=dict)
    traces: dict[tuple[str, str], tuple[np.ndarray, ...]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def usable(self, regime: str) -> dict[str, dict]:
        channels = self.regimes.get(regime, {})
        return {n: channels[n] for n in CHANNELS if n in channels and not channels[n]["too_poor"]}

    def is_too_poor(self) -> bool:
        return not any(self.usable(regime) for regime in self.regimes)


def identify(paths: list[Path], airframe: Airframe | None, checks: list[Path]) -> Identification:
    """`checks` are only scored, and only by a fit to flights without sweeps."""
    sources = [_read(path) for path in paths]
    logs = [source for source in sources if isinstance(source, Log)]
    sweeps = [(sweep, log) for log in logs for sweep in sweeps_in(log)]
    found = Identification()
    if sweeps and airframe:
        _fit_sweeps(found, sweeps, airframe)
        if checks:
            warn("--check is not used: sweeps are checked against those parts of them left out")
    elif sweeps:
        raise InputError("a log of sweeps needs --airframe: the file whose gains flew it")
    else:
        _fit_tables(
            found, list(map(_table_of, sources)), [_table_of(_read(p)) for p in checks], airframe
        )
    for log in logs if airframe else ():
        assert airframe
        for regime, figures in steady.steady_figures(log, airframe).items():
            if regime in found.regimes:
                found.regimes[regime] |= figures
    return found


def _read(path: Path) -> Log | Table:
    if not is_ulog(path):
        return read_csv(path)
    log = Log(path)
    for warning in log.warnings:
        warn(warning)
    return log


def _table_of(source: Log | Table) -> Table:
    return from_log(source) if isinstance(source, Log) else source


def _fit_sweeps(found: Identification, sweeps: list[tuple[Sweep, Log]], airframe: Airframe) -> None:
    for regime in ("hover", "wing"):
        if flown := [(sweep, log) for sweep, log in sweeps if sweep.regime == regime]:
            _fit_regime(found, regime, flown, airframe)


def _fit_regime(
    found: Identification, regime: str, flown: list[tuple[Sweep, Log]], airframe: Airframe
) -> None:
    hovering = regime == "hover"
    if hovering and not airframe.hovers:
        raise InputError(f"the log has a hover, but {airframe.name} cannot hover")
    airspeed = float(np.mean([sweep.airspeed_m_s for sweep, _ in flown]))
    model = FileModel(airframe, 0.0 if hovering else airspeed)
    figures, density = found.regimes.setdefault(regime, {}), steady.air_density_ratio(flown[0][1])
    # No sensor shows a vertical gust, so the turbulence is taken as light unless the air is still.
    gust_m_s = _LIGHT_GUST_M_S * min(airspeed / _STIRRED_M_S, 1.0)
    alike: dict[int, tuple[r.Prior, r.Response]] = {}  # for motors, and for servos
    steered = []  # a flying wing may have no way to yaw
    for channel, name in enumerate(CHANNELS):
        own = [sweep for sweep, _ in flown if sweep.channel == channel]
        expected = model.expect(channel, gust_m_s)
        steered += [name] * bool(expected.effort_per_command)
        if not (own and expected.effort_per_command):
            continue
        prior, kind = expected.prior, round(expected.servo_share)
        pure = abs(expected.servo_share - kind) < _MIXED_SHARE
        if pure and kind in alike:
            prior = r.informed(prior, *alike[kind])
        fit = r.fit_response([in_the_files_terms(sweep, expected) for sweep in own], prior)
        if pure and fit.held_out_r2 > _LEAST_SWEPT_R2:
            alike.setdefault(kind, (prior, fit))
        found.responses[regime, name] = fit
        # The propellers and their wash weaken in thin air. On the wing, airspeed allows for it.
        figures[name] = _figures(fit, expected, density * expected.in_gusts if hovering else 1.0)
        if not hovering:
            figures |= _centre_of_mass(fit, expected)
        elif channel == THRUST:
            figures |= steady.hover_thrust(airframe, own, density)
    if missed := [name for name in steered if name not in found.usable(regime)]:
        found.notes.append(
            f"Not measured in {'hover' if hovering else 'wing flight'}: {', '.join(missed)}."
            " Sweep again for 50 s. If an upset stopped the sweeps, first lower that axis's GAIN_."
        )


def _centre_of_mass(fit: r.Response, expected: Expected) -> dict:
    if not expected.stiffness_per_m:
        return {}
    effectiveness = fit.values[r.EFFECTIVENESS]
    per_m = expected.stiffness_per_m * effectiveness
    stiffer = fit.values[r.STIFFNESS] - expected.prior.values[r.STIFFNESS] * effectiveness
    return {
        "centre_of_mass_ahead_m": stiffer / per_m,
        "centre_of_mass_ahead_m_95": fit.interval(r.STIFFNESS) / per_m,
    }


def _figures(fit: r.Response, expected: Expected, weakened: float) -> dict:
    figures: dict = {}
    scales = {r.EFFECTIVENESS: 1 / weakened, r.BACKLASH: math.degrees(expected.travel_rad)}
    for index, name in enumerate(r.NAMES):
        name, scale = name + "_deg" * (index == r.BACKLASH), scales.get(index, 1.0)
        figures[name], figures[f"{name}_95"] = (
            scale * fit.values[index],
            scale * fit.interval(index),
        )
    vague = figures["effectiveness_95"] > _WIDEST_SHARE * figures["effectiveness"]
    return figures | {
        "lag_plus_delay_s_95": fit.interval(r.LAG, r.DELAY),
        "held_out_r2": fit.held_out_r2,
        "too_poor": bool(vague or fit.held_out_r2 < _LEAST_SWEPT_R2),
        "known_delay_s": expected.prior.known_delay_s,
        "servo_share": expected.servo_share,
    }


def _fit_tables(
    found: Identification, tables: list[Table], checks: list[Table], airframe: Airframe | None
) -> None:
    for table in tables[1:] + checks:
        if list(table.commands) != list(tables[0].commands):
            raise InputError(f"{table.name}: its commands are not those of {tables[0].name}")
    slowest_hz = min(max(table.command_hz(), 0.1) for table in tables)
    found.notes.append("There are no sweeps in this flight, so feedback may bias these figures.")
    if slow := slowest_hz < _SLOWEST_HZ:
        found.notes.append(f"The commands change only {slowest_hz:.0f} times a second.")
    speeds = [np.linalg.norm(t.flow, axis=1).mean() for t in tables if t.flow is not None]
    on_wing = (airframe and not airframe.hovers) or np.mean(speeds or [0]) > 6
    regime = "wing" if on_wing else "hover"
    figures = found.regimes.setdefault(regime, {})
    for name, fit in zip(CHANNELS, fit_axes(tables)):
        count = len(fit.centres)
        figures[name] = {
            "lag_s": fit.lag_s,
            "delay_s": fit.delay_s,
            "damping_per_s": -fit.weights[count + fit.axis],
            "damping_per_s_95": fit.spread[count + fit.axis],
            "gains": dict(zip(tables[0].commands, fit.weights[:count].tolist())),
            "gains_95": dict(zip(tables[0].commands, fit.spread[:count].tolist())),
            "held_out_r2": fit.held_out_r2,
            "too_poor": bool(slow or fit.held_out_r2 < _LEAST_R2),
            **({"check_r2": fit.score(checks)} if checks else {}),
        }
        shown = (checks or tables)[0]
        measured, modelled = fit.predict(shown)
        found.traces[regime, name] = (shown.step_s * np.arange(len(measured)), measured, modelled)
        if airframe:
            figures[name] |= _against_file(fit, tables[0], airframe, bool(on_wing))


def _against_file(fit: Fit, table: Table, airframe: Airframe, on_wing: bool) -> dict:
    """The fitted gains along the way that the file's mixer moves the actuators."""
    model = FileModel(airframe, airframe.speeds.cruise_m_s * on_wing)
    expected, moves = model.expect(fit.axis), np.zeros(len(fit.centres))
    for slot, own in airframe.actuator_names().items():
        numbered = f"motor{slot + 1}" if slot < o.MOTORS else f"servo{slot + 1 - o.MOTORS}"
        names = [
            f"{n}{unit}"
            for n in (numbered, own.lower(), f"output{slot + 1}")
            for unit in ("_us", "")
        ]
        name = next((name for name in names if name in table.commands), None)
        if name is None:
            raise InputError(f"{table.name}: no column is named {names[0]} or {names[2]}")
        column = list(table.commands).index(name)
        moves[column] = model.inverse.mixer[slot, fit.axis] * _per_effort(
            model, slot, name, fit.centres[column]
        )
    count = len(moves)
    return {
        "effectiveness": float(fit.weights[:count] @ moves),
        "effectiveness_95": float(np.linalg.norm(fit.spread[:count] * moves)),
        "known_delay_s": expected.prior.known_delay_s,
        "delay_s": max(fit.delay_s - expected.prior.known_delay_s, 0.0),
        "servo_share": expected.servo_share,
    }


def _per_effort(model: FileModel, slot: int, name: str, mean: float) -> float:
    """A column is a pulse, or else a share: of a motor's throttle, or of a servo's travel."""
    in_us = name.endswith("_us")
    if slot >= o.MOTORS:
        return o.SERVO_THROW_US if in_us else 1.0
    span_us, idle = o.MOTOR_FULL_US - o.MOTOR_IDLE_US, model.model.motors["idle"][slot]
    speed = idle + (1 - idle) * max((mean - o.MOTOR_IDLE_US) / span_us if in_us else mean, 0.0)
    return (span_us if in_us else 1.0) / (2 * speed * (1 - idle))
