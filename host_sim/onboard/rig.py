"""The firmware with someone to arm it and start its mission, the same in every runtime."""

from firmware.autopilot import Autopilot
from firmware.guidance.mission import Item
from firmware.parameters import Parameters
from firmware.tuning import Tuning
from hal.board import Board
from hal.kernel import Layout, ints

STATUS = Layout()
ARMED = STATUS.field()
PHASE = STATUS.field()
MODE = STATUS.field()
ITEM = STATUS.field()
ABORTED = STATUS.field()

_ARMING_ATTEMPTS_HZ = 2


class Rig:
    """`setup` holds only numbers, strings and lists: tuning, parameters and mission."""

    def __init__(self, board: Board, setup: dict) -> None:
        tuning = Tuning(*setup["tuning"])
        self.autopilot = Autopilot(board, tuning, Parameters(setup["parameters"]))
        for command, latitude, longitude, height_m, params in setup["mission"]:
            item = Item(command, latitude, longitude, height_m, tuple(params))
            self.autopilot.navigator.mission.append(item)
        self.status = ints(STATUS.size)
        self.launched = False
        self._ticks = 0

    def tick(self) -> None:
        autopilot = self.autopilot
        navigator, status = autopilot.navigator, self.status
        if not self.launched:
            self._ticks += 1
            due = self._ticks % (autopilot.tuning.rate_hz // _ARMING_ATTEMPTS_HZ) == 0
            if due and autopilot.supervisor.arm() is None:
                navigator.start_mission()
                self.launched = True
        autopilot.scheduler.tick()
        status[ARMED] = autopilot.supervisor.armed
        status[PHASE] = navigator.phases.phase
        status[MODE] = navigator.mode
        status[ITEM] = navigator.item
        status[ABORTED] = navigator.phases.aborted
