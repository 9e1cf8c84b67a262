import json
import tomllib

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.control.sweep import SWEEP_S, sweep_phase
from firmware.storage import Storage
from host_sim.airframes import airframe_path, load_airframe
from host_sim.analysis.identify import correction, page, trials
from host_sim.analysis.identify import response as r
from host_sim.analysis.identify.expected import FileModel
from host_sim.analysis.identify.findings import Identification, identify
from host_sim.analysis.identify.sweeps import Sweep
from host_sim.cli.main import run
from host_sim.compiler.backends import use_kernels
from host_sim.design.tuning.schedule import design
from host_sim.errors import InputError
from host_sim.flight.runtimes import InProcess
from host_sim.flight.simulation import Flight
from tests.firmware.log.logged import WithoutSerialLogger

PRIOR = r.Prior((1, 0.03, 0, 0, 0, 0), (1, 0.05, 0.05, 1, 6, 1e-4), 0.0, 1.0)


@settings(max_examples=8, deadline=None)
@given(st.floats(0.6, 1.6), st.floats(0.02, 0.06), st.integers(1, 6), st.integers(0, 999))
def test_feedback_and_gusts_do_not_bias_the_fit(effectiveness, lag_s, late_steps, seed):
    step_s = 0.005
    age_s = np.arange(0, SWEEP_S, step_s)
    gusts = scipy.signal.lfilter([0.5], [1, -0.98], np.random.default_rng(seed).normal(size=2000))
    commands, rates, actuator, keep = [0.0] * late_steps, [0.0], 0.0, np.exp(-step_s / lag_s)
    for wave, gust in zip(15 * np.sin(sweep_phase(age_s)[0]), gusts):
        commands.append(wave - 6 * rates[-1])
        before, actuator = actuator, keep * actuator + (1 - keep) * commands[-1 - late_steps]
        rates.append(rates[-1] + step_s * (effectiveness * (before + actuator) / 2 + gust))
    command, steering = np.array(commands[late_steps:]), np.zeros((3, len(age_s)))
    sweep = Sweep("hover", 0, 0, age_s, command, np.array(rates[:-1]), 1, 0, steering)
    fit = r.fit_response([sweep], PRIOR)
    late_s = fit.values[r.LAG] + fit.values[r.DELAY] - lag_s - (late_steps + 0.5) * step_s
    assert abs(late_s) < 2 * fit.interval(r.LAG, r.DELAY) < 0.08
    assert abs(fit.values[r.EFFECTIVENESS] - effectiveness) < 2 * fit.interval(r.EFFECTIVENESS) < 1


@pytest.mark.parametrize("runtime", [InProcess, WithoutSerialLogger])
def test_a_hover_measures_an_aircraft_that_differs_from_its_file(tmp_path, monkeypatch, runtime):
    darko = load_airframe("darko")
    plant = trials.draw_plant(darko, 77)
    with use_kernels("native"):
        flight = Flight(trials.sweeping_hover(darko, plant, 0), runtime).run(seconds=60)
    log = tmp_path / "log0001.ulg"
    if runtime is InProcess:
        log.write_bytes(flight.log)
    else:
        save_log(flight, tmp_path)
    found = identify([log], darko, []).usable("hover")
    for name, (effectiveness, time_s) in zip("xyz", trials.truths(darko, plant)):
        assert found[name]["effectiveness"] == pytest.approx(effectiveness, rel=0.15)
        assert found[name]["lag_s"] + found[name]["delay_s"] == pytest.approx(time_s, abs=0.01)
    if runtime is InProcess:
        for module in (correction, page):  # a new schedule takes longer than all the rest
            monkeypatch.setattr(module, "design", lambda _: design(darko))
        assert_corrects_the_file(log, tmp_path)


def test_it_names_the_axes_that_the_sweeps_did_not_reach(tmp_path):
    darko = load_airframe("darko")
    with use_kernels("native"):
        flight = Flight(trials.sweeping_hover(darko, darko, 0)).run(seconds=27)
    (tmp_path / "short.ulg").write_bytes(flight.log)
    found = identify([tmp_path / "short.ulg"], darko, [])
    assert list(found.usable("hover")) == ["x"]
    assert found.notes[0].startswith("Not measured in hover: y, z, thrust.")


def save_log(flight, folder):
    autopilot = flight.runtime.autopilot
    autopilot.view.armed, logger = False, autopilot.parts["log"]
    for _ in range(50):
        autopilot.scheduler.now_us += 20_000
        logger.update()
    while logger.save(Storage(str(folder))):
        pass


def assert_corrects_the_file(log, folder):
    original, mine, out = airframe_path("darko").read_text(), folder / "a.toml", folder / "b.toml"
    mine.write_bytes(original.replace("\n", "\r\n").encode("utf-16"))
    assert run(["identify", str(log), "--airframe", str(mine), "--out", str(mine)]) == 2
    assert run(["identify", str(log), "--airframe", str(mine), "--out", str(out)]) == 0
    comments = [line.partition("#")[2] for line in original.splitlines()]
    assert all(comment in out.read_text() for comment in comments)
    assert "hover_effectiveness" in tomllib.loads(out.read_text())["identified"]
    assert "Worst margins" in (folder / "b.html").read_text()


def test_gusts_weaken_blown_flaps_and_leave_motors_alone():
    tyto = FileModel(load_airframe("tyto"), 0.0)
    still, flaps, motors = tyto.expect(1), tyto.expect(1, 0.8), tyto.expect(2, 0.8)
    assert 0.9 < flaps.in_gusts < 0.98 and flaps.prior.wander > 3 * still.prior.wander
    assert (still.in_gusts, motors.in_gusts) == pytest.approx((1, 1), abs=0.01)


@pytest.mark.parametrize("can_be_tuned", [True, False])
def test_what_the_axes_share_is_put_down_to_the_servos(monkeypatch, can_be_tuned):
    def tune(airframe):
        if not can_be_tuned:
            raise InputError("it cannot be trimmed")

    monkeypatch.setattr(correction, "design", tune)
    darko = load_airframe("darko")
    fit = {"effectiveness_95": 0.18, "lag_s": 0.05, "delay_s": 0, "too_poor": False}
    measured = {"x": (0.6, 1), "y": (0.7, 1), "z": (1.2, 0)}
    hover = {n: fit | {"effectiveness": e, "servo_share": s} for n, (e, s) in measured.items()}
    changes = correction.corrections(darko, Identification({"hover": hover}))
    corrected = correction.corrected_airframe(darko, changes)
    assert corrected.servos[1].travel_deg == (22.5 if can_be_tuned else 30)
    assert corrected.identified.uncertainty == 0.3
    effectiveness = [each for each, _ in trials.truths(darko, corrected)]
    assert effectiveness == pytest.approx([0.6, 0.7, 1.2], rel=0.01)


@pytest.mark.parametrize(
    ("name", "baselines"),
    [
        ("crazyflie_quad", {"x": 0.865, "y": 0.875, "z": 0.895}),
        ("polyu_quad_tailsitter", {"y": 0.58, "z": 0.84}),
    ],
)
def test_real_flights_are_predicted_as_well_as_by_their_baselines(shared_data, name, baselines):
    given_files, held = (
        sorted((shared_data / "identification" / name / part).iterdir())
        for part in ("given", "held")
    )
    (found,) = identify(given_files, None, held).regimes.values()
    assert all(found[axis]["check_r2"] >= least for axis, least in baselines.items()), found


def test_a_slow_log_is_called_too_poor(shared_data, capsys):
    orbit = shared_data / "identification/zagi_flying_wing/given/orbit.csv"
    assert run(["identify", str(orbit), "--json"]) == 1
    out, error = capsys.readouterr()
    assert "too poor" in error and "ID_SWEEP" in error
    assert all(axis["too_poor"] for axis in next(iter(list(json.loads(out).values())[1:])).values())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty|header|no "),
        ("t_s,p_rad_s,q_rad_s,r_rad_s\n0,0,0,0\n", "no column is a command"),
        ("t_s,p_rad_s,q_rad_s,r_rad_s,motor1\n0,0,0,0,1\n", "under 2 s"),
        ("t_s,p_rad_s,q_rad_s,r_rad_s,motor1\n0,0,fast,0,1\n", "q_rad_s"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        identify([tmp_path / "a.csv"], None, [])
