"""BMP280, BMP388/390, BMP580, DPS310, SPL06 and MS4525DO.

The barometers find their raw counts by inverting their makers' double-precision formulas.
"""

import math
import struct
from collections.abc import Callable

from host_sim.emulation.parts.base import BusPart, counts


def _invert(formula: Callable[[float], float], wanted: float, top: int) -> int:
    raw = top / 2
    for _ in range(5):
        value = formula(raw)
        raw += (wanted - value) / (formula(raw + 1) - value)
    return counts(raw, 0, top)


class _Barometer(BusPart):
    ADDRESS = 0x76
    SPI_HZ = 10_000_000
    TRIM: tuple[int, ...]
    TRIM_REGISTER: int
    TRIM_LAYOUT: str
    RAW_TOP: int
    _pressure_pa, _temperature_c = 101_325.0, 20.0

    def power_on(self) -> None:
        super().power_on()
        struct.pack_into(self.TRIM_LAYOUT, self.registers, self.TRIM_REGISTER, *self.TRIM)
        self._ready_us = self._period_us = math.inf

    def set(self, pressure_pa: float, temperature_c: float) -> None:
        self._pressure_pa, self._temperature_c = pressure_pa, temperature_c

    def celsius(self, raw: float) -> float:
        raise NotImplementedError

    def pascals(self, raw: float, celsius: float) -> float:
        raise NotImplementedError

    def _publish(self, pressure: int, temperature: int) -> None:
        raise NotImplementedError

    def _run(self, period_us: float) -> None:
        self._period_us = period_us
        self._ready_us = self.clock.now_us + period_us

    def read(self, register: int, count: int) -> bytes:
        late_us = self.clock.now_us - self._ready_us
        if late_us >= 0:
            self._ready_us += (late_us // self._period_us + 1) * self._period_us
            temperature = _invert(self.celsius, self._temperature_c, self.RAW_TOP)
            celsius = self.celsius(temperature)
            raw = _invert(lambda raw: self.pascals(raw, celsius), self._pressure_pa, self.RAW_TOP)
            self._publish(raw, temperature)
        return super().read(register, count)


def _oversampling(code: int) -> int:
    return 1 << min(code, 5) >> 1


class Bmp280(_Barometer):
    DEFAULTS = {0xD0: 0x58, 0xF7: 0x80, 0xFA: 0x80}
    # The datasheet's worked example.
    TRIM = (27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
    TRIM_REGISTER, TRIM_LAYOUT, RAW_TOP = 0x88, "<HhhHhhhhhhhh", 0xFFFFF

    def celsius(self, raw: float) -> float:
        t1, t2, t3 = self.TRIM[:3]
        return ((raw / 16384 - t1 / 1024) * t2 + (raw / 131072 - t1 / 8192) ** 2 * t3) / 5120

    def pascals(self, raw: float, celsius: float) -> float:
        p1, p2, p3, p4, p5, p6, p7, p8, p9 = self.TRIM[3:]
        t = celsius * 5120 / 2 - 64000
        offset = (t * t * p6 / 32768 + t * p5 * 2) / 4 + p4 * 65536
        gain = (1 + (p3 * t * t / 524288 + p2 * t) / 524288 / 32768) * p1
        p = (1048576 - raw - offset / 4096) * 6250 / gain
        return p + (p9 * p * p / 2147483648 + p * p8 / 32768 + p7) / 16

    def spi_register(self, command: int) -> int:
        return command | 0x80

    def write(self, register: int, value: int) -> None:
        super().write(register, value)
        if (register, value) == (0xE0, 0xB6):
            self.reset(2000)
        elif register == 0xF4:
            conversions = _oversampling(value >> 5) + _oversampling(value >> 2 & 7)
            standby_ms = (0.5, 62.5, 125, 250, 500, 1000, 2000, 4000)[self.registers[0xF5] >> 5]
            self._run(1000 * (1.5 + 2 * conversions + standby_ms) if value & 3 == 3 else math.inf)

    def _publish(self, pressure: int, temperature: int) -> None:
        self.registers[0xF7:0xFD] = (pressure << 28 | temperature << 4).to_bytes(6, "big")


class Bmp388(_Barometer):
    SPI_DUMMY_BYTES = 1
    DEFAULTS = {0x00: 0x50, 0x03: 0x10, 0x06: 0x80, 0x09: 0x80, 0x1C: 0x02}
    CLEARED_BY_READING = (range(0x04, 0x05), 0x03, 0x60)
    # Invented, at the magnitudes of real parts: the datasheet has no example.
    TRIM = (27402, 18868, -10, -244, -3254, 35, 1, 25879, 31477, -13, -10, 16342, 29, -60)
    TRIM_REGISTER, TRIM_LAYOUT, RAW_TOP = 0x31, "<HHbhhbbHHbbhbb", 0xFFFFFF

    def celsius(self, raw: float) -> float:
        t1, t2, t3 = self.TRIM[:3]
        return (raw - t1 * 2**8) * t2 / 2**30 + (raw - t1 * 2**8) ** 2 * t3 / 2**48

    def pascals(self, raw: float, celsius: float) -> float:
        p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11 = self.TRIM[3:]
        t = celsius
        offset = p5 * 2**3 + p6 / 2**6 * t + p7 / 2**8 * t**2 + p8 / 2**15 * t**3
        gain = (p1 - 2**14) / 2**20 + (p2 - 2**14) / 2**29 * t
        gain += p3 / 2**32 * t**2 + p4 / 2**37 * t**3
        return offset + raw * gain + raw**2 * (p9 + p10 * t) / 2**48 + raw**3 * p11 / 2**65

    def write(self, register: int, value: int) -> None:
        super().write(register, value)
        if (register, value) == (0x7E, 0xB6):
            self.reset(2000)
        elif register == 0x1B:
            oversampling = self.registers[0x1C]
            conversion_us = 789 + 2020 * ((1 << (oversampling & 7)) + (1 << (oversampling >> 3)))
            period_us = 5000 << self.registers[0x1D]
            self._run(period_us if value == 0x33 and conversion_us <= period_us else math.inf)

    def _publish(self, pressure: int, temperature: int) -> None:
        self.registers[3:10] = b"\x70" + (temperature << 24 | pressure).to_bytes(6, "little")


class Bmp390(Bmp388):
    DEFAULTS = Bmp388.DEFAULTS | {0x00: 0x60}


class Bmp580(BusPart):
    ADDRESS = 0x47
    DEFAULTS = {0x01: 0x50, 0x14: 0x35, 0x27: 0x10, 0x28: 0x02, 0x37: 0x70}
    DEFAULTS |= dict.fromkeys(range(0x1D, 0x23), 0x7F)
    CLEARED_BY_READING = (range(0x27, 0x28), 0x27, 0xFF)
    _CONTINUOUS_HZ = (498, 374, 255, 155, 87, 46, 24, 12)  # by the pressure's oversampling
    _pressure_pa, _temperature_c = 101_325.0, 20.0

    def power_on(self) -> None:
        super().power_on()
        self._ready_us = self._period_us = math.inf

    def set(self, pressure_pa: float, temperature_c: float) -> None:
        self._pressure_pa, self._temperature_c = pressure_pa, temperature_c

    def write(self, register: int, value: int) -> None:
        if register == 0x36 and self.registers[0x37] & 3:
            return  # only in standby
        super().write(register, value)
        if register == 0x37:
            if value & 3 in (1, 2):
                raise NotImplementedError("only continuous measurement is simulated")
            rate_hz = self._CONTINUOUS_HZ[self.registers[0x36] >> 3 & 7]
            self._period_us = 1e6 / rate_hz if value & 3 else math.inf
            self._ready_us = self.clock.now_us + self._period_us

    def read(self, register: int, count: int) -> bytes:
        registers, late_us = self.registers, self.clock.now_us - self._ready_us
        if late_us >= 0:
            self._ready_us += (late_us // self._period_us + 1) * self._period_us
            temperature = round(65536 * self._temperature_c)
            registers[0x1D:0x20] = temperature.to_bytes(3, "little", signed=True)
            if registers[0x36] & 0x40:
                pressure = counts(64 * self._pressure_pa, 0, 0xFFFFFF)
                registers[0x20:0x23] = pressure.to_bytes(3, "little")
            registers[0x27] |= registers[0x15] & 1
        return super().read(register, count)


class Spl06(BusPart):
    ADDRESS = 0x76
    SPI_HZ = 10_000_000
    DEFAULTS = {0x0D: 0x10}
    CLEARED_BY_READING = (range(0x00, 0x03), 0x08, 0x10)
    # c0, c1, c00, c10, c01, c11, c20, c21 and c30 of a real DPS310, as its owner published them.
    TRIM = (223, -291, 80074, -56035, -3145, 1432, -9919, 152, -1321)
    CALIBRATED_THERMOMETER = 0x80
    _TRIM_BITS = (12, 12, 20, 20, 16, 16, 16, 16, 16)
    # By the oversampling.
    _SCALES = (524288, 1572864, 3670016, 7864320, 253952, 516096, 1040384, 2088960)
    _CONVERSION_MS = (3.6, 5.2, 8.4, 14.8, 27.6, 53.2, 104.4, 206.8)
    _pressure_pa, _temperature_c = 101_325.0, 20.0

    def power_on(self) -> None:
        super().power_on()
        self._started_us = self.clock.now_us + 40_000
        self._ready_us = self._period_us = math.inf

    def set(self, pressure_pa: float, temperature_c: float) -> None:
        self._pressure_pa, self._temperature_c = pressure_pa, temperature_c

    def write(self, register: int, value: int) -> None:
        super().write(register, value & 7 if register == 0x08 else value)
        if register == 0x0C and value & 15 == 9:
            self.reset(2500)
        elif register == 0x08:
            settings = self.registers[6:8]
            busy_ms = sum(self._CONVERSION_MS[each & 7] * 2 ** (each >> 4 & 7) for each in settings)
            running = value & 7 == 7 and busy_ms < 1000
            self._period_us = 1e6 / 2 ** (settings[0] >> 4 & 7) if running else math.inf
            self._ready_us = self.clock.now_us + self._period_us

    def read(self, register: int, count: int) -> bytes:
        if self.clock.now_us >= self._started_us and not self.registers[0x08] & 0x80:
            self._load_trim()
        late_us = self.clock.now_us - self._ready_us
        if late_us >= 0:
            self._ready_us += (late_us // self._period_us + 1) * self._period_us
            self._convert()
        return super().read(register, count)

    def _load_trim(self) -> None:
        packed = 0
        for value, bits in zip(self.TRIM, self._TRIM_BITS):
            packed = packed << bits | value % (1 << bits)
        self.registers[0x10:0x22] = packed.to_bytes(18, "big")
        self.registers[0x08] |= 0xC0

    def _convert(self) -> None:
        registers = self.registers
        c0, c1, c00, c10, c01, c11, c20, c21, c30 = self.TRIM
        t = (self._temperature_c - c0 / 2) / c1

        def pascals(raw: float) -> float:
            p = raw / 2**22 - 2
            return c00 + c10 * p + c20 * p**2 + c30 * p**3 + t * (c01 + c11 * p + c21 * p**2)

        p = _invert(pascals, self._pressure_pa, 2**24) / 2**22 - 2
        if registers[0x07] & 0x80 != self.CALIBRATED_THERMOMETER:
            t -= 0.1  # the other thermometer is far out
        for at, value, setting, shift in ((0, p, 0x06, 0x04), (3, t, 0x07, 0x08)):
            oversampling = registers[setting] & 7
            overflows = oversampling > 3 and not registers[0x09] & shift
            raw = round(value * self._SCALES[oversampling] * (64 if overflows else 1))
            registers[at : at + 3] = (raw % 2**24).to_bytes(3, "big")
        registers[0x08] |= 0x30


class Dps310(Spl06):
    ADDRESS = 0x77

    def power_on(self) -> None:
        super().power_on()
        self.registers[0x28] = self.CALIBRATED_THERMOMETER


class Ms4525(BusPart):
    """The 1 psi part with output type A: 10% to 90% of the scale."""

    ADDRESS = 0x28
    faulty = False
    _psi, _temperature_c, _fetched_us = 0.0, 20.0, -math.inf

    def set(self, differential_pa: float, temperature_c: float = 20.0) -> None:
        self._psi, self._temperature_c = differential_pa / 6894.757, temperature_c

    def i2c_write(self, data: bytes) -> None:
        """It converts all the time, so a request changes nothing."""

    def i2c_read(self, count: int) -> bytes:
        now_us = self.clock.now_us
        status = 3 if self.faulty else 2 if now_us < self._fetched_us + 500 else 0
        self._fetched_us = now_us
        pressure = counts(16383 * (0.1 + 0.8 * (self._psi + 1) / 2), 0, 16383)
        temperature = counts((self._temperature_c + 50) * 2047 / 200, 0, 2047)
        return struct.pack(">HH", status << 14 | pressure, temperature << 5)[:count]
