"""Starts the rig from a build."""

import sys

import airframe
import kernel_test

from boards.heap import free_bytes
from boards.lockstep import FRAME, lockstep_board
from hal.kernel import Ints, ints
from host_sim.onboard.rig import Rig

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def boot(setup: dict, collect: "Callable[[], None]") -> tuple[Ints, Rig]:
    """The frame to fill before each tick, and the rig."""
    global kernel_test
    frame = ints(FRAME.size)
    board = lockstep_board(frame, setup["pitot"])
    board.collect = collect
    if setup.get("measure_heap"):
        board.free_bytes = free_bytes
    if setup.get("log_to_ram"):
        board.log_port = None
    setup["tuning"], setup["self_test"] = airframe.tuning(), kernel_test.run
    rig = Rig(board, setup)
    setup["tuning"].magnetic_table = ()  # as `firmware.main` does
    del setup["self_test"], sys.modules["kernel_test"], kernel_test
    return frame, rig
