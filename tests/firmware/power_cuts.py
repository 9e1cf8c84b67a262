"""Runs under MicroPython: cuts the power to a littlefs at each byte that a write programs."""

import os
import sys

BLOCK, BLOCKS = 512, 32


class Flash:
    def __init__(self, image, budget=-1):
        self.image, self.budget = bytearray(image), budget

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = self.image[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        count = len(buffer) if self.budget < 0 else min(len(buffer), self.budget)
        start = block * BLOCK + offset
        self.image[start : start + count] = buffer[:count]
        if self.budget >= 0:
            self.budget -= count
        return -5 if count < len(buffer) else 0

    def ioctl(self, operation, block):
        if operation == 6 and self.budget:
            self.image[block * BLOCK : (block + 1) * BLOCK] = b"\xff" * BLOCK
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)


def on(flash, action):
    os.mount(os.VfsLfs2(flash, mtime=False), "/cut")
    try:
        return action()
    finally:
        os.umount("/cut")


def main():
    sys.path.insert(0, sys.argv[1])
    from firmware.storage import Storage

    storage, flash = Storage("/cut/data"), Flash(b"\xff" * BLOCK * BLOCKS)
    os.VfsLfs2.mkfs(flash)
    old, counts = None, [0, 0]
    for new in (b"first" * 30, b"second" * 5, b"third" * 40):
        image, budget, finished = flash.image, 0, False
        while not finished:
            flash = Flash(image, budget)
            try:
                on(flash, lambda data=new: storage.write("a", data))
                finished = True
            except OSError:
                budget += 1
            found, damaged = on(
                Flash(flash.image), lambda: (storage.read("a"), storage.is_damaged("a"))
            )
            assert not damaged and (found == new if finished else found in (old, new)), budget
            counts[found == new] += 1
        old = new
    print(*counts)


main()
