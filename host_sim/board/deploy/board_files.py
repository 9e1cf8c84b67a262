"""Everything that goes on a board's filesystem, for one airframe."""

import hashlib
import json
import tempfile
from pathlib import Path

from firmware.parts import PARTS
from host_sim.airframes import Airframe
from host_sim.board.deploy.stored_names import NAME_MAP
from host_sim.board.image.contents import build_image
from host_sim.compiler.mpy import WITH_FPV5
from host_sim.emulation.board_config import BoardConfig
from host_sim.emulation.harness import Harness
from host_sim.errors import InputError
from host_sim.flight.equipment import equipment_settings

CODE_FOLDER = "tiltbody"
DATA_FOLDER = "data"
MANIFEST = f"{CODE_FOLDER}/manifest.json"
SCRIPTS = ("boot.py", "main.py")
SIGNATURE = b"# Written by Tiltbody.\n"

_FORMAT = 1
# What boot.py, main.py and `flash` import.
_SCRIPTED = ("boards.watchdog.WATCHDOG", "boards.heap.Room", "firmware.storage.Storage")
_BOOT = f"""import sys
sys.path.insert(0, "{CODE_FOLDER}")
from boards.watchdog import WATCHDOG
WATCHDOG.resume()
"""
_MAIN = "from boards.heap import Room\nroom = Room()\nimport start\nstart.fly(room)\n"
_START = """
import os
import sys
import airframe
from boards.processor import Processor, usb_console
from firmware import main
from firmware.parts import load_parts
from firmware.storage import Storage
from board_config import CONFIG, build

def _storage():
    return Storage({data!r}, getattr(os, "sync", None))

def _self_test():
    import kernel_test
    del sys.modules["kernel_test"]
    return kernel_test.run()

def fly(room):
    tuning, parts = airframe.tuning(), load_parts({parts!r})
    processor = Processor(usb_console())
    def board(link_baud):
        return build(CONFIG, processor, link_baud)
    settings = airframe.PARAMETERS, parts, _self_test, {equipment!r}
    main.fly(processor, board, _storage(), tuning, *settings, on_loaded=room.release)

def bench():
    from firmware.bench.server import Bench
    tuning = airframe.tuning()
    processor = Processor(usb_console())
    CONFIG.link, CONFIG.extras = "none", ()
    try:
        board = build(CONFIG, processor, 0)
        Bench(processor, board, _storage(), tuning, airframe.PARAMETERS).serve()
    finally:
        processor.release()
"""


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def board_files(config: BoardConfig, plain_kernels: bool = False) -> dict[str, bytes]:
    """By path, in the order for copying: a board does nothing until it has the last, main.py."""
    Harness(config).build()  # whatever the port's `machine` would refuse is refused here
    equipment = equipment_settings(config.airframe)
    parts = ["log", *["link"] * (config.link != "none"), *equipment]
    start = _START.format(data=DATA_FOLDER, parts=parts, equipment=equipment)
    with tempfile.TemporaryDirectory() as folder:
        build = build_image(
            Path(folder),
            config.airframe,
            None if plain_kernels else WITH_FPV5[config.kind.arch],
            ["start"],
            config.rate_hz,
            {"start": start, "board_config": config.source()},
            [*_SCRIPTED, *(".".join(PARTS[name]) for name in parts)],
            log_to_ram=not config.serial_log,
        )
        files = {
            f"{CODE_FOLDER}/{path.relative_to(folder).as_posix()}": path.read_bytes()
            for path in sorted(build.files.values())
        }
    files[NAME_MAP] = build.names.packed()
    manifest = {
        "format": _FORMAT,
        "board": config.board,
        "rate_hz": config.rate_hz,
        "link": config.link,
        "airframe": config.airframe.model_dump(mode="json"),
        "files": list(files),
    }
    files[MANIFEST] = json.dumps(manifest).encode()
    return files | {name: SIGNATURE + text.encode() for name, text in zip(SCRIPTS, (_BOOT, _MAIN))}


def read_manifest(data: bytes) -> BoardConfig | None:
    """None if it is damaged or of another version."""
    try:
        manifest = json.loads(data)
        airframe = Airframe.model_validate_json(json.dumps(manifest["airframe"]))
        config = BoardConfig(manifest["board"], airframe, manifest["rate_hz"], manifest["link"])
    except ValueError, KeyError, TypeError, InputError:
        return None
    return config if manifest.get("format") == _FORMAT else None


def check_folder(out: Path) -> None:
    """Refuse a folder where a build would overwrite the user's own scripts."""
    for path in (out / name for name in SCRIPTS):
        if path.exists() and not path.read_bytes().startswith(SIGNATURE):
            raise InputError(f"--out {out}: {path.name} is not Tiltbody's; choose another folder")


def write_folder(files: dict[str, bytes], out: Path) -> None:
    """The modules of an earlier build there are removed."""
    if (out / MANIFEST).exists():
        for old in (out / CODE_FOLDER).rglob("*.mpy"):
            old.unlink()
    for name, data in files.items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(data)
