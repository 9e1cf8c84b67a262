import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware import state as s
from firmware.camera.mount import line_of_sight
from hal.kernel import store
from tests.firmware.camera.bench import PAST_THE_POLE, PITCHED, WIDE, Bench

angles = st.floats(-180, 180)
metres = st.floats(-200, 200)


@given(st.sampled_from([WIDE, PAST_THE_POLE]), angles, st.floats(-90, 90), angles, metres, metres)
def test_it_points_about_as_well_as_a_search_of_its_travel(travel, roll, pitch, yaw, north, east):
    bench = Bench(**travel).pose(roll + 0.01, pitch, yaw)
    bench.look_at(north, east)
    bench.run(0.6)
    wanted = bench.attitude.inv().apply((north, east, 50)) / math.hypot(north, east, 50)
    pan, tilt = np.meshgrid(*(np.radians(np.arange(a, b + 1, 2)) for a, b in travel.values()))
    agreement = np.cos(tilt) * (np.cos(pan) * wanted[0] + np.sin(pan) * wanted[1])
    best_deg = np.degrees(np.arccos(min((agreement - np.sin(tilt) * wanted[2]).max(), 1)))
    # It will not make a long swing for a small gain, least of all when it would still miss.
    allowed_deg = 14 + 0.1 * best_deg if best_deg > 1.5 or abs(wanted[2]) > 0.85 else 0.4
    assert bench.miss_deg((north, east, 50)) <= best_deg + allowed_deg
    assert all(1000 <= us <= 2000 for row in bench.written for us in row)


def test_it_does_not_spin_when_the_point_wobbles_round_the_pan_axis():
    bench = Bench()
    bench.look_at(0, 0)
    for turn in np.linspace(0, 20, 200):
        bench.pose(1.2 * math.sin(turn), 1.2 * math.cos(turn)).run(0.02)
        assert bench.miss_deg((0, 0, 1)) < 1.5
    assert np.ptp([row[0] for row in bench.written]) == 0


def test_a_mount_that_tilts_past_the_pole_passes_over_a_point_without_a_flip():
    bench = Bench(**PAST_THE_POLE)
    bench.look_at(0, 0)
    for north in np.linspace(-60, 25, 200):
        bench.pose(position=(north, 0.5, -50)).run(0.02)
        assert abs(bench.angles_deg()[0]) < 20
        assert bench.miss_deg((-north, -0.5, 50)) < 1.7


@pytest.mark.parametrize("point", [(-27, 53), (-27, -53), (200, 5), (0, 0)])
def test_a_pitched_base_sees_behind_the_wing_tips_and_ahead(point):
    bench = Bench(**PITCHED).pose(roll=math.copysign(12, point[1]))
    bench.look_at(*point)
    assert bench.run().miss_deg((*point, 50)) < 0.3
    assert line_of_sight(bench.state, bench.camera.mount) == pytest.approx(bench.sight(), abs=0.01)
    bench.command(205)
    assert bench.run().miss_deg((1, 0, 0)) < 0.3  # stowed along the nose


def test_a_point_that_lingers_behind_does_not_swing_it_from_stop_to_stop():
    bench = Bench()
    bench.look_at(-100, 10)
    bench.run()
    for turn in np.linspace(0, 12, 200):
        bench.pose(yaw=-6 + 4 * math.sin(turn)).run(0.02)
        assert bench.angles_deg()[0] == pytest.approx(170)
    assert bench.pose(yaw=-30).run().miss_deg((-100, 10, 50)) < 0.3
    assert np.abs(np.diff([row[0] for row in bench.written])).max() <= 8 / 340 * 1000 + 1


def test_it_leads_the_servos_by_the_turn_and_the_travel_to_come():
    bench = Bench()
    bench.look_at(0, 50)
    store(bench.state, s.RATES, (1.0, 0.0, 0.0))
    store(bench.state, s.VELOCITY, (20.0, 0.0, 0.0))
    bench.run().pose(roll=math.degrees(0.05), position=(1.0, 0.0, -50.0))  # 50 ms later
    assert bench.miss_deg((-1, 50, 50)) < 0.2


@pytest.mark.parametrize("pose", [(25, 0, 100), (0, -15, 100), (0, 90, 100)])
def test_the_knobs_are_from_the_heading_and_the_horizon_even_in_hover(pose):
    bench = Bench(**PAST_THE_POLE, tilt_us=(1900, 1100)).pose(*pose)
    bench.channels_us[8], bench.channels_us[9] = 1500 + 100 * (pose[1] < 90), 1750
    expected = [118 if pose[1] < 90 else 100, -22.5]
    assert bench.run().bearing_and_elevation_deg() == pytest.approx(expected, abs=0.5)


def test_the_view_ignores_a_quick_swing_but_follows_a_turn():
    bench = Bench().run(4).pose(yaw=10)
    assert abs(bench.run(0.1).bearing_and_elevation_deg()[0]) < 2
    assert bench.run(4).bearing_and_elevation_deg()[0] == pytest.approx(10, abs=0.3)


def test_a_broken_estimate_stows_it_until_the_estimate_is_back():
    bench = Bench().run()
    store(bench.state, 0, [math.nan] * s.STATE.size)
    assert bench.run().angles_deg() == pytest.approx([0, 0], abs=0.2)
    store(bench.state, 0, [0.0] * s.STATE.size)
    assert bench.pose().run().angles_deg() == pytest.approx([0, -45], abs=0.2)
