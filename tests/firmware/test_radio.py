import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware import radio as r
from hal.clock import TICKS_MASK
from hal.sensors import Receiver

FRAME_US = 20_000


class Transmitter(Receiver):
    """Starts just before the clock wraps."""

    def __init__(self, ranges=r.UNCALIBRATED):
        super().__init__()
        self.radio = r.Radio(self, ranges)
        self._now_us = TICKS_MASK - 15 * FRAME_US

    def poll(self, now_us):
        return self._on

    def send(self, frames, sticks=(1500,) * 4, switches=(1000,) * 4, on=True):
        self._on = on
        for channel, pulse in enumerate((*sticks, *switches)):
            self.reading[channel] = pulse
        for _ in range(frames):
            self._now_us = (self._now_us + FRAME_US) & TICKS_MASK
            self.radio.update(self._now_us)
        return self.radio


@given(st.integers(0, 3000))
def test_sticks_follow_their_calibration_with_a_deadband(pulse):
    radio = Transmitter((1100, 1400, 1900) * 4).send(1, sticks=(pulse,) * 4)
    expected = np.interp(pulse, (1100, 1388, 1420, 1900), (-1, 0, 0, 1))
    assert list(radio.sticks) == pytest.approx([expected] * 4, abs=1e-6)


def test_a_switch_counts_once_it_has_rested_for_longer_than_a_receivers_failsafe_values():
    transmitter = Transmitter()
    assert transmitter.send(10).switches == [r.LOW] * 4
    assert transmitter.send(7, switches=(2000,) * 4).switches == [r.LOW] * 4
    assert transmitter.send(1).switches == [r.LOW] * 4
    assert transmitter.send(9, switches=(1000, 1500, 2000, 0)).switches == [0, 1, 2, 0]


@given(st.lists(st.tuples(*[st.sampled_from((1000, 1500, 2000))] * 3), min_size=9, max_size=9))
def test_no_other_switch_delays_the_kill_switch(others):
    transmitter = Transmitter()
    transmitter.send(10)
    for three in others:
        transmitter.send(1, switches=(*three, 2000))
    assert transmitter.radio.switches[r.KILL] == r.HIGH


def test_silence_forgets_every_switch_but_a_kill():
    transmitter = Transmitter()
    transmitter.send(10, switches=(2000,) * 4)
    assert transmitter.send(25, on=False).connected
    radio = transmitter.send(1, on=False)
    assert not radio.connected and radio.switches == [r.UNKNOWN] * 3 + [r.HIGH]
    assert transmitter.send(9, switches=(2000,) * 4).switches == [r.HIGH] * 4
    assert not transmitter.send(9).may_kill()


def test_no_receiver():
    radio = r.Radio(None, r.UNCALIBRATED)
    radio.update(0)
    assert not (radio.connected or radio.may_kill())


@pytest.mark.parametrize(
    ("pulse_us", "position"), [(1290, r.LOW), (1310, r.MIDDLE), (1690, r.MIDDLE), (1710, r.HIGH)]
)
def test_a_switch_changes_at_1300_and_1700_us(pulse_us, position):
    assert Transmitter().send(10, switches=(pulse_us,) * 4).switches == [position] * 4


def test_every_change_of_the_switches_is_seen():
    transmitter = Transmitter()
    settings = list(itertools.product((r.LOW, r.MIDDLE, r.HIGH), repeat=4))
    for before, after in itertools.permutations(settings[::9] + settings[1:5], 2):
        for positions in (before, after):
            radio = transmitter.send(9, switches=[1000 + 500 * position for position in positions])
            assert tuple(radio.switches) == positions


def test_uncalibrated_sticks_run_from_1000_to_2000_us():
    radio = Transmitter(r.UNCALIBRATED).send(1, sticks=(1000, 1500, 2000, 1750))
    assert list(radio.sticks) == pytest.approx([-1, 0, 1, 0.48], abs=0.005)
    throttle = [
        Transmitter(r.UNCALIBRATED).send(1, sticks=(us,) * 4).sticks[0]
        for us in (1040, 1060, 1230, 1250)
    ]
    assert throttle[0] < r.CLOSED < throttle[1] < throttle[2] < r.LOW_THROTTLE < throttle[3]


def test_a_kill_switch_bars_arming_from_its_first_frame_until_it_has_rested_off():
    transmitter = Transmitter()
    assert not transmitter.send(10).may_kill()
    assert transmitter.send(1, switches=(1000, 1000, 1000, 2000)).may_kill()
    transmitter.send(9, switches=(1000, 1000, 1000, 2000))
    assert transmitter.send(8).may_kill() and not transmitter.send(1).may_kill()


def test_after_a_silence_the_switches_must_rest_again():
    transmitter = Transmitter()
    transmitter.send(10)
    assert transmitter.send(26, on=False).switches == [r.UNKNOWN] * 4
    assert transmitter.send(8).switches == [r.UNKNOWN] * 4
    assert transmitter.send(1).switches == [r.LOW] * 4


def test_a_joystick_has_the_sticks_only_while_it_is_chosen():
    transmitter = Transmitter()
    radio = transmitter.send(1, sticks=(2000, 1000, 2000, 1000))
    own, pushed = [1, -1, 1, -1], (-1.0, 1.0, -1.0, 1.0)
    radio.choose(True)
    assert not radio.on_joystick, "there is none yet"
    radio.move_joystick((0.02, 1.0, -1.0, 1.0))
    assert list(radio.sticks) == own
    for _ in range(2):
        radio.choose(True)
        assert list(radio.sticks) == [0, 1, -1, 1] and list(radio.transmitter_sticks()) == own
    radio.move_joystick(pushed)
    assert tuple(radio.sticks) == pushed and radio.has_pilot()
    radio.choose(False)
    assert list(radio.sticks) == own and not radio.on_joystick
    radio.choose(True)
    transmitter.send(1, sticks=(1500,) * 4)
    assert tuple(radio.sticks) == pushed and list(radio.transmitter_sticks()) == [0] * 4
    radio.move_joystick(None)
    assert tuple(radio.sticks) == pushed and radio.on_joystick and not radio.has_pilot()


def test_a_joystick_is_lost_a_second_after_its_last_message():
    transmitter = Transmitter()
    for _ in range(2):
        transmitter.radio.move_joystick((0.0, 0.0, 0.0, 0.0))
        assert transmitter.send(51).joystick
    assert transmitter.send(1).joystick is None
