"""Runs a table of tasks in order, once a tick, without pre-emption."""

from hal.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    Row = tuple[Any, ...]

EVERY_TICK = 0
_LONGEST_PLAN = 80  # ticks


def _period_ticks(task_hz: int, rate_hz: int) -> int:
    return max(1, (rate_hz + task_hz // 2) // task_hz) if task_hz else 1


def period_s(task_hz: int, rate_hz: int) -> float:
    """The period that a task really gets, which is a whole number of ticks."""
    return _period_ticks(task_hz, rate_hz) / rate_hz


def _do_nothing() -> None:
    """What a failed task runs."""


class Task:
    # What stopped a task that is not vital. Until then, each task's table is a third smaller.
    failure: Exception | None = None

    def __init__(
        self, name: str, run: "Callable[[], None]", period: int, budget_us: int, vital: bool
    ) -> None:
        self.name = name
        self.run = run
        self.period = period  # in ticks
        self.slow = period > 1
        self.budget_us = budget_us
        self.latest_us = 0  # how far into a tick it may start, and still have room
        self.vital = vital
        self.due = 0  # the number of the tick in which a slow task should next run
        self.overruns = 0  # runs that took longer than the budget
        self.late = 0  # runs that started in a later tick than the one they were due in
        self.worst_us = 0
        self.usual_us = 0  # a run that is no longer changes neither of those

    def note(self, took_us: int) -> None:
        self.worst_us = max(self.worst_us, took_us)
        self.overruns += took_us > self.budget_us
        self.usual_us = min(self.worst_us, self.budget_us)


def _plan(tasks: list[Task]) -> list[tuple[Task, ...]]:
    """The tasks that may fall due in each tick of a cycle. A late run keeps a task's phase."""
    cycle = 1
    for task in tasks:
        fits = [n for n in range(cycle, _LONGEST_PLAN + 1, cycle) if n % task.period == 0]
        cycle = fits[0] if fits else cycle
    rows: list[tuple[Task, ...]] = [()] * cycle
    for task in tasks:
        for tick in {(task.due + run * task.period) % cycle for run in range(cycle)}:
            rows[tick] += (task,)
    return [rows[rows.index(row)] for row in rows]  # equal rows are kept once


class Scheduler:
    """A task that runs every tick always runs. A slower one waits for a tick with room for its
    budget, but never for longer than its own period, so nothing starves.

    Rows are name, function (None leaves the row out), rate in Hz, start in ms, budget in us and
    whether the task is vital. The starts keep slow tasks out of each other's ticks; rows without
    one start a tick apart. An exception in a vital task passes out of `tick()`, and ends the
    scheduler; any other task is just stopped.
    """

    def __init__(
        self,
        table: "tuple[Row, ...]",
        rate_hz: int,
        ticks_us: "Callable[[], int]",
        on_failure: "Callable[[Task], None] | None" = None,
    ) -> None:
        self.period_us = (1_000_000 + rate_hz // 2) // rate_hz
        self.tasks: list[Task] = []
        self.missed_ticks = 0
        self.now_us = ticks_us()  # when this tick began
        self.elapsed_us = self.period_us  # since the tick before
        self._rate_hz = rate_hz
        self._ticks_us = ticks_us
        self._on_failure = on_failure
        self._slot_us = -1  # when this tick should have begun
        self.load(table)

    def load(self, table: "tuple[Row, ...]") -> None:
        """Tasks that read the scheduler's clock are made after it, and loaded before a tick."""
        for index, row in enumerate(table):
            name, run, task_hz, budget_us, vital = row[0], row[1], row[2], row[-2], row[-1]
            if run:
                task = Task(name, run, _period_ticks(task_hz, self._rate_hz), budget_us, vital)
                task.latest_us = self.period_us - budget_us
                start = row[3] * self._rate_hz // 1000 if len(row) > 5 else index
                task.due = 1 + start % task.period
                self.tasks.append(task)
        self.tick = self._ticks(_plan(self.tasks)).__next__

    def wait_us(self) -> int:
        """How long until the next tick is due."""
        if self._slot_us < 0:
            return 0
        return max(0, self.period_us - ((self._ticks_us() - self._slot_us) & TICKS_MASK))

    def _ticks(self, plan: list[tuple[Task, ...]]) -> "Iterator[None]":
        # Masks stand in for hal.clock.elapsed_us here: a call costs more than most tasks do.
        ticks_us, period_us, cycle = self._ticks_us, self.period_us, len(plan)
        now_us = slot_us = self.now_us = ticks_us()
        tick, backlog = 1, False  # with a backlog, any task may be due
        while True:
            self._slot_us = slot_us
            tasks = self.tasks if backlog else plan[tick % cycle]
            backlog, start = False, now_us
            for task in tasks:
                if task.slow:
                    if task.due == tick and (start - slot_us) & TICKS_MASK <= task.latest_us:
                        task.due = tick + task.period
                    elif task.due > tick:
                        continue
                    elif not self._admit(task, tick, (start - slot_us) & TICKS_MASK):
                        backlog = True
                        continue
                try:
                    task.run()
                except Exception as error:
                    self._stop(task, error)
                end = ticks_us()
                if (end - start) & TICKS_MASK > task.usual_us:
                    task.note((end - start) & TICKS_MASK)
                start = end
            yield
            start = ticks_us()
            self.elapsed_us = (start - now_us) & TICKS_MASK
            self.now_us = now_us = start
            passed = ((now_us - slot_us) & TICKS_MASK) // period_us
            if passed:
                slot_us = (slot_us + passed * period_us) & TICKS_MASK
                tick += passed
                if passed > 1:
                    self._note_stall(passed - 1)
                    backlog = True
            else:  # called early: follow the caller's pace
                slot_us = now_us
                tick += 1

    def _admit(self, task: Task, tick: int, gone_us: int) -> bool:
        """Whether a task that is late, or has no room, runs now. If so, its next turn is set."""
        late, period = tick - task.due, task.period
        if late < period and 0 < task.latest_us < gone_us:
            return False
        if late:
            task.late += 1
        task.due = tick + period - late % period
        return True

    def _note_stall(self, missed_ticks: int) -> None:
        self.missed_ticks += missed_ticks
        for task in self.tasks:
            task.late += not task.slow

    def _stop(self, task: Task, error: Exception) -> None:
        if task.vital:
            raise error
        task.run, task.failure = _do_nothing, error
        if self._on_failure:
            self._on_failure(task)
