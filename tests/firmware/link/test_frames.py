import struct
from types import SimpleNamespace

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


def heard(data, wanted=messages.LAYOUTS, signing=None):
    wire = Wire(data + bytes(300))
    receiver = Receiver(wire, signing or Signing(), wanted)
    found = []
    while receiver.poll() or wire.data:
        if receiver.message >= 0:
            found.append((receiver.message, receiver.fields))
    return found, receiver


def disarming(dialect=mav):
    station = dialect.MAVLink(None, 255, 190)
    return station.command_long_encode(1, 1, 400, 0, 0, 21196, 0, 0, 0, 0, 0).pack(station)


@pytest.mark.parametrize("dialect", [mav, old_mav])
def test_no_flipped_bit_gets_through(dialect):
    frame = disarming(dialect)
    sound = heard(frame)[0]
    assert len(sound) == 1
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert heard(damaged + frame)[0] == sound


def test_a_bad_checksum_is_counted_and_an_unwanted_message_is_not_heard():
    frame = disarming()
    assert heard(frame)[1].errors == 0
    assert heard(3 * (frame[:-1] + bytes([frame[-1] ^ 1])))[1].errors == 3
    assert heard(frame, wanted=[messages.HEARTBEAT])[0] == []


def resealed(frame, at, value):
    """With one byte of its header changed, and a checksum that agrees."""
    frame = bytearray(frame)
    frame[at] = value
    seed = messages.LAYOUTS[messages.COMMAND_LONG][0]
    frame[-2:] = checksum(frame[1:-2] + bytes([seed])).to_bytes(2, "little")
    return bytes(frame)


@pytest.mark.parametrize(("at", "value"), [(2, 2), (8, 1), (9, 1)])
def test_an_unknown_flag_or_a_longer_message_id_is_not_taken_for_a_command(at, value):
    assert heard(resealed(disarming(), 3, 1))[0]
    assert heard(resealed(disarming(), at, value))[0] == []


def test_a_frame_inside_another_is_not_heard():
    station = mav.MAVLink(None, 255, 190)
    inner = station.mission_clear_all_encode(1, 1).pack(station)
    outer = station.param_request_read_encode(1, 1, inner, -1).pack(station)
    assert [message for message, _ in heard(outer)[0]] == [messages.PARAM_REQUEST_READ]


def test_with_a_key_only_signed_frames_are_heard_and_ours_are_signed():
    key, station, signing = bytes(range(32)), mav.MAVLink(None, 255, 190), Signing()
    signing.set_key(key, 1)
    station.signing.secret_key, station.signing.sign_outgoing = key, True
    station.signing.timestamp = 100
    signed = station.setup_signing_encode(1, 1, list(key), 5).pack(station)
    found = heard(disarming() + signed, signing=signing)[0]
    assert [message for message, _ in found] == [messages.SETUP_SIGNING]
    wire = Wire()
    sender = Sender(wire, signing, 7)
    for _ in range(300):
        sender.seal(messages.CURRENT_MODE)
        assert sender.flush() and sender.flush()
    station.signing.timestamp = 0
    read = station.parse_buffer(wire.data)
    assert all(each.get_signed() and each.get_msgId() == messages.CURRENT_MODE for each in read)
    assert [each.get_seq() for each in read] == [n % 256 for n in range(1, 301)]


@pytest.mark.parametrize("message", messages.LAYOUTS)
def test_a_full_and_signed_frame_of_each_message_fits(message):
    wire, signing = Wire(), Signing()
    signing.set_key(bytes(range(32)), 1)
    sender = Sender(wire, signing, 7)
    assert sender.flush() and wire.data == b""
    size = struct.calcsize(messages.LAYOUTS[message][1])
    sender.payload[:size] = b"\x01" * size
    assert sender.seal(message) == 10 + size + 2 + 13 and sender.flush()
    assert (len(wire.data), *wire.data[5:7]) == (25 + size, 7, messages.COMPONENT)


def test_an_unsigned_frame_is_not_offered_as_a_signed_one():
    offered = []
    heard(disarming(), signing=SimpleNamespace(admits=lambda frame, signed: offered.append(signed)))
    assert offered == [False]


def test_a_flood_waits_in_the_port_and_the_count_of_errors_fits_its_field():
    frame = disarming()
    wire = Wire((frame[:-1] + bytes([frame[-1] ^ 1])) * 200)
    receiver = Receiver(wire, Signing(), messages.LAYOUTS)
    receiver.errors = 0xFFFE
    for _ in range(30):
        receiver.poll()
    assert receiver.errors == 28 and len(wire.data) > 160 * len(frame) - 300


def sticks(throttle=500, target=1, sender=(255, 190), buttons2=0, dialect=mav):
    station = dialect.MAVLink(None, *sender)
    station.seq = throttle % 256
    more = {"buttons2": buttons2} if buttons2 else {}
    return station.manual_control_encode(target, 0, 0, throttle, 0, 0, **more).pack(station)


def first_throttle(data):
    """Of the first joystick message that is heard, when all of `data` has come at once."""
    receiver = Receiver(Wire(data), Signing(), messages.LAYOUTS)
    while receiver.poll() and receiver.message != messages.MANUAL_CONTROL:
        pass
    return receiver.fields[2]


@pytest.mark.parametrize("noise", [b"", bytes(3), bytes(40)])
@pytest.mark.parametrize(("first", "second"), [(0, 0), (0, 0x101), (0x101, 0), (1, 1)])
def test_sticks_are_passed_over_only_once_newer_ones_are_all_in(noise, first, second):
    old, new = noise + sticks(100, buttons2=first), sticks(900, buttons2=second)
    assert first_throttle(old + new) == 900
    assert [first_throttle(old + new[:cut]) for cut in range(len(new))] == [100] * len(new)


@pytest.mark.parametrize("noise", [b"", bytes(7), bytes(40)])
@pytest.mark.parametrize(
    "other",
    [
        sticks(900, target=2),
        sticks(900, sender=(254, 190)),
        sticks(900, sender=(255, 191)),
        sticks(900, dialect=old_mav),
        b"\x00" + sticks(900)[1:],
        sticks(900)[:8] + b"\x01" + sticks(900)[9:],
        sticks(900)[:9] + b"\x01" + sticks(900)[10:],
        disarming(),
    ],
)
def test_only_the_same_stations_sticks_for_the_same_aircraft_supersede(noise, other):
    assert first_throttle(noise + sticks(100) + other + bytes(20)) == 100


@pytest.mark.parametrize("noise", [b"", b"\xff" * 40])
def test_a_checksum_is_not_taken_for_the_target_that_a_short_frame_leaves_out(noise):
    short = sticks(100, target=0)[:1] + b"\x0a" + sticks(100, target=1)[2:20]
    seed = messages.LAYOUTS[messages.MANUAL_CONTROL][0]
    short += checksum(short[1:] + bytes([seed])).to_bytes(2, "little")
    whole = sticks(100, target=short[20])
    assert first_throttle(noise + short + sticks(900, target=short[20])) == 100
    assert first_throttle(noise + whole + short[:14] + b"\x84\x03" + short[16:]) == 100


def test_an_old_frame_of_sticks_is_never_passed_over():
    assert first_throttle(sticks(100, dialect=old_mav) + sticks(900)) == 100


def test_a_file_transfer_is_heard_though_it_is_longer_than_any_other_message():
    station = mav.MAVLink(None, 255, 190)
    frame = station.file_transfer_protocol_encode(0, 1, 1, [1] * 251).pack(station)
    assert [message for message, _ in heard(frame)[0]] == [messages.FILE_TRANSFER_PROTOCOL]


def test_pymavlink_reads_a_full_frame_of_a_log():
    wire = Wire()
    sender = Sender(wire, Signing(), 7)
    struct.pack_into(messages.LAYOUTS[messages.LOG_DATA][1], sender.payload, 0, 0, 1, 90, *[5] * 90)
    assert sender.seal(messages.LOG_DATA) and sender.flush()
    assert list(mav.MAVLink(None).parse_buffer(wire.data)[0].data) == [5] * 90
