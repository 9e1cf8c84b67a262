"""The estimator, in the board's arithmetic, on real sensors."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware import health
from firmware.parameters import Parameters
from host_sim.analysis.replay.formats import load_recording
from host_sim.analysis.replay.player import estimation_kernels, play
from host_sim.analysis.replay.results import differences_deg, rms
from host_sim.compiler.backends import use_kernels
from host_sim.errors import InputError

NED_FROM_ENU = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def estimate_of(recording):
    with use_kernels("single", estimation_kernels()):
        return play(recording, Parameters(recording.parameters))


def score_deg(attitudes, recording):
    """BROAD's own measure."""
    counted = np.isfinite(recording.reference).all(axis=1) & (recording.imu[:, 0] >= 10)
    agreement = np.abs((attitudes * recording.reference[:, 1:]).sum(axis=1))[counted]
    return rms(np.degrees(2 * np.arccos(np.minimum(agreement, 1))))


def test_attitude_beats_vqf_against_optical_truth(shared_data):
    vqf = pytest.importorskip("vqf")
    scores = []
    for path in sorted((shared_data / "imu").glob("*.csv")):
        recording = load_recording(path)
        imu, field = recording.imu, recording.magnetometer
        inputs = map(np.ascontiguousarray, (imu[:, 1:4], imu[:, 4:], field[:, 1:]))
        theirs = vqf.VQF(np.diff(imu[:, 0]).mean()).updateBatch(*inputs)["quat9D"]
        theirs = np.roll(
            (NED_FROM_ENU * Rotation.from_quat(np.roll(theirs, -1, 1))).as_quat(), 1, 1
        )
        scores.append([score_deg(q, recording) for q in (estimate_of(recording).attitude, theirs)])
        print(path.stem, np.round(scores[-1], 2))
    ours, theirs = np.mean(scores, axis=0)
    assert len(scores) == 4 and ours < theirs < 2.5


@pytest.mark.parametrize("magnetometer", [True, False])
def test_an_aerobatic_flight_never_diverges(shared_data, magnetometer):
    recording = load_recording(shared_data / "flights" / "x8_arduplane")
    if not magnetometer:
        recording.magnetometer = recording.magnetometer[:0]
    estimate = estimate_of(recording)
    whole, tilt = differences_deg(estimate, recording.reference)
    assert len(tilt) > 15_000 and rms(tilt) < 5 and tilt.max() < 25
    assert rms(whole[1500:]) < 8  # 30 s after the launch
    assert rms(estimate.innovations[:, :2]) < 2.5 and not estimate.recoveries
    flying = estimate.unhealthy[estimate.airborne.astype(bool)].astype(int)
    assert (
        not (flying & health.BAROMETER).any() and (flying & health.GPS).astype(bool).mean() < 0.01
    )


def test_a_px4_log_agrees_with_its_own_estimate(shared_data):
    recording = load_recording(shared_data / "flights" / "px4_vtol_hop.ulg")
    assert recording.gps[0, 1:4] == pytest.approx([63.4170622, 10.4082151, 66.814])
    assert recording.parameters == pytest.approx({"MAG_DECLINATION": 3.99, "GPS_DELAY": 0.11}, 1e-3)
    estimate = estimate_of(recording)
    assert len(estimate.time_s) == 1298
    assert rms(differences_deg(estimate, recording.reference)[1]) < 1


def test_a_log_that_was_cut_short_plays_up_to_the_cut(shared_data, tmp_path):
    whole, path = (shared_data / "flights" / "px4_vtol_hop.ulg").read_bytes(), tmp_path / "cut.ulg"
    path.write_bytes(whole[:600_001])
    assert 100 < len(estimate_of(load_recording(path)).time_s) < 1298
    path.write_bytes(whole[:5001])
    with pytest.raises(InputError, match=r"cut\.ulg"):
        load_recording(path)
