"""The real main loop and board files on a simulated machine: whatever happens, the motors stop."""

from unittest.mock import patch

import pytest

from firmware import main, modes
from firmware.autopilot import Autopilot
from firmware.guidance.mission import Item, Mission
from firmware.parts import load_parts
from firmware.safety.arming import ArmingChecks
from firmware.storage import Storage
from firmware.tuning import Tuning
from host_sim.board.bench.workbench import Action, Workbench
from host_sim.emulation.board_config import BOARDS, BoardConfig
from host_sim.emulation.harness import Harness
from host_sim.emulation.wiring import Reset
from host_sim.flight.scenario import Scenario
from tests.boards.variants import variant

RATE_HZ = 40
OFF = [1000, 1000]


class Aircraft:
    """`run` boots it, and steps a generator once a tick. It is also the firmware's "link" part."""

    def __init__(self, folder, board="pico2", link="uart"):
        self.harness = Harness(BoardConfig(board, variant(), RATE_HZ, link))
        self.board, self.workbench = self.harness.simulated, Workbench(self.harness)
        self.storage = Storage(str(folder / "data"))
        self.saves = self.restores = 0

    def run(self, script, ending=KeyboardInterrupt, parts=()):
        def step():
            self.workbench.catch_up()
            assert self.board.now_us < 120e6, "it never ended"
            next(script, None)

        def made(*arguments):
            self.autopilot = Autopilot(*arguments)
            return self.autopilot

        self.board.after_sleep = step
        parts = load_parts(parts) | {"link": lambda *needs: self}
        setup = Scenario(variant(), rate_hz=RATE_HZ).firmware_setup()
        arguments = (self.storage, Tuning(*setup["tuning"]), {}, parts, lambda: None)
        with pytest.raises(ending), patch.object(main, "Autopilot", made):
            main.fly(self.harness.processor, self.harness.build, *arguments)
        assert next(script, "finished") == "finished"

    def update(self):
        self.autopilot.board.link_port.read_into(bytearray(64))

    def save(self, storage):
        assert not self.autopilot.supervisor.armed
        self.saves += 1

    def restore(self, storage):
        self.restores += 1

    def wait(self, seconds):
        for _ in range(round(seconds * RATE_HZ)):
            yield

    def open_throttle(self):
        for _ in self.wait(3.2):
            assert self.motors() == OFF
            yield
        self.autopilot.navigator.set_mode(modes.MANUAL)
        assert self.autopilot.supervisor.arm() is None
        self.workbench.perform(Action(sticks=(0, 0, 0.5, 0)))
        yield from self.wait(0.5)
        assert min(self.motors()) > 1500, self.events()

    def interrupt(self):
        yield from self.wait(0.5)
        self.board.usb.type(b"\r\x03")

    def motors(self):
        return self.harness.pulses_us()[:2]

    def events(self):
        events = self.autopilot.events
        return [events.read(place)[2] for place in range(events.count)]


@pytest.fixture(autouse=True)
def only_an_inhibit_stops_arming(monkeypatch):
    monkeypatch.setattr(ArmingChecks, "problem", lambda self, mode: self.inhibit)


@pytest.mark.parametrize("board", BOARDS)
def test_an_exception_stops_the_motors_and_leaves_the_repl_in_peace(tmp_path, board):
    aircraft = Aircraft(tmp_path, board)

    def script():
        yield from aircraft.open_throttle()
        aircraft.autopilot.scheduler.tasks[0].run = lambda: 1 / 0

    aircraft.run(script(), ZeroDivisionError)
    assert aircraft.motors() == OFF
    aircraft.board.wiring.wait(30e6)
    for _ in range(2):  # as mpremote does
        aircraft.board.soft_reset()
        aircraft.harness.boot(main=False)
        aircraft.board.wiring.wait(30e6)
    assert aircraft.board.usb.interrupt_character == 3


@pytest.mark.parametrize("board", BOARDS)
def test_a_hang_resets_it_and_the_motors_stay_off(tmp_path, board):
    aircraft = Aircraft(tmp_path, board)

    def hang():
        yield from aircraft.open_throttle()
        try:
            aircraft.board.wiring.wait(510_000)
        finally:
            assert aircraft.board.pulse_us(aircraft.harness.pins["motors"][0]) == 0

    def try_again():
        assert "watchdog" in aircraft.autopilot.supervisor.arm()
        assert not aircraft.autopilot.commands.restarter
        yield from aircraft.interrupt()

    aircraft.run(hang(), Reset)
    aircraft.harness.boot()
    aircraft.run(try_again())


@pytest.mark.parametrize("board", BOARDS)
def test_a_restart_waits_for_the_log_and_then_it_arms_again(tmp_path, board):
    aircraft = Aircraft(tmp_path, board)

    def restart():
        yield from aircraft.open_throttle()
        aircraft.autopilot.commands.restart()  # too soon
        aircraft.autopilot.supervisor.disarm(force=True)
        yield from aircraft.wait(0.2)
        aircraft.autopilot.parameters.set("LINK_BAUD", 115200)
        aircraft.autopilot.commands.restart()

    def fly_again():
        yield from aircraft.wait(9)  # the watchdog runs on
        yield from aircraft.open_throttle()
        aircraft.autopilot.supervisor.disarm(force=True)
        yield from aircraft.interrupt()

    aircraft.run(restart(), SystemExit, parts=["log"])
    assert aircraft.motors() == OFF
    assert aircraft.harness.config.serial_log or "saved log0001.ulg" in aircraft.events()
    aircraft.board.soft_reset()
    aircraft.harness.boot()
    aircraft.workbench.perform(Action(sticks=(0, 0, -1, 0)))
    aircraft.run(fly_again())
    assert aircraft.harness.radio.line.baud == 115200


@pytest.mark.parametrize("link", ["uart", "usb"])
def test_usb_interrupts_only_while_disarmed(tmp_path, link, capsys):
    aircraft = Aircraft(tmp_path, link=link)

    def script():
        assert not aircraft.board.wiring.watchdog_us
        yield from aircraft.open_throttle()
        aircraft.board.usb.type(b"\r\x03\x03\r\x01\x04")
        yield from aircraft.wait(1)
        assert min(aircraft.motors()) > 1500 and not aircraft.board.usb.sent
        aircraft.autopilot.supervisor.disarm(force=True)
        aircraft.board.usb.type(b"\xfd" * 700)  # more than MicroPython's buffer holds
        yield from aircraft.wait(1)
        yield from aircraft.interrupt()

    aircraft.run(script())
    assert aircraft.motors() == OFF and not capsys.readouterr().out


def test_a_message_with_ctrl_c_in_it_does_not_stop_a_usb_link(tmp_path):
    aircraft = Aircraft(tmp_path, link="usb")

    def script():
        aircraft.board.usb.type(b"\xfd\x03\r\x03\r\x01")
        yield from aircraft.wait(1)
        yield from aircraft.interrupt()

    aircraft.run(script())


def test_changes_are_stored_only_once_disarmed_and_come_back(tmp_path):
    aircraft, mission, fence = Aircraft(tmp_path), Mission(), Mission()
    mission.append(Item(16, -349062266, 1386081199, 30.0))
    fence.append(Item(5003, 1, 2, 0.0, (150.0, 0.0, 0.0, 0.0)))

    def script():
        yield from aircraft.open_throttle()
        aircraft.autopilot.parameters.set("LINK_BAUD", 115200)
        aircraft.autopilot.navigator.replace_mission(mission)
        aircraft.autopilot.fence.replace(fence)
        yield from aircraft.wait(0.5)
        with pytest.raises(OSError, match="armed"):
            aircraft.storage.append("log", b"x")
        assert not list(tmp_path.iterdir())
        aircraft.autopilot.supervisor.disarm(force=True)
        yield from aircraft.interrupt()

    aircraft.run(script())
    assert aircraft.restores == 1 and aircraft.saves > 20
    again = Aircraft(tmp_path)
    again.run(again.interrupt())
    assert again.harness.radio.line.baud == 115200
    assert again.autopilot.navigator.route.mission[0].longitude == 1386081199
    assert again.autopilot.fence.items[0].params[0] == 150


def test_a_pico_2_writes_its_log_to_flash_after_disarming(tmp_path):
    aircraft = Aircraft(tmp_path)

    def script():
        yield from aircraft.open_throttle()
        assert not aircraft.storage.names()
        aircraft.autopilot.supervisor.disarm(force=True)
        yield from aircraft.wait(8)
        yield from aircraft.interrupt()

    aircraft.run(script(), parts=["log"])
    (name,) = aircraft.storage.names()
    assert (tmp_path / "data" / name).read_bytes().startswith(b"ULog")


def test_a_failing_save_is_reported_once_and_stops_nothing_else(tmp_path):
    aircraft = Aircraft(tmp_path)
    aircraft.save = lambda storage: 1 / 0

    def script():
        yield from aircraft.wait(6)
        aircraft.autopilot.parameters.set("HOVER_SPEED", 2)
        yield from aircraft.interrupt()

    aircraft.run(script())
    assert sum("link not saved" in text for text in aircraft.events()) == 1
    assert b"HOVER_SPEED" in aircraft.storage.read("parameters")


@pytest.mark.parametrize("name", ["parameters", "fence"])
def test_it_will_not_arm_with_a_record_lost(tmp_path, name):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / f"{name}.0.rec").write_bytes(b"rubbish" * 9)
    aircraft = Aircraft(tmp_path)
    aircraft.run(aircraft.interrupt())
    assert name in aircraft.autopilot.inhibit
