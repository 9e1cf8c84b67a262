import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.drivers.icm42688 import add_icm42688_packets
from hal.drivers.xsens import add_xsens_sample
from hal.kernel import ints
from tests.hal.drivers.rig import ACCEL, GYRO, IMUS, build


def means(driver, reading):
    gyro = [value * driver.gyro_rad_s_per_count / reading[6] for value in reading[:3]]
    return gyro, [value * driver.accel_m_s2_per_count / reading[6] for value in reading[3:6]]


@pytest.mark.parametrize("loop_hz", [40, 200, 400])
@pytest.mark.parametrize("name", IMUS)
def test_every_sample_survives_a_25_ms_stall(name, loop_hz):
    rig = build(name, "rp2", loop_hz)
    rig.run(0.6)
    start_ms = rig.polled_ms
    readings = rig.run(0.025 + 1 / loop_hz, polling=False) + rig.run(0.3)
    sample_hz = {"ic": 1000, "mp": 500, "mt": 100 if loop_hz == 40 else 200}[name[:2]]
    made = (rig.polled_ms - start_ms) * sample_hz / 1000
    assert abs(sum(reading[6] for reading in readings) - made) <= 1
    assert rig.driver.errors == 0
    for reading in readings:
        gyro, accel = means(rig.driver, reading)
        assert gyro == pytest.approx(GYRO, abs=0.001)
        assert accel == pytest.approx(ACCEL, abs=0.003)


@pytest.mark.parametrize("name", IMUS)
def test_a_turn_made_during_a_stall_is_all_counted(name):
    rig = build(name)
    rate = [0.0, 0.0, 0.0]
    rig.feed = lambda: rig.part.sample(rate, ACCEL)
    rig.run(0.3)
    rate[1] = 10.0
    rig.run(0.02, polling=False)
    rate[1] = 0.0
    rig.run(0.009, polling=False)
    counts = sum(reading[1] for reading in rig.run(0.1))
    period = 0.001 if name == "icm42688" else 0.002 if name.startswith("mpu") else 0.005
    assert counts * rig.driver.gyro_rad_s_per_count * period == pytest.approx(0.2, rel=0.005)


@pytest.mark.parametrize("name", IMUS[:4])
def test_an_overflow_is_counted_and_never_misread(name):
    rig = build(name)
    good = rig.run(0.3)[-1]
    rig.run(0.3, polling=False)
    readings = rig.run(0.03)
    assert rig.driver.errors == 1
    assert len(readings) >= 4
    assert {reading[0] / reading[6] for reading in readings} == {good[0] / good[6]}


@pytest.mark.parametrize("loop_hz", [40, 100, 200, 250, 300, 400])
@pytest.mark.parametrize("name", IMUS[:3])
def test_filters_follow_the_loop_rate(name, loop_hz):
    rig = build(name, "rp2", loop_hz)
    rig.run(0.3)
    for filters in (rig.part.gyro_filters_hz, rig.part.accel_filters_hz):
        assert 0.13 * loop_hz < min(filters) <= max(loop_hz / 2, 25)


def test_vibration_near_the_loop_rate_does_not_alias():
    rig = build("icm42688")
    shake = lambda: math.sin(2 * math.pi * 310e-6 * rig.board.now_us)  # noqa: E731
    rig.feed = lambda: rig.part.sample((shake(), 0, 0), ACCEL)
    rig.run(0.2)
    assert max(abs(means(rig.driver, reading)[0][0]) for reading in rig.run(0.2)) < 0.01


@given(st.lists(st.tuples(*[st.integers(-32766, 32767)] * 6), min_size=1, max_size=6))
def test_packets_are_summed_as_struct_reads_them(samples):
    data = b"".join(struct.pack(">B6h3x", 0x68, *sample) for sample in samples)
    job, reading = ints(2), ints(7)
    job[0] = len(samples)
    add_icm42688_packets(bytearray(data.ljust(96, b"\x68")), job, reading)
    ax, ay, az, gx, gy, gz = map(sum, zip(*samples))
    assert list(reading) == [gx, -gy, -gz, ax, -ay, -az, len(samples)]


@pytest.mark.parametrize("damage", [{0: 0x80}, {7: 0x80, 8: 0}])
def test_packets_marked_empty_or_invalid_are_refused(damage):
    rig = build("icm42688")
    rig.run(0.2)
    rig.run(0.005, polling=False)
    for at, value in damage.items():
        rig.part.fifo[at] = value
    assert not rig.run(0.001)
    assert rig.driver.problem == "damaged samples"
    assert rig.run(0.01)


@given(st.tuples(*[st.floats(-35, 35, width=32)] * 3))
def test_xsens_floats_are_read_as_struct_reads_them(values):
    reading, data = ints(7), bytearray(struct.pack(">3f", *values))
    add_xsens_sample(data, bytearray(data), reading)
    x, y, z = values
    assert list(reading[:3]) == pytest.approx([x * 1e4, -y * 1e4, -z * 1e4], abs=0.501)
    assert list(reading[3:]) == pytest.approx([x * 1e3, -y * 1e3, -z * 1e3, 1], abs=0.501)


@pytest.mark.parametrize("name", ["mtx", "mti"])
def test_an_xsens_is_missed_and_found_again(name):
    rig = build(name)
    rig.part.connected = False
    assert not rig.run(0.5)
    assert rig.driver.problem == "no answer at 115200 baud"
    rig.part.connected = True
    assert rig.run(0.5)
    errors = rig.driver.errors
    rig.part.transmit(rig.driver._header + b"torn")
    assert sum(reading[6] for reading in rig.run(0.1)) in (19, 20)
    assert rig.driver.errors == errors + 1


def test_a_loop_rate_out_of_range_is_refused():
    with pytest.raises(ValueError, match="40 to 400"):
        build("icm42688", "rp2", 1000)


@pytest.mark.parametrize("failing_read", [1, 2])  # of the count, then of the packets
def test_an_error_on_spi_ends_the_transfer_and_the_imu_carries_on(failing_read):
    rig = build("icm42688")
    rig.run(0.1)
    spi, reads = rig.driver._device._send.__self__, iter(range(1, 1000))
    exchange = spi._exchange

    def flaky(sent):
        if len(sent) > 1 and next(reads) == failing_read:
            raise OSError(110)
        return exchange(sent)

    spi._exchange = flaky
    assert not rig.run(0.005) and rig.driver._device._select() == 1
    assert len(rig.run(0.05)) >= 9 and not rig.driver.problem
