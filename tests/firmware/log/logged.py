"""Flights with the logger on, to a serial logger or to RAM."""

import io

import numpy as np
from pyulog import ULog

from boards.lockstep import lockstep_board
from host_sim.airframes import load_airframe
from host_sim.flight.runtimes import InProcess, Runtime
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.onboard.rig import Rig, reply_arrays


class WithoutSerialLogger(InProcess):
    def __init__(self, setup):
        Runtime.__init__(self)
        board = lockstep_board(self.framer.frame, setup["pitot"])
        board.log_port = None
        self.rig = Rig(board, setup)
        self.autopilot = self.rig.autopilot
        self.take_replies(self.rig.replies + reply_arrays()[-1:])


def logged_flight(runtime=InProcess, airframe="vertigo", **options):
    return Flight(Scenario(load_airframe(airframe), parts=("log",), **options), runtime)


def logger_of(flight):
    autopilot = flight.runtime.autopilot
    assert not [task.failure for task in autopilot.scheduler.tasks if task.failure]
    return autopilot.parts["log"]


def parse(data):
    ulog = ULog(io.BytesIO(bytes(data)))
    assert not ulog.file_corruption
    for topic in ulog.data_list:
        assert (np.diff(topic.data["timestamp"].astype(np.int64)) > 0).all(), topic.name
    return ulog


def rows(ulog, topic, field, count=0):
    """Seconds from the start of the log, and the field."""
    data = ulog.get_dataset(topic).data
    values = (
        np.column_stack([data[f"{field}[{n}]"] for n in range(count)]) if count else data[field]
    )
    return 1e-6 * (data["timestamp"] - ulog.start_timestamp), values


def texts(ulog):
    return [message.message for message in ulog.logged_messages]
