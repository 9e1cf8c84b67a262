import pytest
from pymavlink.dialects.v20 import all as mav

from firmware.storage import Storage
from tests.firmware.link.station import Station, waiting_flight

KEY, START = bytes(range(32)), 3 * 10**13


class CountingStorage(Storage):
    writes = 0

    def write(self, name, data):
        super().write(name, data)
        self.writes += 1


@pytest.fixture
def storage(tmp_path):
    return CountingStorage(str(tmp_path))


def sign_with(client, key, timestamp=START):
    signing = client.signing
    signing.secret_key, signing.timestamp, signing.sign_outgoing = key, timestamp, True


def order(client, bank):
    return client.param_set_encode(1, 1, b"WING_BANK", bank, 9).pack(client)


def bank_after(station, packet):
    station.write(packet)
    station.listen(0.3)
    return station.autopilot.parameters.get("WING_BANK")


def restarted(storage):
    station = Station(waiting_flight())
    station.autopilot.parts["link"].restore(storage)
    return station


@pytest.fixture
def signed(station):
    station.mav.setup_signing_send(1, 1, KEY, START)
    station.wait("STATUSTEXT", lambda m: m.text == "signing on")
    sign_with(station.mav, KEY, START + 1000)
    return station


def test_only_fresh_frames_with_the_key_are_obeyed(signed):
    first = order(signed.mav, 20)
    assert bank_after(signed, first) == 20
    assert bank_after(signed, order(signed.mav, 21)) == 21
    stranger, impostor, stale = (mav.MAVLink(None, 254, 190) for _ in range(3))
    sign_with(impostor, bytes(32), START + 10**6)
    sign_with(stale, KEY, START - 7_000_000)
    new_key = stranger.setup_signing_encode(1, 1, bytes(32), 0).pack(stranger)
    for packet in (first, new_key, order(stranger, 22), order(impostor, 23), order(stale, 24)):
        assert bank_after(signed, packet) == 21
    assert "refused: unsigned" in signed.texts()
    assert signed.mav.signing.goodsig_count > 20  # pymavlink has checked ours
    assert signed.mav.signing.badsig_count == 0


def test_the_key_and_the_timestamp_outlive_a_restart(signed, storage):
    link = signed.autopilot.parts["link"]
    link.save(storage)
    old = order(signed.mav, 20)
    assert bank_after(signed, old) == 20
    for _ in range(30):
        signed.mav.heartbeat_send(mav.MAV_TYPE_GCS, 8, 0, 0, 0)
        signed.listen(1)
        link.save(storage)
    assert storage.writes == 2

    station = restarted(storage)
    assert bank_after(station, old) == bank_after(station, order(station.mav, 22)) == 35
    assert bank_after(station, order(signed.mav, 23)) == 23


def test_a_key_of_zeros_turns_it_off_but_not_while_armed(signed, storage):
    assert signed.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1) == 0
    signed.mav.setup_signing_send(1, 1, bytes(32), 0)
    signed.wait("STATUSTEXT", lambda m: "cannot change while armed" in m.text)
    assert signed.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0) == 0
    signed.mav.setup_signing_send(1, 1, bytes(32), 0)
    signed.mav.signing.allow_unsigned_callback = lambda *_: True
    signed.wait("STATUSTEXT", lambda m: m.text == "signing off")
    signed.autopilot.parts["link"].save(storage)
    station = restarted(storage)
    assert bank_after(station, order(station.mav, 22)) == 22


@pytest.mark.parametrize("corrupt", [False, True])
def test_an_unreadable_key_locks_the_link_rather_than_opening_it(storage, tmp_path, corrupt):
    storage.write("signing", b"\x02" + bytes(38))  # of a later version
    for path in tmp_path.glob("signing.*") if corrupt else ():
        path.write_bytes(path.read_bytes()[:-1])
    station = restarted(storage)
    assert bank_after(station, order(station.mav, 22)) == 35
    assert "signing key unreadable" in station.texts()
