"""Runs a table of tasks in order, once a tick, without pre-emption."""

from hal.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Row = tuple[str, Callable[[], None] | None, int, int, bool]

EVERY_TICK = 0
_RUNS_COMPARED = 10


def _period_ticks(task_hz: int, rate_hz: int) -> int:
    return max(1, (rate_hz + task_hz // 2) // task_hz) if task_hz else 1


def period_s(task_hz: int, rate_hz: int) -> float:
    """The period that a task really gets, which is a whole number of ticks."""
    return _period_ticks(task_hz, rate_hz) / rate_hz


def _do_nothing() -> None:
    """What a failed task runs."""


class Task:
    def __init__(
        self, name: str, run: "Callable[[], None]", period: int, budget_us: int, vital: bool
    ) -> None:
        self.name = name
        self.run = run
        self.period = period  # in ticks
        self.budget_us = budget_us
        self.vital = vital
        self.failure: Exception | None = None  # what stopped a task that is not vital
        self.due = 0  # the number of the tick in which it should next run
        self.overruns = 0  # runs that took longer than the budget
        self.late = 0  # runs that started in a later tick than the one they were due in
        self.worst_us = 0


def _quietest_start(task: Task, others: list[Task]) -> int:
    """The first tick that keeps a task furthest from the others' budgets, over its first runs."""

    def load_us(tick: int) -> int:
        return sum([each.budget_us for each in others if (tick - each.due) % each.period == 0])

    def peak_us(start: int) -> int:
        return max([load_us(start + run * task.period) for run in range(_RUNS_COMPARED)])

    return min(range(1, task.period + 1), key=peak_us)


class Scheduler:
    """A task that runs every tick always runs. A slower one waits for a tick with room for its
    budget, but never for longer than its own period, so nothing starves.

    Rows are name, function (None leaves the row out), rate in Hz, budget in us and whether the task
    is vital. An exception in a vital task passes up to the caller; any other task is just stopped.
    Slow tasks start in the table's order, a tick apart. Nothing waits on those after the last vital
    row, so they take the quietest ticks instead.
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
        for index, (name, run, task_hz, budget_us, vital) in enumerate(table):
            if run:
                task = Task(name, run, _period_ticks(task_hz, rate_hz), budget_us, vital)
                task.due = 1 + index % task.period
                if budget_us < self.period_us and not any([row[4] for row in table[index:]]):
                    task.due = _quietest_start(task, self.tasks)
                self.tasks.append(task)
        self.missed_ticks = 0
        self.now_us = ticks_us()  # when this tick began
        self.elapsed_us = self.period_us  # since the tick before
        self._tick = 0
        self._ticks_us = ticks_us
        self._on_failure = on_failure
        self._slot_us = -1  # when this tick should have begun

    def wait_us(self) -> int:
        """How long until the next tick is due."""
        if self._slot_us < 0:
            return 0
        return max(0, self.period_us - ((self._ticks_us() - self._slot_us) & TICKS_MASK))

    def tick(self) -> None:
        # Masks stand in for hal.clock.elapsed_us here: a call costs more than most tasks do.
        ticks_us = self._ticks_us
        start = ticks_us()
        tick = self._tick = self._tick + self._advance(start)
        left_us = self.period_us - ((start - self._slot_us) & TICKS_MASK)
        for task in self.tasks:
            if task.due > tick:
                continue
            budget_us = task.budget_us
            if task.due == tick and budget_us <= left_us:
                task.due = tick + task.period
            elif not self._admit(task, left_us):
                continue
            try:
                task.run()
            except Exception as error:
                self._stop(task, error)
            end = ticks_us()
            took = (end - start) & TICKS_MASK
            start = end
            left_us -= took
            if took > task.worst_us:
                task.worst_us = took
            if took > budget_us:
                task.overruns += 1

    def _admit(self, task: Task, left_us: int) -> bool:
        """Whether a task that is late, or has no room, runs now. If so, its next turn is set."""
        late, period = self._tick - task.due, task.period
        if period > 1 and late < period and left_us < task.budget_us < self.period_us:
            return False
        if late:
            task.late += 1
        task.due = self._tick + period - late % period
        return True

    def _stop(self, task: Task, error: Exception) -> None:
        if task.vital:
            raise error
        task.run, task.failure = _do_nothing, error
        if self._on_failure:
            self._on_failure(task)

    def _advance(self, now_us: int) -> int:
        """Move to the tick that `now_us` lies in, and return how many ticks that is."""
        passed = 1
        if self._slot_us < 0:
            self._slot_us = now_us
        else:
            self.elapsed_us = (now_us - self.now_us) & TICKS_MASK
            behind_us = (now_us - self._slot_us) & TICKS_MASK
            if behind_us < self.period_us:  # called early: follow the caller's pace
                self._slot_us = now_us
            else:
                passed = behind_us // self.period_us
                self._slot_us = (self._slot_us + passed * self.period_us) & TICKS_MASK
                self.missed_ticks += passed - 1
        self.now_us = now_us
        return passed
