"""QMC5883L, QMC5883P and IST8310."""

import math
import struct

from host_sim.emulation.parts.base import BusPart, Vector, counts


class _Magnetometer(BusPart):
    _field_t: Vector = (0.0, 0.0, 0.0)

    def power_on(self) -> None:
        super().power_on()
        self._ready_us = math.inf

    def set(self, field_t: Vector) -> None:
        """The field in tesla."""
        self._field_t = field_t


class Qmc5883l(_Magnetometer):
    ADDRESS = 0x0D
    DEFAULTS = {0x0D: 0xFF}
    CLEARED_BY_READING = (range(0x00, 0x06), 0x06, 0x01)

    def write(self, register: int, value: int) -> None:
        super().write(register, value)
        if register == 0x0A and value & 0x80:
            self.reset(350)
        elif register == 0x09:
            self._period_us = 1e6 / (10, 50, 100, 200)[value >> 2 & 3]
            self._ready_us = self.clock.now_us + self._period_us if value & 3 == 1 else math.inf

    def read(self, register: int, count: int) -> bytes:
        late_us = self.clock.now_us - self._ready_us
        if late_us >= 0:
            self._ready_us += (late_us // self._period_us + 1) * self._period_us
            per_tesla = 1e4 * (3000 if self.registers[0x09] & 0x10 else 12000)
            x, y, z = (value * per_tesla for value in self._field_t)
            status = 3 if max(abs(x), abs(y), abs(z)) > 32767 else 1
            self.registers[0:7] = struct.pack("<3hB", counts(x), counts(-y), counts(-z), status)
        return super().read(register, count)


class Qmc5883p(_Magnetometer):
    ADDRESS = 0x2C
    DEFAULTS = {0x00: 0x80}
    CLEARED_BY_READING = (range(0x09, 0x0A), 0x09, 0xFF)
    _COUNTS_PER_GAUSS = (1000, 2500, 3750, 15000)
    # By each filter's depth, as madflight measured them in continuous mode.
    _CONTINUOUS_HZ, _GAINS = (338, 606, 1000, 1487), (1, 4, 2, 1)

    def write(self, register: int, value: int) -> None:
        super().write(register, value)
        if register == 0x0B and value & 0x80:
            self.reset(250)
        elif register == 0x0A:
            rates_hz = {
                1: (10, 50, 100, 200)[value >> 2 & 3],
                3: self._CONTINUOUS_HZ[value >> 4 & 3],
            }
            self._period_us = 1e6 / rates_hz[value & 3] if value & 1 else math.inf
            self._ready_us = self.clock.now_us + self._period_us

    def read(self, register: int, count: int) -> bytes:
        registers, late_us = self.registers, self.clock.now_us - self._ready_us
        if late_us >= 0:
            self._ready_us += (late_us // self._period_us + 1) * self._period_us
            per_gauss = self._COUNTS_PER_GAUSS[registers[0x0B] >> 2 & 3]
            gain = 1e4 * per_gauss * self._GAINS[registers[0x0A] >> 6]
            x, y, z = (value * gain for value in self._field_t)
            registers[1:7] = struct.pack("<3h", counts(x), counts(-y), counts(-z))
            registers[0x09] = 3 if max(abs(x), abs(y), abs(z)) > 30000 else 1
        return super().read(register, count)


class Ist8310(_Magnetometer):
    ADDRESS = 0x0E
    DEFAULTS = {0x00: 0x10}
    CLEARED_BY_READING = (range(0x03, 0x09), 0x02, 0xFF)

    def power_on(self) -> None:
        super().power_on()
        self.stray_address = 0

    def power_on_badly(self, address: int, identity: int) -> None:
        """As after a slow rise of its supply. A reset puts both right."""
        self.power_on()
        self.stray_address, self.registers[0x00] = address, identity

    def write(self, register: int, value: int) -> None:
        if register == 0x0B and value & 1:
            self.reset(5000)
        elif register == 0x0A and value == 1:
            self._ready_us = self.clock.now_us + 6000
            x, y, z = (counts(value / 0.3e-6, -5333, 5333) for value in self._field_t)
            self._measured = struct.pack("<B3h", 1, x, y, -z)
        else:
            super().write(register, value)

    def read(self, register: int, count: int) -> bytes:
        if self.clock.now_us >= self._ready_us:
            self._ready_us = math.inf
            self.registers[2:9] = self._measured
        return super().read(register, count)


class Ist8310j(Ist8310):
    DEFAULTS = {0x00: 0xA3}
