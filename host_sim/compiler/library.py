"""The machine code that all kernels share: sin, cos and atan2.

MicroPython puts each asm_thumb function where it likes, so a kernel cannot know where this is.
The library is a function that returns its address, and a kernel's first call hands that over.
"""

import functools
from array import array

from hal.kernel import Floats
from host_sim.compiler import assembler as asm
from host_sim.compiler import trig
from host_sim.compiler.allocator import Allocator, Entry
from host_sim.compiler.assembler import PC, SP, Instruction
from host_sim.compiler.choices import with_compares
from host_sim.compiler.ordering import orderings
from host_sim.compiler.tracer import trace_of


def _sin(words: Floats) -> None:
    words[0] = trig.sin(words[0])


def _cos(words: Floats) -> None:
    words[0] = trig.cos(words[0])


def _atan2(words: Floats) -> None:
    words[0] = trig.atan2(words[0], words[1])


@functools.cache
def library(fpv5: bool) -> tuple[str, dict[str, Entry]]:
    """Its source, and its functions."""
    code: list[Instruction] = []
    entries = {}
    for name, function in zip(trig.FUNCTIONS, (_sin, _cos, _atan2), strict=True):
        trace = trace_of(function)
        body = Allocator(trace, list(with_compares(next(orderings(trace)), fpv5)), {})
        saved = body.highest_register + 1
        pushed = 4 * (3 + saved)
        before = [asm.SAVE_R0_IP_LR, asm.save(0, saved), asm.add_offset(0, SP, pushed)]
        before += asm.reach_pool(len(body.memory.pool))
        after = [*body.code, asm.restore(0, saved), asm.RESTORE_R0_IP_AND_RETURN]
        entries[name] = Entry(asm.size_bytes(code), len(before + after), pushed)
        code += [*before, tuple(array("H", body.memory.pool)), *after]
        code += [asm.NOTHING] * (asm.size_bytes(code) % 4 // 2)
    code = [asm.add_offset(0, PC, 4), asm.skip(asm.size_bytes(code)), *code]
    return asm.source("library", 0, code, aligned=True), entries
