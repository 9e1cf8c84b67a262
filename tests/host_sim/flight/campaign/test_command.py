import csv
import json
import shlex
import socket
from pathlib import Path

import pytest

from host_sim import airframes
from host_sim.cli.main import run
from host_sim.flight.campaign import workers
from host_sim.flight.simulation import Flight
from host_sim.missions import DEMO_PATH


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    """Four short flights, from files with awkward names. Each loses a motor while it climbs."""
    folder = tmp_path_factory.mktemp("files") / "it's $here"
    folder.mkdir()
    mission, airframe = folder / "my route.txt", folder / "a b.toml"
    mission.write_bytes(DEMO_PATH.read_bytes())
    text = (airframes._FOLDER / "darko.toml").read_text()
    airframe.write_text(text.replace('name = "darko"', 'name = "=<b>_$x$"'))
    words = "--runs 4 --duration 9 --wind 0-3 --turbulence light --scatter 0.1 --fault motor_out@7"
    words += " --fault random@4 --param HOVER_CLIMB=2"
    return ["campaign", str(mission), "--airframe", str(airframe), *words.split()]


@pytest.fixture(scope="module")
def flown(options, tmp_path_factory):
    out = tmp_path_factory.mktemp("flown")
    assert run([*options, "--workers", "1", "--out", str(out)]) == 1
    return out


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("host_sim.cli.commands.campaign.write_report", lambda *_: None)


def rows(out):
    return list(csv.DictReader((out / "runs.csv").read_text().splitlines()))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files(flown):
    assert (flown / "runs.csv").read_text().startswith("seed,outcome,")
    assert [row["seed"] for row in rows(flown)] == ["0", "1", "2", "3"]
    assert rows(flown)[0]["airframe"] == "'=<b>_$x$"
    summary = json.loads((flown / "summary.json").read_text())
    assert summary["outcomes"] == {"crashed": 4}
    assert summary["failsafes"]["falling"] == sum("falling" in r["failsafes"] for r in rows(flown))
    page = (flown / "report.html").read_text()
    assert "Wind envelope" in page and "=&lt;b&gt;_$x$" in page
    assert "<b>" not in page and "http" not in page


def test_the_printed_command_repeats_a_failure(options, flown, no_report, capsys, monkeypatch):
    assert run([*options, "--out", str(flown)]) == 1
    command = [line for line in capsys.readouterr().out.splitlines() if "tiltbody fly" in line][2]
    monkeypatch.setattr("host_sim.cli.commands.fly.write_flight_report", lambda *_: None)
    assert run(shlex.split(command)[1:]) == 1
    again, row = json.loads((flown / "seed-2" / "summary.json").read_text()), rows(flown)[2]
    assert (again["outcome"], again["reason"]) == (row["outcome"], row["reason"])
    for figure in ("duration_s", "wind_mps", "touchdown_sink_mps"):
        assert str(round(again[figure], 3) if again[figure] else "") == row[figure]


def test_two_workers_give_the_same_table(options, flown, no_report, tmp_path):
    assert run([*options, "--workers", "2", "--out", str(tmp_path)]) == 1
    assert (tmp_path / "runs.csv").read_bytes() == (flown / "runs.csv").read_bytes()


def test_a_dask_cluster_gives_the_same_table_without_the_files(
    options, flown, no_report, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    folder, connect = Path(options[1]).parent, workers._cluster

    def connect_without_files(address):
        folder.rename(folder.with_name("gone"))
        return connect(address)

    monkeypatch.setattr(workers, "_cluster", connect_without_files)
    with distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        n_workers=1,
        threads_per_worker=2,
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        try:
            status = run(
                [*options, "--scheduler", cluster.scheduler_address, "--out", str(tmp_path)]
            )
        finally:
            folder.with_name("gone").rename(folder)
    assert status == 1
    assert (tmp_path / "runs.csv").read_bytes() == (flown / "runs.csv").read_bytes()


def test_a_scheduler_that_is_not_there(tmp_path, capsys):
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert run(["campaign", "--scheduler", address, "--out", str(tmp_path)]) == 2
    assert f"--scheduler {address}: cannot connect" in capsys.readouterr().err


def test_it_resumes_after_an_interruption(options, flown, no_report, tmp_path, monkeypatch):
    started, fly_run = [], workers.fly_run

    def interrupted_once(campaign, seed):
        started.append(seed)
        if started == [0, 1, 2]:
            raise KeyboardInterrupt
        return fly_run(campaign, seed)

    monkeypatch.setattr(workers, "fly_run", interrupted_once)
    arguments = [*options, "--workers", "1", "--out", str(tmp_path)]
    assert run(arguments) == 130
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])  # as a power cut would leave it
    assert run(arguments) == 1
    assert started == [0, 1, 2, 1, 2, 3]
    assert (tmp_path / "runs.csv").read_bytes() == (flown / "runs.csv").read_bytes()


@pytest.mark.parametrize(
    "change",
    ["--wind 0-4", "--scatter 0", "--fault random", "--airframe darko", "--param LOG_RATE=1"],
)
def test_it_refuses_another_campaigns_folder(options, flown, change, capsys):
    before = (flown / "journal.jsonl").read_bytes(), (flown / "runs.csv").read_bytes()
    assert run([*options, *change.split(), "--out", str(flown)]) == 2
    assert f"holds a campaign with another {change.split()[0]} " in capsys.readouterr().err
    assert ((flown / "journal.jsonl").read_bytes(), (flown / "runs.csv").read_bytes()) == before


def test_it_refuses_results_of_other_software(options, flown, monkeypatch, capsys):
    monkeypatch.setattr("host_sim.flight.campaign.conditions.software_digest", lambda: "edited")
    assert run([*options, "--out", str(flown)]) == 2
    assert "another version of the software" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["summary.json", "runs.csv", "journal.jsonl"])
def test_it_overwrites_nobody_elses_files(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert run(["campaign", "--out", str(tmp_path)]) == 2
    assert contents(tmp_path) == {name: b"mine"}


def test_a_pilots_script_and_saved_parameters_reach_the_run_and_its_command(no_report, tmp_path):
    (tmp_path / "pilot.csv").write_text("t_s,arm,throttle,kill\n4,1\n5,,1\n8,,,1\n")
    (tmp_path / "saved.param").write_text("HOVER_CLIMB,3\n")
    files = ["--sticks", str(tmp_path / "pilot.csv"), "--params", str(tmp_path / "saved.param")]
    out = tmp_path / "out"
    assert run(["campaign", "--airframe", "darko", "--runs", "1", *files, "--out", str(out)]) == 1
    command = json.loads((out / "summary.json").read_text())["failures"][0]["command"]
    assert f"--param HOVER_CLIMB=3.0 {shlex.join(files[:2])}" in command
    assert 8 < float(rows(out)[0]["duration_s"]) < 12


def test_success_is_status_0_and_an_exception_is_a_failed_run(no_report, tmp_path, monkeypatch):
    arguments = ["campaign", "--airframe", "darko", "--duration", "1", "--out", str(tmp_path)]
    assert run([*arguments, "--runs", "1"]) == 0
    monkeypatch.setattr(Flight, "_step", lambda self: 1 / 0)
    assert run([*arguments, "--runs", "2"]) == 1
    assert [row["outcome"] for row in rows(tmp_path)] == ["flying", "crashed"]
    assert "ZeroDivisionError" in rows(tmp_path)[1]["reason"]


@pytest.mark.parametrize(
    "bad",
    [
        *("--runs 0", "--workers 0", "--seed -1", "--wind 6-0", "--wind 0-50", "--wind nan"),
        *("--wind-from north", "--fault gremlin@random", "--fault random@never", "--runtime x"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(bad, tmp_path, capsys):
    assert run(["campaign", *bad.split(), "--out", str(tmp_path / "out")]) == 2
    assert capsys.readouterr().err.startswith(f"tiltbody: {bad.split()[0]}")
    assert not (tmp_path / "out").exists()


def test_a_campaign_that_never_leaves_the_ground_fails(no_report, tmp_path, capsys):
    words = "campaign --airframe darko --wind 40 --turbulence severe --duration 3 --runs 2"
    words += " --workers 1 --out"
    assert run([*words.split(), str(tmp_path)]) == 1
    assert "none of the 2 flights counts: blown over" in capsys.readouterr().err
