"""A read-once folder in RAM, so that a board without a filesystem can import .mpy files."""

import io
import sys
from binascii import a2b_base64

import vfs

_MOUNT = "/tiltbody_ram"
_FOLDER, _FILE = 0x4000, 0x8000

_files: dict = {}


class _Folder:
    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        _files.clear()

    def stat(self, path: str) -> tuple:
        if path not in _files and not any(name.startswith(path + "/") for name in _files):
            raise OSError(2)
        return (_FILE if path in _files else _FOLDER,) + (0,) * 9

    def open(self, path: str, mode: str) -> io.BytesIO:
        return io.BytesIO(_files.pop(path))  # importing makes its own copy


def mount() -> None:
    vfs.mount(_Folder(), _MOUNT)
    sys.path[:] = [_MOUNT]  # never a copy of the firmware that is on the board's flash


def append(path: str, base64: bytes) -> None:
    _files[path] = _files.get(path, b"") + a2b_base64(base64)


def unmount() -> None:
    vfs.umount(_MOUNT)
