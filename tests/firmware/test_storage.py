import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.storage import Storage
from host_sim.flight.runtimes import SOURCE_ROOT
from host_sim.flight.unix_port import find_micropython


def test_a_power_cut_at_any_byte_leaves_the_old_record_or_the_new():
    script = Path(__file__).with_name("power_cuts.py")
    result = subprocess.run(
        [find_micropython(), script, SOURCE_ROOT], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    old, new = map(int, result.stdout.split())
    assert old > 500 and new >= 3


@given(st.binary(max_size=40), st.integers(0, 400))
def test_a_flipped_bit_falls_back_to_the_older_copy(tmp_path_factory, data, bit):
    folder = tmp_path_factory.mktemp("storage")
    storage = Storage(str(folder))
    storage.write("a", b"older")
    storage.write("a", data)
    assert storage.read("a") == data and not storage.is_damaged("a")
    content = bytearray((folder / "a.1.rec").read_bytes())
    content[bit // 8 % len(content)] ^= 1 << bit % 8
    (folder / "a.1.rec").write_bytes(content)
    assert storage.read("a") == b"older" and storage.is_damaged("a")
    storage.write("a", b"mended")
    assert storage.read("a") == b"mended" and not storage.is_damaged("a")


def test_plain_files(tmp_path):
    storage = Storage(str(tmp_path / "data"))
    assert (storage.names(), storage.size("log"), storage.read("log")) == ([], 0, None)
    assert storage.free_bytes() > 0
    storage.append("log", b"abc")
    storage.append("log", b"def")
    storage.write("record", b"x")
    assert (storage.names(), storage.size("log")) == (["log"], 6)
    for name in ("log", "record", "other"):
        storage.remove(name)
    assert not list((tmp_path / "data").iterdir())
    with pytest.raises(ValueError, match="plain file name"):
        storage.append("../main.py", b"x")
