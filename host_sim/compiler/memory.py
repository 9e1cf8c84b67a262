"""How a kernel's machine code reaches its arrays, its stack and its pool of constants.

r0-r3 point at the arrays and ip into the pool. r4-r6 are pointers, worked out when needed, to what
is far away or moves with a loop. r7 counts a loop's rounds down to 1, and lr is scratch.
"""

from array import array
from itertools import pairwise

from host_sim.compiler import assembler as asm
from host_sim.compiler.assembler import COUNTER, IP, LR, REACH, Instruction

Address = tuple[int, tuple[int, ...]]  # a base register, and an offset or one for each round

_POINTERS = (4, 5, 6)
_WINDOW = REACH + 4
_LONGEST_ADD = 4092


class Memory:
    def __init__(self, code: list[Instruction]) -> None:
        self.pool = bytearray()
        self._code = code
        self._places: dict[bytes, int] = {}
        self._pointers: dict[object, int] = {}  # by what they point at, the longest unused first

    def constant(self, data: bytes) -> int:
        """Its offset from ip."""
        if data not in self._places:
            self._places[data] = len(self.pool) - REACH
            self.pool += data + bytes(-len(data) % 4)
        return self._places[data]

    def forget_pointers(self) -> None:
        self._pointers.clear()

    def transfer(self, load: bool, register: int, address: Address, item_bytes: int) -> None:
        base, offsets = address
        strides = {after - before for before, after in pairwise(offsets)} or {0}
        pattern: int | tuple[int, ...]
        if len(strides) == 1:
            (pattern,) = strides
            offset = offsets[-1] + pattern
        else:
            offset = min(offsets)
            pattern = tuple((each - offset) // item_bytes for each in reversed(offsets))
        near = 0 <= offset < 4096 if item_bytes == 1 else abs(offset) <= REACH
        window = 0 if near else offset // _WINDOW * _WINDOW
        if pattern or window:
            base = self._pointer(base, pattern, window, item_bytes)
        if item_bytes == 1:
            self._code += asm.transfer_byte(load, register, base, offset - window)
        else:
            self._code.append(asm.transfer(load, register, base, offset - window))

    def load_row(self, first_register: int, count: int, base: int, offset: int) -> None:
        self._code += [asm.add_offset(LR, base, offset)] * bool(offset)
        self._code.append(asm.load_row(first_register, count, LR if offset else base))

    def _pointer(
        self, base: int, pattern: int | tuple[int, ...], window: int, item_bytes: int
    ) -> int:
        """`pattern` is a loop's stride, or a table of items by rounds left."""
        key, pointers = (base, pattern, window), self._pointers
        if key in pointers:
            pointers[key] = pointers.pop(key)
            return pointers[key]
        full = len(pointers) == len(_POINTERS)
        target = pointers[key] = (
            pointers.pop(next(iter(pointers))) if full else _POINTERS[len(pointers)]
        )
        if isinstance(pattern, tuple):
            table = array("B" if max(pattern) < 256 else "H", pattern)
            self._code += [
                asm.add_offset(target, IP, self.constant(table.tobytes()) - table.itemsize),
                asm.load_indexed(target, target, COUNTER, table.itemsize),
                asm.add_shifted(target, base, target, item_bytes // 2),
            ]
            base = target
        else:
            for bit in range(abs(pattern).bit_length()):
                if abs(pattern) >> bit & 1:
                    self._code.append(asm.add_shifted(target, base, COUNTER, bit, pattern > 0))
                    base = target
        while window:
            step = min(window, _LONGEST_ADD)
            self._code.append(asm.add_offset(target, base, step))
            base, window = target, window - step
        return target
