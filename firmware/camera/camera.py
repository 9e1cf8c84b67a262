"""The camera part: it obeys the operator and the mission, and drives the auxiliary outputs."""

import math

from firmware.camera import mount as m
from firmware.camera.commands import obey
from firmware.camera.shutter import Shutter
from firmware.guidance.mission import Item
from firmware.guidance.phases import GROUND
from firmware.maths import lowpass_gain
from firmware.scheduler import period_s
from hal.kernel import floats, ints, store
from hal.outputs import AUXILIARY, SERVO_CENTRE_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.autopilot import Autopilot

TRIGGER, SWITCH = 2, 3  # auxiliary outputs, after pan and tilt
OFF_US, ON_US = 1000, 2000

_SHORTEST_US, _LONGEST_US = 800, 2200
_CAMERA_HZ = 50
_FIRST_CHANNEL = 8  # pan, tilt and the camera switch are channels 9 to 11
_NUDGE_US = 60  # a knob moved this far takes the mount back from a command
_SWITCH_LOW_US, _SWITCH_HIGH_US = 1300, 1700


class Camera:
    """Does nothing until it has been `fit`. The latest word wins, from a knob or a command."""

    def __init__(self, autopilot: "Autopilot") -> None:
        self.autopilot = autopilot
        self.mount = floats(m.MOUNT.size)
        self.mount[m.PERIOD] = period = period_s(_CAMERA_HZ, autopilot.tuning.rate_hz)
        self.shutter = Shutter(autopilot.estimator, self.mount, period)
        self.topics = (self.shutter.topic,)
        self.count = 0  # of cameras
        self.selected = 1
        self._overrides_us = ints(AUXILIARY)  # 0 for none
        self._by_knobs = True
        self._knobs_us = ints(2)  # as they were when they last had the mount
        self._knobs_us[m.PAN] = self._knobs_us[m.TILT] = SERVO_CENTRE_US
        self._heard = self._from_ground = False
        self._switch = 0  # the camera that the operator's switch last chose

    def fit(self, settings: dict) -> None:
        """`settings` are from `host_sim.camera.settings`."""
        mount, period = self.mount, self.mount[m.PERIOD]
        for axis, name in ((m.PAN, "pan"), (m.TILT, "tilt")):
            low, high = [math.radians(angle) for angle in settings[name + "_deg"]]
            mount[m.LOWEST + axis], mount[m.HIGHEST + axis] = low, high
            mount[m.LOWEST_US + axis], mount[m.HIGHEST_US + axis] = settings[name + "_us"]
            mount[m.COMMANDED + axis] = mount[m.REACHED + axis] = min(max(0.0, low), high)
        pitch = math.radians(settings["base_pitch_deg"])
        store(mount, m.BASE, (math.cos(pitch), math.sin(pitch)))
        mount[m.LEAD] = lead = settings["lag_s"] + settings["delay_s"] + period / 2
        mount[m.SERVO_GAIN] = lowpass_gain(1 / (lead + period / 2), period)
        mount[m.LONGEST_STEP] = math.radians(settings["rate_deg_s"]) * period
        self.count = settings["count"]
        self.autopilot.navigator.route.payload = self.obey

    def obey(self, item: Item) -> bool:
        """Whether the command was one that it could act on."""
        return obey(self, item)

    def aim(self, how: int) -> None:
        """Take the mount from the operator. `how` is a value of the mount's AIM."""
        self._by_knobs = False
        self.mount[m.AIM] = how

    def look_at(self, north: float, east: float, down: float, from_ground: bool) -> None:
        """The ground's level is not settled until arming, so it is added at each update."""
        self.aim(m.AT_POINT)
        store(self.mount, m.POINT, (north, east, down))
        self._from_ground = from_ground

    def release(self) -> None:
        """Give the mount back to the operator."""
        self._by_knobs = True

    def select(self, camera: int) -> bool:
        if camera <= self.count:
            self.selected, self._overrides_us[SWITCH] = camera, 0
        return camera <= self.count

    def override(self, output: int, pulse_us: int) -> bool:
        """Hold an output at a pulse, or with 0 let it go. Returns whether that is a pulse."""
        if pulse_us and not _SHORTEST_US <= pulse_us <= _LONGEST_US:
            return False
        if output == SWITCH and pulse_us:
            self.select(self.count if pulse_us > SERVO_CENTRE_US else 1)
        self._overrides_us[output] = pulse_us
        return True

    def update(self) -> None:
        if not self.count:
            return
        autopilot, mount = self.autopilot, self.mount
        pulses_us, phases = autopilot.auxiliary_us, autopilot.navigator.phases
        if autopilot.radio.connected:
            self._listen()
        if self._by_knobs:
            m.look_by_knobs(self._knobs_us, mount)
        mount[m.POINT_DATUM] = phases.ground_down if self._from_ground else 0
        m.find_direction(autopilot.estimator.state, mount)
        m.choose_angles(mount, pulses_us)
        pressed = self.shutter.update(phases.phase != GROUND, phases.ground_down, self.selected)
        pulses_us[TRIGGER] = ON_US if pressed else OFF_US
        pulses_us[SWITCH] = ON_US if self.selected == 2 else OFF_US
        for output in range(AUXILIARY):
            if self._overrides_us[output]:
                pulses_us[output] = self._overrides_us[output]
        m.follow_pulses(pulses_us, mount)
        if autopilot.board.auxiliary:
            autopilot.board.auxiliary.write(pulses_us)

    def _listen(self) -> None:
        """A receiver with too few channels gives pulses that are out of range."""
        receiver, knobs_us = self.autopilot.board.receiver, self._knobs_us
        assert receiver
        for axis in range(2):
            pulse_us = receiver.reading[_FIRST_CHANNEL + axis]
            if _SHORTEST_US <= pulse_us <= _LONGEST_US:
                if self._heard and abs(pulse_us - knobs_us[axis]) > _NUDGE_US:
                    self._by_knobs = True
                if self._by_knobs or not self._heard:
                    knobs_us[axis] = pulse_us
        self._heard = True
        pulse_us, switch = receiver.reading[_FIRST_CHANNEL + 2], self._switch
        if _SHORTEST_US <= pulse_us < _SWITCH_LOW_US:
            switch = 1
        elif _SWITCH_HIGH_US < pulse_us <= _LONGEST_US:
            switch = self.count
        if switch != self._switch:
            self._switch = switch
            self.select(switch)
