"""What a ground station expects of a board, beyond one flight: stored logs, and a restart."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from firmware.log.logger import Logger
from firmware.parameters import TABLE
from firmware.storage import Storage
from host_sim.flight.runtimes import InProcess
from host_sim.flight.scenario import plain_items
from host_sim.flight.simulation import Flight
from host_sim.onboard.rig import ARMED

_LOG_HZ = 50


class _Housekeeping:
    """It also records as a board with no serial logger does, so each flight leaves a file."""

    def __init__(self, flight: Flight, runtime: InProcess, storage: Storage) -> None:
        self._flight, self._runtime, self._storage = flight, runtime, storage
        self._ticks = 0
        self._attach()

    def step(self) -> None:
        self._ticks += 1
        self._logger.average_imu()
        if self._ticks % max(self._flight.scenario.rate_hz // _LOG_HZ, 1) == 0:
            self._logger.update()
            if self._runtime.status[ARMED]:
                self._restart_due = False
            elif not self._logger.save(self._storage) and self._restart_due:
                self._restart()

    def _attach(self) -> None:
        autopilot = self._runtime.autopilot
        self._restart_due = False
        self._logger: Logger = Logger(autopilot.view, None, [])
        autopilot.parts["link"].restore(self._storage)
        autopilot.commands.restarter = lambda: setattr(self, "_restart_due", True)

    def _restart(self) -> None:
        """New firmware, with what a board would have stored."""
        old = self._runtime.autopilot
        old.parts["link"].save(self._storage)
        kept: dict[str, Any] = {
            "parameters": {row[0]: value for row, value in zip(TABLE, old.parameters.values)},
            "mission": plain_items(old.view.mission),
            "fence": plain_items(old.view.fence),
            "launch": False,
        }
        self._runtime.boot(self._flight.scenario.firmware_setup() | kept)
        self._attach()


@contextmanager
def housekeeping(flight: Flight) -> Iterator[None]:
    """Firmware that runs in another process gets none: it lists no logs, and cannot restart."""
    if type(flight.runtime) is not InProcess:
        yield
        return
    with tempfile.TemporaryDirectory() as folder:
        step = _Housekeeping(flight, flight.runtime, Storage(folder)).step
        flight.after_tick.append(step)
        try:
            yield
        finally:
            flight.after_tick.remove(step)
