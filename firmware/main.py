"""What a board runs from power-on: the flight loop, and its housekeeping while disarmed."""

from firmware.autopilot import Autopilot
from firmware.events import ERROR, WARNING
from firmware.mountings import Mountings
from firmware.parameters import LINK_BAUD
from firmware.settings import Settings, pack_pieces
from firmware.storage import Storage
from firmware.tuning import Tuning
from hal.board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Processor = Any  # boards.processor.Processor

WATCHDOG_RESET = "the watchdog restarted it: switch off and on"

_HOUSEKEEPING_HZ = 20
_RETRY_STEPS = 5 * _HOUSEKEEPING_HZ


def fly(
    processor: "Processor",
    build: "Callable[[int], Board]",
    storage: Storage,
    tuning: Tuning,
    defaults: dict[str, float],
    parts: dict,
    self_test: "Callable[[], str | None]",
    equipment: "dict[str, dict] | None" = None,
    on_loaded: "Callable[[], None]" = lambda: None,
) -> None:
    """Ends only by an exception, and then with the motors off.

    `build` takes the link's baud. `equipment` has the settings of the parts that need some.
    """
    board = None
    try:
        settings = Settings(storage, defaults)
        board = build(int(settings.parameters.values[LINK_BAUD]))

        def set_armed(armed: bool) -> None:
            storage.locked = armed
            processor.set_armed(armed)

        board.set_armed = set_armed
        calibration = Mountings(storage, tuning.build).still_true(settings.calibration)
        autopilot = Autopilot(board, tuning, settings.parameters, calibration, parts, self_test)
        tuning.magnetic_table = ()  # so that it is freed once the estimator has used it
        for name, configuration in (equipment or {}).items():
            autopilot.parts[name].fit(configuration)
        persistence = Persistence(autopilot, settings, storage)
        if processor.restarted_by_watchdog:
            autopilot.inhibit = WATCHDOG_RESET
            autopilot.events.post(ERROR, WATCHDOG_RESET)
        else:  # only switching it off may lift that ban
            autopilot.commands.restarter = persistence.ask_for_restart
        on_loaded()
        _loop(autopilot, processor, persistence)
    finally:
        if board:
            board.outputs.stop()
        processor.release()  # not reached if stopping raises, so that the watchdog bites


def _loop(autopilot: Autopilot, processor: "Processor", persistence: "Persistence") -> None:
    tick, wait_us = autopilot.scheduler.tick, autopilot.scheduler.wait_us
    interlock, ticks = autopilot.interlock, 0
    while True:
        tick()
        ticks -= 1
        if ticks <= 0:
            ticks = autopilot.tuning.rate_hz // _HOUSEKEEPING_HZ
            processor.console.discard_unread()
            if interlock.armed:
                persistence.restart_due = False
            elif not persistence.save() and persistence.restart_due:
                processor.restart()
        processor.idle(wait_us)


class Persistence:
    """Restores what was stored, and stores what has changed. A failure is reported and retried."""

    def __init__(self, autopilot: Autopilot, settings: Settings, storage: Storage) -> None:
        self._autopilot = autopilot
        self._storage = storage
        self.restart_due = False
        autopilot.commands.replace_mission(settings.read_items("mission"))
        bad_fence = autopilot.fence.replace(settings.read_items("fence"))
        self._mission, self._fence = autopilot.navigator.route.mission, autopilot.fence.items
        for problem in settings.problems:
            autopilot.events.post(WARNING, problem)
        # Flying on without its servo directions or its fence is worse than not flying.
        for name in ("parameters", "fence"):
            if name in settings.lost or (name == "fence" and bad_fence):
                autopilot.inhibit = f"stored {name} lost: set again, then restart"
        self._jobs: dict[str, Callable[[], object]] = {
            "parameters": settings.save_parameters,
            "mission": self._save_mission,
            "fence": self._save_fence,
        }
        self._pauses: dict[str, int] = {}  # of the jobs that have failed
        for name, part in autopilot.parts.items():
            self._adopt(name, part)

    def ask_for_restart(self) -> None:
        self.restart_due = True

    def save(self) -> bool:
        """Returns whether there is more to write, as there is for some seconds after a flight."""
        busy = False
        for name in self._jobs:
            if self._pauses.get(name):
                self._pauses[name] -= 1
                continue
            try:
                busy = self._jobs[name]() is True or busy
                self._pauses.pop(name, None)
            except Exception as error:
                if name not in self._pauses:
                    self._autopilot.events.post(ERROR, f"{name} not saved: {error!r}")
                self._pauses[name] = _RETRY_STEPS
        return busy

    def _adopt(self, name: str, part: "Any") -> None:
        if hasattr(part, "save"):
            self._jobs[name] = lambda: part.save(self._storage)
        if hasattr(part, "restore"):
            try:
                part.restore(self._storage)
            except Exception as error:
                self._autopilot.events.post(ERROR, f"{name} not restored: {error!r}")

    def _save_mission(self) -> None:
        mission = self._autopilot.navigator.route.mission
        if mission is not self._mission:
            self._storage.write("mission", *pack_pieces(mission))
            self._mission = mission

    def _save_fence(self) -> None:
        fence = self._autopilot.fence.items
        if fence is not self._fence:
            self._storage.write("fence", *pack_pieces(fence))
            self._fence = fence
