import csv
import json
import re
from pathlib import Path

import pytest
from pyulog import ULog

from host_sim.airframes import load_airframe
from host_sim.cli.main import run
from host_sim.flight.link.udp import UdpBridge
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from tests.host_sim.flight.link.loopback import free_port

DOCS = Path(__file__).parents[3] / "docs"


def test_the_demo_writes_its_four_files(tmp_path, capsys):
    assert run(["fly", "--airframe", "DarkO", "--out", str(tmp_path / "new" / "folder")]) == 0
    out = tmp_path / "new" / "folder"
    assert "landed after" in capsys.readouterr().out
    assert json.loads((out / "summary.json").read_text())["outcome"] == "landed"
    with (out / "truth.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == (
        "t_s,north_m,east_m,down_m,vn_mps,ve_mps,vd_mps,qw,qx,qy,qz,airspeed_mps,armed,phase"
    )
    assert {row["phase"] for row in rows} == {"ground", "hover", "to_wing", "wing", "to_hover"}
    assert {row["armed"] for row in rows} == {"0", "1"}
    assert len(rows) >= 50 * float(rows[-1]["t_s"]) - 1
    assert "<figcaption>Playback" in (out / "report.html").read_text()
    assert ULog(str(out / "flight.ulg")).get_dataset("vehicle_attitude")


def test_duration_ends_a_flight_without_failing_it(tmp_path):
    assert run(["fly", "--airframe", "darko", "--duration", "8", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["outcome"], summary["duration_s"]) == ("flying", pytest.approx(8))


def test_a_crash_exits_1_and_still_reports(tmp_path, capsys):
    assert (
        run(["fly", "--airframe", "darko", "--fault", "motor_out@10", "--out", str(tmp_path)]) == 1
    )
    assert capsys.readouterr().err.startswith("tiltbody: crashed: ")
    assert (tmp_path / "report.html").exists()


def test_the_stick_script_in_the_docs_flies(tmp_path):
    script = re.search(r"```\n(t_s,.*?)```", (DOCS / "flying.md").read_text(), re.S)[1]
    (tmp_path / "sticks.csv").write_text(script)
    options = ["--sticks", str(tmp_path / "sticks.csv"), "--out", str(tmp_path)]
    assert run(["fly", "--airframe", "darko", *options]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["outcome"], len(summary["transitions"])) == ("landed", 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fly --wind -1", "--wind: must be from 0 to 40"),
        ("fly --wind nan", "--wind"),
        ("fly --wind strong", "--wind"),
        ("fly --seed -1", "--seed"),
        ("fly --rate 10", "--rate: must be from 40"),
        ("fly --scatter 2", "--scatter"),
        ("fly --duration 0", "--duration"),
        ("fly --speed 0", "--speed"),
        ("fly --turbulence wild", "none, light, moderate, severe"),
        ("fly --runtime pypy", "cpython or micropython"),
        ("fly --runtime micropython --board pico2", "give one"),
        ("fly --board uno", "pico2"),
        ("fly --airframe concorde", "vertigo"),
        ("fly --param WING_BNAK=3", "did you mean WING_BANK"),
        ("fly --param WING_BANK=90", "WING_BANK must be from 10 to 50 deg"),
        ("fly --param WING_BANK", "NAME=VALUE"),
        ("fly --param WING_MODE=1.5", "whole number"),
        ("fly --fault gremlins@3", "gps_loss"),
        ("fly nowhere.plan", "nowhere.plan"),
        ("fly --out /dev/null/x", "--out"),
        ("fly --home 43.5,1.3", "--home: needs --mavlink"),
        ("fly --mavlink udp:127.0.0.1:9 --home 43.5", "LAT,LON"),
        ("fly --mavlink udp:127.0.0.1:9 --home 149,-35", "85 degrees of latitude"),
        ("fly --bogus", "--bogus"),
        ("tune concorde", "vertigo"),
        ("soar", "soar"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(arguments, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(arguments.split()) == 2
    message = capsys.readouterr().err
    assert words in message and message.count("\n") == 1


@pytest.mark.parametrize("airframe", ["vertigo", "mh850"])
def test_tune_reports_margins_and_both_rules(airframe, capsys):
    assert run(["tune", airframe]) == 0
    text = capsys.readouterr().out
    assert "Worst:" in text and "Ziegler-Nichols" in text
    assert not re.search(r"\b(nan|inf|low|UNSTABLE)\b", text)


def test_help_lists_the_commands(capsys):
    assert run([]) == 0
    listed = capsys.readouterr().out
    commands = "fly replay mission campaign build flash bench calibrate timing tune report size"
    assert all(re.search(rf"^\s+{name}\s", listed, re.M) for name in commands.split())


def test_with_a_ground_station_it_runs_on_after_a_landing(tmp_path):
    script = tmp_path / "hop.csv"
    script.write_text("t_s,arm,throttle\n0,-1,-1\n7,1,-1\n8,1,1\n10,1,-1\n")
    options = ["--mavlink", f"udp:127.0.0.1:{free_port()}", "--speed", "1000", "--duration", "30"]
    options += ["--airframe", "darko", "--sticks", str(script), "--out", str(tmp_path)]
    assert run(["fly", *options]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["outcome"], summary["duration_s"]) == ("landed", pytest.approx(30))


@pytest.mark.parametrize("leaves_s", [0, 35])
def test_after_a_mission_it_runs_on_until_the_station_leaves(tmp_path, monkeypatch, leaves_s):
    present = property(lambda bridge: bridge._polled_s < leaves_s)
    monkeypatch.setattr(UdpBridge, "has_station", present)
    monkeypatch.setattr("host_sim.cli.commands.fly.write_flight_report", lambda *_: None)
    mission = tmp_path / "hop.waypoints"
    rows = ["0 1 0 16 0 0 0 0 43.5 1.3 180 1", "1 0 3 22 0 0 0 0 0 0 3 1"]
    mission.write_text("\n".join(["QGC WPL 110", *rows, "2 0 3 21 0 0 0 0 0 0 0 1"]))
    options = ["--mavlink", f"udp:127.0.0.1:{free_port()}", "--speed", "1000"]
    assert run(["fly", str(mission), *options, "--airframe", "darko", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["outcome"] == "landed"
    assert leaves_s <= summary["duration_s"] < max(leaves_s + 1, 30)


def test_a_script_with_actions_that_never_takes_off_ends_soon(tmp_path, capsys):
    (tmp_path / "idle.csv").write_text("t_s,action\n2,mode hold\n")
    options = ["--sticks", str(tmp_path / "idle.csv"), "--out", str(tmp_path)]
    assert run(["fly", "--airframe", "darko", *options]) == 1
    assert "the script ended at 2 s, disarmed" in capsys.readouterr().err
    assert json.loads((tmp_path / "summary.json").read_text())["duration_s"] < 13


def test_the_plant_has_its_own_sensors():
    darko = load_airframe("darko")
    fitted = darko.sensors.model_copy(update={"imu_rotation_deg": (180.0, 0.0, 180.0)})
    upward = []
    for plant in (None, darko.model_copy(update={"sensors": fitted})):
        flight = Flight(Scenario(darko, plant=plant))
        flight.before_tick.append(lambda readings: upward.append(readings.imu[-1, 3]))
        flight.run(seconds=0.005)
    assert upward[0] == pytest.approx(-upward[1], abs=1) and abs(upward[0]) > 5
