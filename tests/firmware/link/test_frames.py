import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import common as old_mav
from pymavlink.dialects.v20 import all as mav

from firmware.link import messages
from firmware.link.frames import Receiver, Sender, checksum
from firmware.link.signing import Signing
from hal.ports import Port


class Wire(Port):
    def __init__(self, data=b"", step=1000):
        self.data, self.step = data, step

    def read_into(self, buffer):
        count = min(len(self.data), len(buffer), self.step)
        buffer[:count], self.data = self.data[:count], self.data[count:]
        return count

    def write(self, data, start, end):
        end = min(end, start + self.step)
        self.data += data[start:end]
        return end - start


def field_types(layout):
    """Sizes, and whether each is a float. Signs are checked by the values that come through."""
    values = struct.unpack(layout, b"\x01" * struct.calcsize(layout))
    return [value if isinstance(value, int | float) else len(value) for value in values]


@pytest.mark.parametrize("message", messages.LAYOUTS)
def test_layouts_are_pymavlinks(message):
    seed, layout, target = messages.LAYOUTS[message]
    theirs = mav.mavlink_map.get(message)
    if theirs is None:
        pytest.skip("this pymavlink is older than the message")
    assert getattr(messages, theirs.msgname) == message
    assert seed == theirs.crc_extra
    ours = field_types(layout)
    assert ours == field_types(theirs.unpacker.format.replace("32B", "32s"))[: len(ours)]
    if target != messages.UNTARGETED:
        names = theirs.ordered_fieldnames[target : target + 2]
        assert names == ["target_system", "target_component"]


def test_checksum_has_the_catalogued_check_value():
    assert checksum(b"123456789") == 0x6F91  # CRC-16/MCRF4XX


@given(st.floats(width=32, allow_nan=False), st.integers(0, 65535), st.integers(1, 50))
def test_pymavlink_reads_our_frames_however_slow_the_port(value, index, step):
    wire = Wire(step=step)
    sender = Sender(wire, Signing(), 7)
    layout = messages.LAYOUTS[messages.PARAM_VALUE][1]
    struct.pack_into(layout, sender.payload, 0, value, 0, index, b"", 0)
    size = sender.seal(messages.PARAM_VALUE)
    while not sender.flush():
        pass
    (read,) = mav.MAVLink(None).parse_buffer(wire.data)
    assert (read.param_value, read.param_index, read.get_srcSystem()) == (value, index, 7)
    assert size == len(wire.data) <= 20


NOISE = st.lists(st.sampled_from(b"\xfd\xfe\x00\x00\x01\x29\x4c\x20\xff"), max_size=60).map(bytes)


@given(st.lists(st.tuples(NOISE, st.booleans()), max_size=6), st.integers(1, 200))
def test_noise_never_swallows_the_frames_around_it(parts, step):
    data = b""
    for number, (noise, old) in enumerate(parts):
        station = (old_mav if old else mav).MAVLink(None, 255, 190)
        data += noise + station.mission_set_current_encode(1, 0, number).pack(station)
    wire = Wire(data + bytes(100), step)
    receiver = Receiver(wire, Signing(), messages.LAYOUTS)
    found = []
    while receiver.poll() or wire.data:
        if receiver.message >= 0:
            found.append((receiver.message, receiver.sender, receiver.fields))
    assert found == [(41, (255, 190), (number, 1, 0)) for number in range(len(parts))]
