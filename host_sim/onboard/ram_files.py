"""A folder whose files come from the host as they are imported, for a board with no filesystem."""

import io
import sys

import micropython
import vfs

_MOUNT = "/tiltram"  # as long as the folder on flash, since each path stays in the heap
_FOLDER, _FILE = 0x4000, 0x8000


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

    def open(self, path: str, mode: str) -> io.BytesIO:
        """Asks with ENQ and the path. Each piece comes as "F", a size and the bytes; 0 ends it."""
        read, file = sys.stdin.buffer.read, io.BytesIO()
        micropython.kbd_intr(-1)
        try:
            sys.stdout.buffer.write(b"\x05" + path.encode() + b"\n")
            while read(1) == b"F":
                size = read(1)[0]
                if not size:
                    file.seek(0)
                    return file
                file.write(read(size))
        finally:
            micropython.kbd_intr(3)
        raise KeyboardInterrupt


def mount(paths: str) -> None:
    """Each path has a space on both sides."""
    vfs.mount(_Folder(paths), _MOUNT)
    sys.path[:] = [_MOUNT]  # never a copy of the firmware that is on the board's flash


def unmount() -> None:
    vfs.umount(_MOUNT)
