"""A folder whose files come from the host as they are imported, for a board with no filesystem."""

import io
import sys

import micropython
import vfs

_MOUNT = "/tiltram"  # as long as the folder on flash, since each path stays in the heap
_FOLDER, _FILE = 0x4000, 0x8000
_CLOSE, _BUFFER_SIZE = 4, 11  # requests to a stream
_PIECE_BYTES = 255


class _File(io.IOBase):
    """Asks with ENQ and the path. Each piece comes as "F", a size and the bytes; 0 ends it.

    It is read as it comes, since the heap has no room for both the firmware and its file.
    """

    def __init__(self, path: str) -> None:
        micropython.kbd_intr(-1)
        sys.stdout.buffer.write(b"\x05" + path.encode() + b"\n")
        self._left = self._next_piece()

    def readinto(self, buffer: bytearray) -> int:
        done = 0
        while self._left and done < len(buffer):
            data = sys.stdin.buffer.read(min(self._left, len(buffer) - done))
            buffer[done : done + len(data)] = data
            done += len(data)
            self._left = self._left - len(data) or self._next_piece()
        return done

    def ioctl(self, request: int, _argument: int) -> int:
        while request == _CLOSE and self._left:  # the import failed, but the host sends on
            sys.stdin.buffer.read(self._left)
            self._left = self._next_piece()
        return _PIECE_BYTES if request == _BUFFER_SIZE else 0

    def _next_piece(self) -> int:
        read = sys.stdin.buffer.read
        self._left, follows = 0, read(1) == b"F"
        size = read(1)[0] if follows else 0
        if not size:
            micropython.kbd_intr(3)
        if not follows:
            raise KeyboardInterrupt
        return size


class _Folder:
    def __init__(self, paths: str) -> None:
        self._paths = paths

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        self._paths = ""

    def stat(self, path: str) -> tuple:
        is_file = " " + path + " " in self._paths
        if not is_file and " " + path + "/" not in self._paths:
            raise OSError(2)
        return (_FILE if is_file else _FOLDER,) + (0,) * 9

    def open(self, path: str, mode: str) -> _File:
        return _File(path)


def mount(paths: str) -> None:
    """Each path has a space on both sides."""
    vfs.mount(_Folder(paths), _MOUNT)
    sys.path[:] = [_MOUNT]  # never a copy of the firmware that is on the board's flash


def unmount() -> None:
    vfs.umount(_MOUNT)
