"""The sweeps in a log, each on an even clock."""

from dataclasses import dataclass

import numpy as np

from firmware.control.sweep import SWEEP_S, THRUST
from firmware.guidance.phases import WING
from firmware.log import sweeps as s
from host_sim.analysis.logs.reading import Log

CHANNELS = ("x", "y", "z", "thrust")
_SHORTEST_S = 0.5 * SWEEP_S
_LONGEST_GAP_S = 0.08
_MOST_MISSING = 0.15


@dataclass(frozen=True)
class Sweep:
    regime: str  # "hover" or "wing"
    channel: int
    start_s: float  # in its log
    age_s: np.ndarray
    command: np.ndarray  # rad/s^2 by the flown gains' reckoning, or collective
    response: np.ndarray  # rad/s, or m/s^2 along the nose
    effort_per_command: float
    airspeed_m_s: float
    steering: np.ndarray  # a row of commands for each axis; zero for those that were not kept


def sweeps_in(log: Log) -> list[Sweep]:
    """Those that ran for long enough, with few samples lost."""
    names = [f"{field}[{n}]" for field in ("response", "command") for n in range(len(CHANNELS))]
    times, rows = log.series("tiltbody_sweep", *names, "age_ms")
    noted_s, notes = log.series("tiltbody_sweep_start", "channel", "effort_per_command")
    if not (len(times) and len(noted_s)):
        return []
    phase_s, phases = log.series("tiltbody_status", "phase")
    speed_s, speeds = log.series("airspeed_validated", "true_airspeed_m_s")
    found = []
    for run in np.split(np.arange(len(times)), np.flatnonzero(np.diff(rows[:, -1]) < 0) + 1):
        run = run[np.diff(rows[run, -1], prepend=-1) > 0]
        age_s, note = rows[run, -1] / 1000, np.abs(noted_s - times[run[0]]).argmin()
        if age_s[-1] < _SHORTEST_S or len(run) < 100 or abs(noted_s[note] - times[run[0]]) > 1:
            continue
        step_s = float(np.median(np.diff(age_s)))
        even_s = np.arange(age_s[0], min(age_s[-1], SWEEP_S), step_s)
        channel, effort = int(notes[note, 0]), float(notes[note, 1])
        gappy = np.diff(age_s).max() > _LONGEST_GAP_S or len(run) < (1 - _MOST_MISSING) * len(
            even_s
        )
        if gappy or not (0 <= channel < len(CHANNELS) and effort > 0):
            continue
        scales = (
            (s.PER_M_S2, s.PER_COLLECTIVE) if channel == THRUST else (s.PER_RAD_S, s.PER_RAD_S2)
        )
        responses, commands = np.split(
            np.array([np.interp(even_s, age_s, column) for column in rows[run, :-1].T]), 2
        )
        response, command = responses[channel] / scales[0], commands[channel] / scales[1]
        steering = commands[:THRUST] / s.PER_RAD_S2
        before = phases[phase_s <= times[run[0]] + 0.5, 0]
        regime = "wing" if len(before) and before[-1] == WING else "hover"
        airspeed = np.interp(times[run], speed_s, speeds[:, 0]).mean() if len(speed_s) else 0.0
        start_s = float(times[run[0]])
        found.append(
            Sweep(regime, channel, start_s, even_s, command, response, effort, airspeed, steering)
        )
    return found
