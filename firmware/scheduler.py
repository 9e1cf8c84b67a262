"""Runs a table of tasks in order, once a tick, without pre-emption."""

from hal.clock import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Row = tuple[str, Callable[[], None] | None, int, int, bool]

EVERY_TICK = 0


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
        self.due = 0  # ticks from now; negative once late
        self.overruns = 0  # runs that took longer than the budget
        self.late = 0  # runs that started in a later tick than the one they were due in
        self.worst_us = 0


class Scheduler:
    """A task that runs every tick always runs. A slower one waits for a tick with room for its
    budget, but never for longer than its own period, so nothing starves.

    Rows are name, function (None leaves the row out), rate in Hz, budget in us and whether the task
    is vital. An exception in a vital task passes up to the caller; any other task is just stopped.
    """

    def __init__(
        self,
        table: "tuple[Row, ...]",
        rate_hz: int,
        ticks_us: "Callable[[], int]",
        on_failure: "Callable[[Task], None] | None" = None,
    ) -> None:
        self.period_us = (1_000_000 + rate_hz // 2) // rate_hz
        self.tasks = []
        for index, (name, run, task_hz, budget_us, vital) in enumerate(table):
            if run:
                task = Task(name, run, _period_ticks(task_hz, rate_hz), budget_us, vital)
                task.due = 1 + index % task.period  # spreads the slow tasks over different ticks
                self.tasks.append(task)
        self.missed_ticks = 0
        self.now_us = ticks_us()  # when this tick began
        self.elapsed_us = self.period_us  # since the tick before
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
        passed = self._advance(start)
        slot, period_us = self._slot_us, self.period_us
        for task in self.tasks:
            due = task.due = task.due - passed
            if due > 0:
                continue
            period = task.period
            may_wait = period > 1 and due > -period and task.budget_us < period_us
            if may_wait and ((start - slot) & TICKS_MASK) + task.budget_us > period_us:
                continue
            if due:
                task.late += 1
            task.due = period - (-due) % period
            try:
                task.run()
            except Exception as error:
                self._stop(task, error)
            end = ticks_us()
            took = (end - start) & TICKS_MASK
            start = end
            if took > task.worst_us:
                task.worst_us = took
            if took > task.budget_us:
                task.overruns += 1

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
