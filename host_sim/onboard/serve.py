"""Runs the rig in lock-step with a host: a frame comes in, a tick runs, a reply goes out."""

import json
import sys

from boards.lockstep import FRAME, lockstep_board
from hal.kernel import ints
from host_sim.onboard.rig import Rig


def serve() -> None:
    """Reads the setup as a line of JSON, then frames until the input ends."""
    source, sink = sys.stdin.buffer, sys.stdout.buffer
    setup = json.loads(source.readline())
    frame = ints(FRAME.size)
    rig = Rig(lockstep_board(frame, setup["pitot"]), setup)
    while source.readinto(frame):  # type: ignore[union-attr]
        rig.tick()
        for reply in rig.replies:
            sink.write(reply)
