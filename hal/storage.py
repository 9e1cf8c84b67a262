"""Plain files in one folder of the board's filesystem."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hal.drivers import Buffer


class Files:
    """Writing to flash stops the processor, so every change raises OSError while `locked`.

    `sync` flushes the filesystem, where it would otherwise do so later, perhaps in flight.
    """

    def __init__(self, folder: str, sync: "Callable[[], None] | None" = None) -> None:
        self.locked = False
        self._folder = folder
        self._sync = sync

    def append(self, name: str, data: "Buffer") -> None:
        self._put(name, "ab", data)

    def size(self, name: str) -> int:
        """0 for a missing file."""
        try:
            return os.stat(self._path(name))[6]
        except OSError:
            return 0

    def names(self) -> list[str]:
        return self._list()

    def remove(self, name: str) -> None:
        self._prepare()
        if name in self._list():
            os.remove(self._path(name))
            self._flush()

    def free_bytes(self) -> int:
        status = os.statvfs(self._folder if self._list() else ".")
        return status[1] * status[4]

    def _list(self) -> list[str]:
        try:
            return sorted(os.listdir(self._folder))
        except OSError:
            return []

    def _path(self, name: str) -> str:
        if not name or name[0] == "." or "/" in name or "\\" in name:
            raise ValueError(f"{name!r} is not a plain file name")
        return self._folder + "/" + name

    def _prepare(self) -> None:
        if self.locked:
            raise OSError("flash is not written while armed")
        try:
            os.stat(self._folder)
        except OSError:
            os.mkdir(self._folder)

    def _put(self, name: str, mode: str, *pieces: "Buffer") -> None:
        self._prepare()
        with open(self._path(name), mode) as file:
            for piece in pieces:
                file.write(piece)
        self._flush()

    def _rename(self, name: str, new_name: str) -> None:
        Files.remove(self, new_name)
        os.rename(self._path(name), self._path(new_name))
        self._flush()

    def _flush(self) -> None:
        if self._sync:
            self._sync()
