"""A ground station made of pymavlink, in lock-step with a simulated flight."""

import math
import random

from pymavlink.dialects.v20 import all as mav

from host_sim.airframes import load_airframe
from host_sim.flight.scenario import Scenario
from host_sim.flight.simulation import Flight
from host_sim.missions import demo_plan

HOME = demo_plan().home
NAN = math.nan


def waiting_flight(airframe="darko", runtime=None, **options):
    options = {"duration_s": 3600, "self_launching": False, "parts": ("link",)} | options
    scenario = Scenario(load_airframe(airframe), **options)
    return Flight(scenario, runtime) if runtime else Flight(scenario)


def item(command, *params, north=None, east=0, z=0.0, frame=3, continues=1):
    """MISSION_ITEM_INT's fields. `north` and `east` are in 1e-7 degrees from home."""
    x, y = (0, 0) if north is None else (HOME.latitude + north, HOME.longitude + east)
    return (frame, command, continues, *(*params, 0, 0, 0, 0)[:4], x, y, z)


def fields(message):
    names = "frame command autocontinue param1 param2 param3 param4 x y z"
    return tuple(getattr(message, name) for name in names.split())


class Station:
    """`loss` is the share of packets dropped, each way."""

    def __init__(self, flight, wired=True):
        self.flight = flight
        self.mav = mav.MAVLink(self, 255, 190)
        self.loss = 0.0
        self.heard = []
        self.bytes_heard = self.lost = 0
        self._random = random.Random(1)
        self._uplink = b""
        self._place = 0
        if wired:
            flight.before_tick.append(self._deliver)
            flight.after_tick.append(self._collect)

    @property
    def autopilot(self):
        return self.flight.runtime.autopilot

    def survives(self):
        lost = self._random.random() < self.loss
        self.lost += lost
        return not lost

    def write(self, data):
        if self.survives():
            self._uplink += bytes(data)

    def _deliver(self, readings):
        readings.link, self._uplink = self._uplink, b""

    def _collect(self):
        if data := self.flight.runtime.link_sent():
            self.bytes_heard += len(data)
            self.hear(self.mav.parse_buffer(data) or [])

    def hear(self, messages):
        self.heard += [message for message in messages if self.survives()]

    def listen(self, seconds):
        """Everything that comes in that time."""
        start = len(self.heard)
        self.flight.run(seconds=seconds)
        self._place = len(self.heard)
        return self.heard[start:]

    def poll(self, kinds, seconds, test=lambda message: True):
        """The next such message, or None."""
        found = []

        def arrived():
            while not found and self._place < len(self.heard):
                message = self.heard[self._place]
                self._place += 1
                if message.get_type() in kinds.split() and test(message):
                    found.append(message)
            return found

        self.flight.run(arrived, seconds)
        return found[0] if arrived() else None

    def wait(self, kinds, test=lambda message: True, seconds=5):
        message = self.poll(kinds, seconds, test)
        assert message, f"no {kinds}; {self.flight.outcome} {self.flight.reason}; {self.texts()}"
        return message

    def texts(self):
        pieces = [m for m in self.heard if m.get_type() == "STATUSTEXT"]
        return "".join(("" if m.chunk_seq else "\n") + m.text for m in pieces)

    def wait_until_ready(self):
        ready = mav.MAV_SYS_STATUS_PREARM_CHECK
        self.wait("SYS_STATUS", lambda m: m.onboard_control_sensors_health & ready, 30)
        return self

    def command(self, command, *params):
        self.mav.command_long_send(1, 1, command, 0, *(*params, 0, 0, 0, 0, 0, 0, 0)[:7])
        return self.wait("COMMAND_ACK", lambda m: m.command == command).result

    def ask(self, message, index=0):
        name = mav.mavlink_map[message].msgname
        self.listen(0.1)
        self.mav.command_long_send(1, 1, mav.MAV_CMD_REQUEST_MESSAGE, 0, message, index, *[0] * 5)
        return self.wait(name)

    def set(self, name, value, kind=mav.MAV_PARAM_TYPE_REAL32):
        self.mav.param_set_send(1, 1, name.encode(), value, kind)
        return self.wait("PARAM_VALUE", lambda m: m.param_id == name).param_value

    def send_item(self, number, item, kind=0):
        frame, command, *rest = item
        self.mav.mission_item_int_send(1, 1, number, frame, command, 0, *rest, kind)

    def upload(self, items, kind=0, stop_at=None):
        """As the mission protocol has it: whatever went unanswered is sent again."""
        number = None
        for _ in range(50 + 10 * len(items)):
            if number is None:
                self.mav.mission_count_send(1, 1, len(items), kind)
            elif number == stop_at:
                return None
            else:
                self.send_item(number, items[number], kind)
            reply = self.poll("MISSION_REQUEST_INT MISSION_REQUEST MISSION_ACK", 1.5)
            if reply and reply.get_type() == "MISSION_ACK":
                return reply.type
            number = reply.seq if reply else number
        raise AssertionError("the upload never ended")

    def download(self, kind=0):
        count = self._insist(
            lambda: self.mav.mission_request_list_send(1, 1, kind), "MISSION_COUNT"
        )
        items = [
            self._insist(
                lambda n=n: self.mav.mission_request_int_send(1, 1, n, kind),
                "MISSION_ITEM_INT",
                lambda m, n=n: m.seq == n,
            )
            for n in range(count.count)
        ]
        self.mav.mission_ack_send(1, 1, 0, kind)
        return [fields(message) for message in items]

    def _insist(self, send, kind, test=lambda message: True):
        for _ in range(20):
            send()
            if reply := self.poll(kind, 0.5, test):
                return reply
        raise AssertionError(f"no {kind}")

    def take_off(self, height_m=15):
        assert self.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1) == 0, self.texts()
        assert self.command(mav.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, height_m) == 0
        self.wait("GLOBAL_POSITION_INT", lambda m: m.relative_alt > 1000 * height_m - 500, 30)

    def transition(self, state):
        assert self.command(mav.MAV_CMD_DO_VTOL_TRANSITION, state) == 0
        self.wait("EXTENDED_SYS_STATE", lambda m: m.vtol_state == state, 40)
