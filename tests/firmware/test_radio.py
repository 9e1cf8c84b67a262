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
