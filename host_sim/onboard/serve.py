"""Runs the rig in lock-step with a host: a frame comes in, a tick runs, a reply goes out."""

import json

from boards.lockstep import FRAME, lockstep_board
from hal.kernel import ints
from host_sim.onboard.exchange import exchange
from host_sim.onboard.rig import Rig


def serve(setup_path: str) -> None:
    with open(setup_path) as file:
        setup = json.load(file)
    frame = ints(FRAME.size)
    rig = Rig(lockstep_board(frame, setup["pitot"]), setup)
    exchange(frame, rig.tick, rig.replies)
