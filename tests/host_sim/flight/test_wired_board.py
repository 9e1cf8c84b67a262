import io

import pytest
from pymavlink.dialects.v20.common import MAVLink
from pyulog import ULog

from firmware import modes
from firmware.guidance.phases import TO_HOVER, TO_WING
from hal.sensors import FLOW_QUALITY
from host_sim.airframes import load_airframe
from host_sim.board.image.contents import short_flight
from host_sim.compiler.backends import use_kernels
from host_sim.emulation.board_config import BOARDS
from host_sim.errors import InputError
from host_sim.flight.figures import summarise
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.flight.wired_board import wired_board
from tests.boards.variants import variant

OTHER_PARTS = {"magnetometer": "ist8310", "barometer": "bmp388", "receiver": "sbus"}


@pytest.fixture(autouse=True)
def native_kernels():
    with use_kernels("native"):
        yield


def flight(board, airframe, **options):
    return Flight(Scenario(airframe, **options), wired_board(board, airframe))


def test_a_mission_is_flown_through_the_pico_2s_drivers():
    route = short_flight(load_airframe("vertigo"), 200, ("log",))
    flown = Flight(route, wired_board("pico2", variant("vertigo", parts={"logger": "serial"})))
    autopilot, heap = flown.runtime.autopilot, flown.runtime.harness.heap
    phases, moments = [], []
    flown.after_tick.append(lambda: phases.append(autopilot.navigator.phases.phase))

    def collect():
        if autopilot.interlock.armed:
            moments.append((phases[-1], autopilot.view.descending, flown.aircraft.foot_clearance_m))
        heap.collect()

    autopilot.board.collect = collect
    summary = summarise(flown.run())
    assert moments and heap.forced == 0
    assert not [each for each in moments if each[0] in (TO_WING, TO_HOVER)]
    assert min(height_m for _, descending, height_m in moments if descending) > 2.5
    log = ULog(io.BytesIO(flown.log))
    assert not log.dropouts and not log.file_corruption
    assert 1e-6 * (log.last_timestamp - log.start_timestamp) > flown.aircraft.time_s - 1
    assert summary["outcome"] == "landed" and len(summary["transitions"]) == 2
    assert summary["height_excursion_m"] <= 1.5
    assert all(each["duration_s"] <= 10 for each in summary["transitions"])
    assert summary["landing_error_m"] <= 3 and summary["touchdown_sink_mps"] <= 1


@pytest.mark.parametrize(
    ("board", "imu", "escs"),
    [
        ("pico2", "xsens", "dshot"),
        ("teensy41", "mpu6050", "oneshot125"),
        ("h743", "icm42688", "pwm"),
    ],
)
def test_it_takes_off_and_logs_with_other_parts(board, imu, escs):
    parts = OTHER_PARTS | {"imu": imu}
    airframe = variant(parts=parts, outputs={"esc_protocol": escs}, sensors={"pitot": True})
    flown = flight(board, airframe, parts=("log",))
    flown.run(until=lambda: flown.aircraft.position[2] < -5, seconds=25)
    assert flown.outcome == "flying" and flown.aircraft.position[2] < -5
    assert not flown.runtime.autopilot.estimator.unhealthy
    assert flown.runtime.autopilot.radio.connected
    assert flown.log.startswith(b"ULog") and len(flown.log) > 10_000

    flown.stalled = True
    flown.run(seconds=0.6).stalled = False
    assert flown.run(seconds=0.1).runtime.was_reset
    assert flown.runtime.pulses_us[:2] == [1000, 1000]


@pytest.mark.parametrize("board", BOARDS)
def test_a_ground_station_is_heard_and_answered_through_the_uart(board):
    flown, station = flight(board, variant(), parts=("link",)), MAVLink(None, 255)
    requests, heard = [station.param_request_read_encode(1, 1, b"LINK_BAUD", -1).pack(station)], []
    flown.before_tick.append(
        lambda readings: requests and setattr(readings, "link", requests.pop())
    )
    flown.after_tick.append(
        lambda: heard.extend(station.parse_buffer(flown.runtime.link_sent()) or ())
    )
    flown.run(seconds=1.5)
    assert [each.param_value for each in heard if each.get_type() == "PARAM_VALUE"] == [57600]


@pytest.mark.parametrize("board", BOARDS)
def test_the_cameras_pulses_reach_its_pins(board):
    flown = flight(board, load_airframe("bat")).run(seconds=3)
    wanted = list(flown.runtime.autopilot.auxiliary_us)
    assert min(wanted) >= 800
    assert flown.runtime.auxiliary_us == pytest.approx(wanted, abs=1)


@pytest.mark.parametrize(
    ("board", "rangefinder", "flow"),
    [
        ("teensy41", "both", ["down", "left", "right"]),
        ("h743", "down", ["down"]),
        ("pico2", "down", ["down"]),
    ],
)
def test_range_and_flow_come_through_their_drivers(board, rangefinder, flow):
    airframe = variant(sensors={"rangefinder": rangefinder, "flow": flow})
    flown = flight(board, airframe)
    flown.run(until=lambda: flown.aircraft.position[2] < -3, seconds=25)
    autopilot = flown.runtime.autopilot
    slant_mm = 3000 * 2**0.5  # it looks down at 45 degrees
    assert autopilot.board.rangefinders["down"].reading[0] == pytest.approx(slant_mm, rel=0.1)
    assert [sensor.problem for sensor in autopilot.board.flows.values()] == [""] * len(flow)
    assert autopilot.board.flows["down"].reading[FLOW_QUALITY] > 0
    assert not autopilot.estimator.unhealthy


def test_it_lands_with_the_i2c_clock_held_low():
    flown = flight("pico2", variant("vertigo"))
    flown.run(until=lambda: flown.aircraft.position[2] < -4)
    harness = flown.runtime.harness
    harness.simulated.hold_i2c_clock(harness.pins["i2c"][0])
    flown.run(seconds=3).runtime.autopilot.commands.set_mode(modes.LAND)
    assert flown.run().outcome == "landed"


def test_tasks_take_their_time():
    flown = flight("pico2", variant()).run(seconds=0.3)
    tasks = {task.name: task for task in flown.runtime.autopilot.scheduler.tasks}
    assert 1300 < tasks["orient"].worst_us < 1800  # 80,000 instructions of 18 ns
    assert flown.run(seconds=0.8).runtime.autopilot.scheduler.missed_ticks in (5, 6, 7)


def test_a_board_with_too_few_ports_is_refused():
    with pytest.raises(InputError, match="prophang on pico2: rangefinders: it needs 2"):
        wired_board("pico2", load_airframe("prophang"))
