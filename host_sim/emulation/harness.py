"""A simulated board that runs a real board file, with an airframe's parts wired as it says."""

import io
import sys
from collections import defaultdict, deque
from types import SimpleNamespace
from typing import Any

import boards
from boards.lockstep import FLOW_WRAP
from hal.board import Board
from hal.drivers.console import Console
from hal.outputs import MOTOR_OFF_US, MOTORS, SERVO_CENTRE_US, SERVOS
from hal.sensors import FLOW_COUNTS, FLOW_QUALITY
from host_sim.emulation.board import SimulatedBoard
from host_sim.emulation.board_config import BoardConfig
from host_sim.emulation.conflicts import check_pins
from host_sim.emulation.heap import Heap
from host_sim.emulation.parts import gps, imus, ina226, magnetometers, pressure, receivers, xsens
from host_sim.emulation.parts.base import LineFormat, SerialPart
from host_sim.emulation.parts.pmw3901 import COUNTS_PER_RAD, Pmw3901
from host_sim.emulation.parts.tfmini import Tfmini
from host_sim.emulation.usb import Poll
from host_sim.world.sensors.suite import Readings

_MODELS: dict[str, Any] = {
    "icm42688": imus.Icm42688,
    "mpu6050": imus.Mpu6050,
    "bmi270": imus.Bmi270,
    "xsens": xsens.Xsens,
    "qmc5883l": magnetometers.Qmc5883l,
    "qmc5883p": magnetometers.Qmc5883p,
    "ist8310": magnetometers.Ist8310,
    "bmp280": pressure.Bmp280,
    "bmp388": pressure.Bmp388,
    "bmp580": pressure.Bmp580,
    "dps310": pressure.Dps310,
    "spl06": pressure.Spl06,
    "crsf": receivers.Crsf,
    "sbus": receivers.Sbus,
    "none": lambda: None,
}
_NO_FIX_US = 400_000
_NO_FRAME_US = 30_000
_AIR_C = 20.0


class Harness:
    """Raises InputError for a configuration that the board cannot serve."""

    def __init__(self, config: BoardConfig) -> None:
        self.config = config
        self.simulated = SimulatedBoard(config.kind.chip)
        self._notes: set[str] = set()
        self.boot()
        self.pins = self._code[config.board].PINS
        check_pins(config, self.pins)
        self._fix_us = self._frame_us = 0.0
        self._flow_totals: dict[str, tuple[int, ...]] = {}
        self._on_their_way: dict[int | str, deque[tuple[float, float]]] = defaultdict(deque)
        self._wire()

    def boot(self, main: bool = True) -> None:
        """Import the board's modules afresh. mpremote's soft reset stops short of `main`."""
        self._generated: dict[str, Any] = {}
        with self.simulated.installed():
            try:
                exec(self.config.source(), self._generated)
            finally:
                self._code = _take_board_modules()

        def create(name: str, mode: str) -> io.StringIO:
            self._notes.add(name)
            return io.StringIO()

        files = SimpleNamespace(listdir=lambda: list(self._notes), remove=self._notes.remove)
        vars(self._code["watchdog"]).update(os=files, open=create)
        self._code["watchdog"].WATCHDOG.resume()
        usb = self.simulated.usb
        console = Console(usb, usb, Poll, self.simulated.ticks_us)
        if main:
            self.processor = self._code["processor"].Processor(console)

    def build(self, link_baud: int = 57600) -> Board:
        self.radio.line = LineFormat(link_baud)
        try:
            board: Board = self._generated["build"](
                self._generated["CONFIG"], self.processor, link_baud
            )
        except ValueError as error:
            raise self.config.refusal(str(error)) from None
        self.heap = Heap(self.simulated.wiring)
        board.collect, board.free_bytes = self.heap.collect, self.heap.free_bytes
        return board

    def feed(self, readings: Readings) -> None:
        """Give each part its input, at the simulated board's present time."""
        for sample in readings.imu.tolist() if readings.imu is not None else ():
            self.imu.sample(sample[:3], sample[3:])
        if readings.field_ut is not None:
            self.magnetometer.set((1e-6 * readings.field_ut).tolist())
        if readings.pressure_pa is not None:
            self.barometer.set(readings.pressure_pa, _AIR_C)
        if self.pitot and readings.pitot_pa is not None:
            self.pitot.set(readings.pitot_pa, _AIR_C)
        if readings.battery is not None and self.power_monitor:
            self.power_monitor.set(*readings.battery)
        elif readings.battery is not None:
            scales = self._generated["CONFIG"].battery_scales
            for pin, value, scale in zip(self.pins["battery"], readings.battery, scales):
                self.simulated.set_volts(pin, value / scale if scale else 0.0)
        if readings.link and self.config.link == "usb":
            self.simulated.usb.type(readings.link)
        elif readings.link:
            self.radio.transmit(readings.link)
        self._feed_receivers(readings)
        self._feed_proximity(readings)

    def pulses_us(self) -> list[float]:
        """What the ESCs and servos make of their pins, on the firmware's scale."""
        airframe = self.config.airframe
        motors = [self._throttle_us(pin) for pin in self.pins["motors"][: len(airframe.motors)]]
        servos = [
            self._arrived_us(pin) or SERVO_CENTRE_US
            for pin in self.pins["servos"][: len(airframe.servos)]
        ]
        motors += [MOTOR_OFF_US] * (MOTORS - len(motors))
        return motors + servos + [SERVO_CENTRE_US] * (SERVOS - len(servos))

    def auxiliary_us(self) -> list[float]:
        """The pulses at the camera's pins; 0 for none."""
        fitted = self.config.airframe.camera is not None
        return [self.simulated.pulse_us(pin) if fitted else 0.0 for pin in self.pins["auxiliary"]]

    def _feed_proximity(self, readings: Readings) -> None:
        """The plant may carry sensors that the board is not wired to."""
        for name, range_m in (readings.ranges_m or {}).items():
            if name in self.rangefinders:
                self.rangefinders[name].send(range_m or None)
        for name, totals in (readings.flows or {}).items():
            if name not in self.flows:
                continue
            before, self._flow_totals[name] = self._flow_totals.get(name, totals), totals
            half = FLOW_WRAP // 2
            x, y = (
                (totals[n] - before[n] + half) % FLOW_WRAP - half
                for n in (FLOW_COUNTS, FLOW_COUNTS + 1)
            )
            self.flows[name].move(x / COUNTS_PER_RAD, y / COUNTS_PER_RAD)
            self.flows[name].quality = totals[FLOW_QUALITY]

    def _arrived_us(self, pin: int | str) -> float:
        """A pulse that starts late in its period carries an older width."""
        simulated, widths = self.simulated, self._on_their_way[pin]
        if not (delay_us := simulated.pulse_delay_us(pin)):
            return simulated.pulse_us(pin)
        widths.append((simulated.now_us + delay_us, simulated.pulse_us(pin)))
        while len(widths) > 1 and widths[1][0] <= simulated.now_us:
            widths.popleft()
        return widths[0][1]

    def _throttle_us(self, pin: int | str) -> float:
        protocol = self.config.airframe.outputs.esc_protocol
        if protocol == "dshot":
            return MOTOR_OFF_US + max((self.simulated.dshot(pin) or 0) - 48, 0) * 1000 / 1999
        width_us = self._arrived_us(pin) * (8 if protocol == "oneshot125" else 1)
        return round(width_us) or MOTOR_OFF_US

    def _feed_receivers(self, readings: Readings) -> None:
        """Both go on talking when they have nothing to report."""
        now_us = self.simulated.now_us
        if fix := readings.fix:
            self._fix_us = now_us
            place = (1e-7 * fix.latitude, 1e-7 * fix.longitude, fix.altitude_m)
            self.gps.send(gps.Fix(*place, fix.velocity_m_s, fix.accuracy_m, fix.satellites))
        elif now_us > self._fix_us + _NO_FIX_US:
            self.gps.send(None)
        due = readings.channels_us is not None or now_us > self._frame_us + _NO_FRAME_US
        if self.receiver and due:
            self._frame_us = now_us
            self.receiver.send(readings.channels_us)

    def _wire(self) -> None:
        board, pins, parts = self.simulated, self.pins, self.config.parts
        self.imu = _MODELS[parts.imu](*self.config.imu_arguments())
        self.receiver = _MODELS[parts.receiver]()
        self.power_monitor = ina226.Ina226() if parts.battery == "ina226" else None
        if self.power_monitor:
            self.power_monitor.shunt_ohm = parts.shunt_ohm
        self.magnetometer = _MODELS[parts.magnetometer]()
        self.barometer = _MODELS[parts.barometer]()
        self.pitot = pressure.Ms4525() if self.config.airframe.sensors.pitot else None
        self.gps = gps.Gps()
        self.radio = SerialPart(LineFormat(57600))
        self.logger = SerialPart(LineFormat(self._code["assembly"].LOG_BAUD))
        serial = {"gps": self.gps, "receiver": self.receiver, "link": self.radio}
        serial["log"] = self.logger if self.config.serial_log else None
        on_i2c = {"magnetometer": self.magnetometer, "barometer": self.barometer}
        on_i2c |= {"pitot": self.pitot, "battery": self.power_monitor}
        if self.config.imu_bus == "spi":
            board.wire_spi(self.imu, pins["spi"][0], pins["imu_select"][0])
        elif self.config.imu_bus == "i2c":
            on_i2c["imu"] = self.imu
        else:
            serial["xsens"] = self.imu
        for role, part in on_i2c.items():
            if part:
                board.wire_i2c(
                    part, pins["inner_i2c" if role in self.config.inner_roles else "i2c"][1]
                )
        for use, part in serial.items():
            if part:
                tx, rx = (*pins[use], None)[:2]
                board.wire_serial(part, rx, tx)
        self.rangefinders = {name: Tfmini() for name in self.config.rangefinders}
        self.flows = {str(name): Pmw3901() for name in self.config.airframe.sensors.flow}
        for rangefinder, pin in zip(self.rangefinders.values(), pins["rangefinders"]):
            board.wire_serial(rangefinder, rx=pin)
        for flow, pin in zip(self.flows.values(), pins["flow_selects"]):
            board.wire_spi(flow, pins["spi"][0], pin)


def _take_board_modules() -> dict[str, Any]:
    """Out of Python's cache, since they hold on to one simulated `machine`."""
    names = [name for name in sys.modules if name.startswith("boards.")]
    taken = {name[7:]: sys.modules.pop(name) for name in names if name != "boards.lockstep"}
    for name in taken:
        vars(boards).pop(name, None)
    return taken
