import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.scheduler import EVERY_TICK, Scheduler, period_s

WRAP_US = 1 << 30


class Bench:
    """A 200 Hz loop on a clock that only tasks and waiting move. Rows: Hz, budget, time taken."""

    def __init__(self, *rows, start_us=0):
        self.now_us = self.start_us = start_us
        self.runs = [[] for _ in rows]
        table = [
            (f"task{n}", self._task(self.runs[n], takes_us), hz, 5 * n, budget_us, True)
            for n, (hz, budget_us, takes_us) in enumerate(rows)
        ]
        self.scheduler = Scheduler(tuple(table), 200, lambda: self.now_us % WRAP_US)
        self.tasks = self.scheduler.tasks

    def _task(self, runs, takes_us):
        def run():
            runs.append(self.now_us - self.start_us)
            self.now_us += takes_us

        return run

    def run(self, ticks):
        for _ in range(ticks):
            self.now_us += self.scheduler.wait_us()
            self.scheduler.tick()
        return self


@pytest.mark.parametrize(("hz", "ticks"), [(EVERY_TICK, 1), (500, 1), (50, 4), (30, 7), (1, 200)])
def test_a_task_runs_evenly_at_the_nearest_whole_period(hz, ticks):
    bench = Bench((hz, 100, 70)).run(600)
    assert set(np.diff(bench.runs[0])) == {5000 * ticks}
    assert period_s(hz, 200) == ticks / 200
    assert (bench.tasks[0].late, bench.tasks[0].overruns, bench.tasks[0].worst_us) == (0, 0, 70)


def test_tasks_run_in_order_and_slow_ones_take_turns():
    first, second, third = Bench((EVERY_TICK, 100, 10), (50, 100, 10), (50, 100, 10)).run(40).runs
    assert {at - 10 for at in second + third} < set(first)
    assert not set(second) & set(third)


def test_an_overrun_is_charged_to_the_task_that_made_it():
    bench = Bench((EVERY_TICK, 100, 101), (EVERY_TICK, 100, 100)).run(10)
    assert [task.overruns for task in bench.tasks] == [10, 0]


def test_a_task_that_does_not_fit_waits_a_tick_and_keeps_its_rate():
    bench = Bench((50, 4000, 4000), *[(1, 0, 0)] * 3, (50, 2000, 2000)).run(400)
    assert len(bench.runs[-1]) == bench.tasks[-1].late == 100
    assert bench.scheduler.missed_ticks == 0


def test_a_stall_is_counted_and_not_made_up_in_a_burst():
    bench = Bench((EVERY_TICK, 100, 0)).run(2)
    bench.now_us += 52_000
    bench.run(1)
    assert (bench.scheduler.missed_ticks, bench.scheduler.elapsed_us) == (9, 52_000)
    assert bench.run(2).runs[0] == [0, 5000, 57_000, 60_000, 65_000]
    assert bench.tasks[0].late == 1


rows = st.tuples(st.sampled_from([0, 100, 50, 10]), st.integers(0, 6000), st.integers(0, 6000))


@given(st.lists(rows, min_size=1, max_size=6))
def test_nothing_starves_under_any_load(table):
    bench = Bench(*table).run(200)
    longest_tick_us = 5000 + sum(takes_us for *_, takes_us in table)
    for task, runs in zip(bench.tasks, bench.runs):
        assert np.diff([0, *runs, bench.now_us]).max() <= 10_000 * task.period + 2 * longest_tick_us


@given(st.lists(rows, min_size=1, max_size=4), st.integers(1, 200_000))
def test_the_tick_wrap_changes_nothing(table, before_us):
    def history(start_us):
        bench = Bench(*table, start_us=start_us).run(50)
        counts = [(task.late, task.overruns, task.worst_us) for task in bench.tasks]
        return bench.runs, counts, bench.scheduler.missed_ticks, bench.scheduler.elapsed_us

    assert history(WRAP_US - before_us) == history(0)


def test_only_a_vital_tasks_failure_stops_the_loop():
    stopped, ran = [], []
    table = (("bad", lambda: 1 / 0, 0, 0, 1, False), ("good", lambda: ran.append(1), 0, 0, 1, True))
    scheduler = Scheduler(table, 200, lambda: 0, stopped.append)
    scheduler.tick()
    scheduler.tick()
    assert [task.name for task in stopped] == ["bad"] and len(ran) == 2
    with pytest.raises(ZeroDivisionError):
        Scheduler((("bad", lambda: 1 / 0, 0, 0, 1, True),), 200, lambda: 0).tick()


@pytest.mark.parametrize(
    ("rate_hz", "ticks"), [(50, [1, 1, 1]), (200, [1, 4, 2]), (400, [1, 7, 3])]
)
def test_a_start_is_a_time_within_the_tasks_period(rate_hz, ticks):
    table = tuple(("task", lambda: None, 50, start_ms, 100, True) for start_ms in (0, 15, 25))
    assert [task.due for task in Scheduler(table, rate_hz, lambda: 0).tasks] == ticks


def test_rows_without_a_start_still_load_and_start_a_tick_apart():
    table = (("task", lambda: None, 50, 100, True),) * 3
    tasks = Scheduler(table, 200, lambda: 0).tasks
    assert [(task.due, task.budget_us) for task in tasks] == [(1, 100), (2, 100), (3, 100)]
