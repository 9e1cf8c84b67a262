from dataclasses import replace

import numpy as np
import pytest

from host_sim.board.timing.drivers import DriverCost
from host_sim.board.timing.figures import Harness, Run, work_out
from host_sim.board.timing.metered import Readings
from host_sim.board.timing.tables import summary_rows
from host_sim.onboard import meter as m

IMU, CONTROL, COLLECT, STAND_IN = range(m.FIRST_TASK, m.FIRST_TASK + 4)


def made_up_run():
    """Timing adds 1 us inside and 3 outside. Truly, the IMU task takes 20 us besides its driver,
    control 50 every other tick and the scheduler 10; each second leaves 500 bytes.
    """
    table = np.full((400, STAND_IN + 1), m.NOT_RUN)
    table[:, m.TICK_LEAD] = 0
    table[:, STAND_IN] = 7 + 1
    table[:, IMU] = 20 + (7 + 3) + 1
    table[:, m.TICK] = 10 + (30 + 3) + 1
    table[::2, CONTROL] = 50 + 1
    table[::2, m.TICK] += 50 + 3
    table[::100, [COLLECT, m.PAUSE, m.HEAP_BEFORE, m.HEAP_AFTER]] = 1, 2000, 90_500, 90_000
    table[::100, m.TICK] += 3
    readings = Readings(table, np.ones(400, int), np.ones(400, bool))
    periods = {"imu": 1, "control": 2, "collect": 100}
    drivers = {"imu": DriverCost(30, 45, 2, 700)}
    return Run("board", True, 100, readings, periods, drivers, Harness(1, 3, 10_000))


def test_the_harness_goes_out_and_the_drivers_come_in():
    figures = work_out(made_up_run())
    assert [(t.name, t.rate_hz, t.mean_us, t.worst_us) for t in figures.tasks] == [
        ("imu", 100, 50, 65),
        ("control", 50, 50, 50),
        ("scheduler", 100, 10, 10),
    ]
    assert figures.busy_us_per_s == pytest.approx(100 * 50 + 50 * 50 + 100 * 10 + 2000)
    assert figures.worst_tick_us == 65 + 50 + 10
    assert (figures.garbage_bytes_per_s, figures.live_heap_bytes) == (700, 80_700)


def test_each_reading_of_the_slower_lock_step_clock_is_allowed_for():
    run = made_up_run()
    figures = work_out(replace(run, harness=replace(run.harness, clock_us=1)))
    assert figures.tasks[-1].mean_us == pytest.approx(10 - (1 + 1 + 1 / 2 + 1 / 100))


def test_a_clock_that_steps_back_spoils_nothing():
    run = made_up_run()
    table = run.readings.table
    table[11, IMU] += 1000  # the reading at the task's start was early
    table[12, IMU] = (table[12, IMU] - 1000) & m.MASK  # the one at its end
    table[14, m.TICK] += 1000  # the one at the tick's start
    table[14, m.TICK_LEAD] = -1000 & m.MASK
    figures = work_out(run)
    assert (figures.ticks_discarded, figures.worst_tick_us) == (3, 125)


def test_a_forced_collection_is_counted_as_one_and_not_as_a_slow_task():
    run = made_up_run()
    table = run.readings.table
    table[150, [m.TICK, CONTROL]] += 1900
    table[200, m.HEAP_BEFORE] -= 250
    figures = work_out(run)
    assert (figures.collections, figures.forced_collections) == (4, 1)
    assert (figures.worst_tick_us, figures.garbage_bytes_per_s) == (125, 700)


def test_targets_apply_only_to_counted_instructions():
    figures = work_out(made_up_run())
    missed = [name for name, *_, met in summary_rows(figures, True, 29.0) if not met]
    assert missed == ["Collections in flight", "Plain against compiled kernels"]
    assert all(met for *_, met in summary_rows(figures, False, 29.0))


@pytest.mark.parametrize(("chosen", "forced", "met"), [(8, 0, True), (9, 0, False), (2, 1, False)])
def test_collections_must_be_rare_and_never_forced(chosen, forced, met):
    figures = work_out(made_up_run())
    figures = replace(figures, armed_s=64, collections=chosen, forced_collections=forced)
    assert all(met for *_, met in summary_rows(figures, True, None)) == met
