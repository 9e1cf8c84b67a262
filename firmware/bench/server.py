"""Answers the host, a line of JSON for a line of JSON, while the sensors and outputs run.

An empty line keeps a motor running and gets no answer, so nothing prints while a motor turns. Any
other line stops the motors first.
"""

import json

from firmware import parameters as p
from firmware.bench.motors import MotorRun
from firmware.bench.readings import Readings
from firmware.control.pulses import servo_pulses
from firmware.control.signals import COMMANDS, CONTROL
from firmware.geography import Origin
from firmware.mountings import Mountings
from firmware.safety.fence import INCLUSIONS, Fence
from firmware.scheduler import EVERY_TICK, Scheduler
from firmware.sensing import ACCEL, GYRO
from firmware.settings import Settings
from firmware.storage import Storage
from firmware.tuning import HOVERS, STICK_MIXER, Tuning
from hal.board import Board
from hal.kernel import floats, ints
from hal.outputs import MOTORS, SERVOS, SLOTS
from hal.sensors import GPS_LATITUDE, GPS_LONGITUDE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Processor = Any  # boards.processor.Processor

_LONGEST_LINE = 2048
_UNPLUGGED_MV = 5500  # USB can lift the battery's wires to 5 V
_EFFORT_PER_M_S2 = 0.2  # full travel at a tilt of 30 degrees
_EFFORT_PER_RAD_S = 0.3


class Bench:
    def __init__(
        self,
        processor: "Processor",
        board: Board,
        storage: Storage,
        tuning: Tuning,
        defaults: dict[str, float],
    ) -> None:
        self._processor = processor
        self._board = board
        self._tuning = tuning
        self._settings = Settings(storage, defaults)
        self._readings = Readings(board, tuning, self._settings.calibration)
        self._mountings = Mountings(storage, tuning.build)
        self._pulses_us = ints(SLOTS)
        self._motors = MotorRun(board, self._pulses_us)
        self._control = floats(CONTROL.size)
        self._held_us = [0] * SERVOS
        self._stabilising = self._finished = False
        self._chunk, self._line = bytearray(64), b""
        table = (
            ("imu", lambda: self._readings.read_imu(), EVERY_TICK, 0, 0, True),
            ("serial", lambda: self._readings.read_serial(), 50, 5, 0, True),
            ("slow", lambda: self._readings.read_slow(), 20, 10, 0, True),
            ("listen", self._listen, EVERY_TICK, 0, 0, True),
            ("output", self._output, 50, 0, 0, True),
        )
        self._scheduler = Scheduler(table, tuning.rate_hz, board.ticks_us)

    def serve(self) -> None:
        try:
            while not self._finished:
                self.step()
        finally:
            self._board.outputs.stop()

    def step(self) -> None:
        self._scheduler.tick()
        self._processor.idle(self._scheduler.wait_us)

    def _output(self) -> None:
        self._motors.update()
        if self._stabilising:
            self._stabilise()
        servo_pulses(self._control, self._settings.parameters.values, self._pulses_us)
        for servo, held_us in enumerate(self._held_us):
            if held_us:
                self._pulses_us[MOTORS + servo] = held_us
        self._board.outputs.write(self._pulses_us)

    def _stabilise(self) -> None:
        """Steer back to upright, or to level, through the mixer that the aircraft flies by."""
        measured, build = self._readings.sensing.measured, self._tuning.build
        x, y, z = measured[ACCEL : ACCEL + 3]
        tilt = (0.0, -z, y) if build[HOVERS] else (y, -x, 0.0)
        wanted = [
            _EFFORT_PER_M_S2 * tilt[n] - _EFFORT_PER_RAD_S * measured[GYRO + n] for n in (0, 1, 2)
        ]
        for slot in range(MOTORS, SLOTS):
            shares = build[STICK_MIXER + 3 * slot : STICK_MIXER + 3 * slot + 3]
            self._control[COMMANDS + slot] = sum(a * b for a, b in zip(shares, wanted))

    def _listen(self) -> None:
        count = self._processor.console.read_into(self._chunk)
        if not count:
            return
        self._line = self._line[-_LONGEST_LINE:] + bytes(self._chunk[:count])
        if b"\x03" in self._line:  # it arrives as a byte while a motor turns
            raise KeyboardInterrupt
        while b"\n" in self._line:
            line, self._line = self._line.split(b"\n", 1)
            if line:
                self._answer(line)
            else:
                self._motors.renew()

    def _answer(self, line: bytes) -> None:
        self._motors.stop("stopped")
        try:
            name, arguments = json.loads(line)
            reply = getattr(self, "do_" + name)(*arguments) or {}
        except (ValueError, TypeError, AttributeError, IndexError, OSError) as error:
            reply = {"error": str(error)}
        self._processor.console.sink.write(json.dumps(reply).encode() + b"\n")
        self._motors.begin()

    def do_read(self) -> dict:
        report = self._readings.report()
        report["pulses"] = list(self._pulses_us)
        report["ready"] = self._board.outputs.ready
        report["ending"] = self._motors.ending
        return report

    def do_settings(self) -> dict:
        settings = self._settings
        return {
            "parameters": {row[0]: v for row, v in zip(p.TABLE, settings.parameters.values)},
            "calibration": settings.calibration,
            "problems": settings.problems,
            "outdated": self._mountings.outdated(),
        }

    def do_fence(self) -> dict:
        """Whether the stored shapes allow the place of the last fix."""
        fence, fix = Fence(), self._readings.sensing.fix
        problem = fence.replace(self._settings.read_items("fence"))
        if "fence" in self._settings.lost:
            problem = "the stored fence is damaged"
        origin = Origin(fix[GPS_LATITUDE], fix[GPS_LONGITUDE])
        kinds = [shape[0] for shape in fence.shapes(origin)]
        return {
            "problem": problem,
            "shapes": len(kinds),
            "enclosed": any(kind in INCLUSIONS for kind in kinds),
            "inside": fence.allows(origin, 0.0, 0.0),
        }

    def do_save_parameters(self, changes: dict[str, float]) -> None:
        p.Parameters(changes)  # all of them, or none
        for name, value in changes.items():
            self._settings.parameters.set(name, value)
        self._settings.save_parameters()

    def do_save_calibration(self, name: str, values: list[float]) -> None:
        self._settings.save_calibration(name, values)
        self._mountings.note(name)
        self._readings = Readings(self._board, self._tuning, self._settings.calibration)

    def do_save_imu(self, accel: list[float], gyro: list[float]) -> None:
        """In one write, so that a power cut cannot leave the two turned differently."""
        self._settings.calibration["gyro"] = tuple(gyro)
        self.do_save_calibration("accel", accel)

    def do_deflect(self, servo: int, effort: float) -> None:
        """From -1 to 1, through the servo's trim, ends and reversal."""
        self._held_us[servo] = 0
        self._control[COMMANDS + MOTORS + servo] = effort

    def do_hold(self, servo: int, pulse_us: int) -> None:
        self._held_us[servo] = min(max(int(pulse_us), 800), 2200)

    def do_stabilise(self, on: bool) -> None:
        self._stabilising = on
        for servo in range(SERVOS):
            self.do_deflect(servo, 0.0)

    def do_test_motor(self, motor: int, throttle: float, seconds: float) -> None:
        self._refuse_after_watchdog()
        self._motors.prepare_test(motor, throttle, seconds)

    def do_calibrate_escs(self, seconds: float) -> None:
        self._refuse_after_watchdog()
        battery = self._readings.battery
        # An ESC that is already running would take this for full throttle.
        if battery is None or battery[0] > _UNPLUGGED_MV:
            raise ValueError("the battery is connected, or its voltage pin is floating")
        self._motors.prepare_calibration(seconds)

    def do_finish(self) -> None:
        self._finished = True

    def _refuse_after_watchdog(self) -> None:
        if self._processor.restarted_by_watchdog:
            raise ValueError("the watchdog restarted the board: switch it off and on")
