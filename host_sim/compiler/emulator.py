"""Runs the machine code that mpy-cross assembled, on Unicorn's Cortex-M33."""

import functools
from collections.abc import Sequence
from typing import Any

from host_sim.compiler.graph import Kernel, Trace
from host_sim.compiler.library import library
from host_sim.compiler.mpy import FPU_ARCHS, cross_compile, machine_code
from host_sim.compiler.symbols import LARGEST_ARRAY_BYTES
from host_sim.compiler.thumb import compile_thumb
from host_sim.errors import CheckFailed

try:
    import unicorn
    from unicorn import arm_const as arm
except ImportError:
    raise CheckFailed("emulating a board's kernels needs Unicorn: pip install unicorn") from None

RETURN, CODE, CODE_BYTES = 0x1000_0000, 0x1000_1000, 0x40_0000
RAM, RAM_BYTES = 0x2000_0000, 0x2_0000
ARRAYS = tuple(RAM + 2 * LARGEST_ARRAY_BYTES * n for n in (1, 2, 3, 4))
STACK_TOP = RAM + RAM_BYTES - 0x1000
_CODE_ACCESS = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC


class Processor:
    def __init__(self, fpv5: bool = True) -> None:
        self._fpv5 = fpv5
        self.core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.core.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M33)
        self.core.mem_map(RETURN, CODE_BYTES, _CODE_ACCESS)
        self.core.mem_map(RAM, RAM_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self._free = CODE
        self._run(self.load(library_code(fpv5)))
        self.library = self.core.reg_read(arm.UC_ARM_REG_R0)

    def load_kernel(self, trace: Trace, code: bytes) -> int:
        """As a build's modules do on import."""
        address = self.load(code)
        if compile_thumb(trace, self._fpv5).needs_library:
            self.core.mem_protect(RETURN, CODE_BYTES, unicorn.UC_PROT_ALL)
            self.core.reg_write(arm.UC_ARM_REG_R0, self.library)
            self._run(address)
            self.core.mem_protect(RETURN, CODE_BYTES, _CODE_ACCESS)
        return address

    def load(self, code: bytes) -> int:
        address = self._free
        self.core.mem_write(address, code)
        self._free += -(-len(code) // 16) * 16  # as MicroPython's heap aligns it
        return address

    def call(self, address: int, *arrays: Any) -> None:
        """Call as MicroPython does, with a pointer to each array."""
        views = [memoryview(array).cast("B")[:LARGEST_ARRAY_BYTES] for array in arrays]
        for n, view in enumerate(views):
            self.core.mem_write(ARRAYS[n], bytes(view))
            self.core.reg_write(arm.UC_ARM_REG_R0 + n, ARRAYS[n])
        self._run(address)
        for start, view in zip(ARRAYS, views):
            if not view.readonly:
                view[:] = self.core.mem_read(start, len(view))

    def _run(self, address: int) -> None:
        self.core.reg_write(arm.UC_ARM_REG_SP, STACK_TOP)
        self.core.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        self.core.emu_start(address | 1, RETURN)


@functools.cache
def library_code(fpv5: bool = True) -> bytes:
    return machine_code(cross_compile(library(fpv5)[0] + "\n", "library.py", FPU_ARCHS[0]))[0]


def assemble(traces: Sequence[Trace], fpv5: bool = True) -> list[bytes]:
    source = "\n".join(compile_thumb(trace, fpv5).source for trace in traces)
    return machine_code(cross_compile(source + "\n", "kernels.py", FPU_ARCHS[0]))


def emulate(traces: Sequence[Trace]) -> list[Kernel]:
    processor = Processor()
    addresses = map(processor.load_kernel, traces, assemble(traces))
    return [functools.partial(processor.call, address) for address in addresses]
