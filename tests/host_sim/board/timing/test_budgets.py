"""The costs that are the same on every machine."""

import subprocess
from dataclasses import replace

import pytest

from firmware.tuning import Tuning
from host_sim.airframes import load_airframe
from host_sim.board.image.contents import build_image, short_flight
from host_sim.board.image.linker import LINKED
from host_sim.board.serial_board import build_rig
from host_sim.board.timing import drivers
from host_sim.board.timing.allocation import measure_allocation
from host_sim.compiler.thumb import kernel_costs

MOST_IN_A_KERNEL = 6_000
MOST_IN_ALL_KERNELS = 37_300
MOST_KERNEL_BYTES = 67_000
MOST_LINKED_BYTES = 171_400  # each byte more is a byte or two of a board's heap
MOST_BUILD_BYTES = 213_000


@pytest.fixture(scope="module")
def scenario():
    return short_flight(load_airframe("darko"), 200, ("link", "log"))


def test_kernel_instructions():
    counts = {name: cost.instructions for name, cost in kernel_costs().items()}
    assert {name: count for name, count in counts.items() if count > MOST_IN_A_KERNEL} == {}
    assert 0 < sum(counts.values()) <= MOST_IN_ALL_KERNELS
    assert sum(cost.code_bytes for cost in kernel_costs().values()) <= MOST_KERNEL_BYTES


def test_the_build_is_small(scenario, tmp_path):
    setup = scenario.firmware_setup()
    build = build_rig(
        tmp_path, scenario.airframe, "armv7emsp+fpv5", setup, ["heap_load"], drivers.NAMES
    )
    assert len(build.files[LINKED].read_bytes()) <= MOST_LINKED_BYTES
    assert sum(path.stat().st_size for path in build.files.values()) <= MOST_BUILD_BYTES


def test_the_build_holds_the_schedule(scenario, tmp_path, micropython):
    setup = scenario.firmware_setup() | {"parts": []}
    build_image(tmp_path, scenario.airframe, None, [], setup=setup)
    script = (
        "import airframe, sys; rows = airframe.tuning().rows;"
        "print(airframe.NAME, 'airframe_tuning' in sys.modules,"
        " b''.join(map(bytes, rows)).hex())"
    )
    printed = subprocess.check_output([micropython, "-c", script], cwd=tmp_path, text=True)
    rows = b"".join(map(bytes, Tuning(*setup["tuning"]).rows))
    assert printed == f"{scenario.airframe.name} False {rows.hex()}\n"


@pytest.mark.parametrize(("serial_log", "seconds"), [(False, None), (True, 8)])
def test_fast_tasks_allocate_nothing(scenario, serial_log, seconds):
    allocations = measure_allocation(replace(scenario, duration_s=seconds), serial_log)
    fast = {a.name: a for a in allocations if a.rate_hz > 10}
    for reporter in map(fast.pop, ("link", "log")):  # they allocate to pass on an event's text
        assert reporter.steady_bytes == 0, reporter
    assert [a for a in fast.values() if a.bytes_per_s] == []
    assert any(a.bytes_per_s for a in allocations), "the slow tasks' floats should be seen"
