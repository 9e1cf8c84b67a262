"""A tailsitter's stalled band: the speeds between hover and wing that it can only pass through."""

import itertools

import numpy as np

from firmware import tuning as t
from firmware.guidance.zoom import CLIMBING_MARGIN_M_S, HOVERING_M_S
from host_sim.airframes import Airframe
from host_sim.design.tuning.dash import Dash, plan_dash
from host_sim.design.tuning.inverse import Inverse
from host_sim.design.tuning.trim import (
    BRANCHES_APART_RAD,
    EASY_TRAVEL,
    Trim,
    is_passing_speed,
    trim_at,
    trims_with_midpoints,
)
from host_sim.design.tuning.zoom import Zoom, plan_zoom
from host_sim.errors import InputError
from host_sim.world.plant.model import Model

Band = tuple[float, float]  # m/s; its ends can be held

_ABOVE_BAND = 1.1  # a heavier aircraft's band ends later
_LEAST_BRAKING_M_S2 = 0.6
_STALLING_RAD = (0.15, 1.15)  # of pitch


def plan_crossing(
    airframe: Airframe,
    model: Model,
    rows: list[Trim],
    inverses: list[Inverse],
    gains: np.ndarray,
    cruise: Trim,
    unsteady_m_s: list[float],
) -> tuple[Band | None, Dash | None, Zoom | None]:
    """`unsteady_m_s` are speeds that have a trim but too little margin.

    Raises InputError if there is no way through.
    """
    saturated = _saturated_ends(trims_with_midpoints(airframe, model, rows))
    ends = saturated + [
        rows[min(max(index + step, 1), len(rows) - 1)].airspeed_m_s
        for index, inverse in enumerate(inverses)
        if inverse.at_sharp_stall
        for step in (-1, 1)
    ]
    half_row_m_s = rows[1].airspeed_m_s / 2
    ends += [speed + step for speed in unsteady_m_s for step in (-half_row_m_s, half_row_m_s)]
    if not ends:
        return None, None, None
    band = (min(ends), _past_the_jump(rows, max(ends)))
    if band[1] >= cruise.airspeed_m_s:
        raise InputError(
            f"{airframe.name} cannot cruise: its wing is stalled up to {band[1]:.1f} m/s"
        )
    entry = trim_at(
        airframe, model, min(entry_m_s(band, cruise, rows, gains), cruise.airspeed_m_s), cruise
    )
    exit_m_s = max(band[0], HOVERING_M_S) + CLIMBING_MARGIN_M_S
    zoom = plan_zoom(model, gains, airframe.speeds.top_m_s, entry, exit_m_s)
    if not zoom.finishes:
        raise InputError(
            f"{airframe.name} cannot get back to hover: it has no level trim from {band[0]:.1f} to"
            f" {band[1]:.1f} m/s, and its surfaces cannot raise the nose through that in a climb"
        )
    return band, plan_dash(airframe, model, band), zoom


def may_be_passed(airframe: Airframe, trim: Trim) -> bool:
    """Whether this trim is near the stall, rather than a part of hover or of flight on the wing."""
    near_stall = _STALLING_RAD[0] < trim.pitch_rad < _STALLING_RAD[1]
    return near_stall and is_passing_speed(airframe, trim.airspeed_m_s)


def above_m_s(band: Band, cruise: Trim) -> float:
    """The slowest that is safely above the band."""
    return max(min(_ABOVE_BAND * band[1], 0.95 * cruise.airspeed_m_s), band[1])


def entry_m_s(band: Band, cruise: Trim, rows: list[Trim], gains: np.ndarray) -> float:
    """Where the zoom climb begins. One with too little drag to brake begins it at once."""
    slowest_m_s = above_m_s(band, cruise)
    spare = gains[:, t.TRIM_COLLECTIVE] - gains[:, t.COLLECTIVE_FLOOR]
    braking_m_s2 = spare / np.maximum(gains[:, t.COLLECTIVE_SLOPES], 1e-3)
    airspeeds = [trim.airspeed_m_s for trim in rows]
    brakes = (
        np.interp((slowest_m_s + cruise.airspeed_m_s) / 2, airspeeds, braking_m_s2)
        > _LEAST_BRAKING_M_S2
    )
    return slowest_m_s if brakes else 1.05 * cruise.airspeed_m_s


def _past_the_jump(rows: list[Trim], speed_m_s: float) -> float:
    """Between a stalled row and one on the wing, the schedule suits neither."""
    for slower, faster in itertools.pairwise(rows):
        between = slower.airspeed_m_s < speed_m_s < faster.airspeed_m_s
        if between and slower.pitch_rad - faster.pitch_rad > BRANCHES_APART_RAD:
            return faster.airspeed_m_s
    return speed_m_s


def _saturated_ends(trims: list[Trim]) -> list[float]:
    """The speeds with travel to spare either side of those that the servos cannot hold."""
    short = [index for index, trim in enumerate(trims) if trim.shortfall]
    if not short:
        return []
    below, above = max(short[0] - 1, 1), short[-1] + 1
    while below > 1 and trims[below].travel > EASY_TRAVEL:
        below -= 1
    while above < len(trims) - 1 and trims[above].travel > EASY_TRAVEL:
        above += 1
    return [trims[below].airspeed_m_s, trims[above].airspeed_m_s]
