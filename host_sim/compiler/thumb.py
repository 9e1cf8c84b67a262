"""Turns a trace into a MicroPython asm_thumb function, allocating the FPU's 32 registers.

r0-r3 point at the arrays and r4-r7 into their far parts, ip at the constants; lr is scratch.
asm_thumb itself saves r4-r7 and lr.
"""

import ctypes
import functools
import struct
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from host_sim.compiler import assembler as asm
from host_sim.compiler.assembler import IP, LR, PC, REACH, SP, Instruction
from host_sim.compiler.graph import Kernel, Node, Slot, Trace, full_name, refusal
from host_sim.compiler.ordering import Step, orderings
from host_sim.compiler.tracer import find_kernels, trace_of

MOST_STACK_BYTES = 2048  # a quarter of MicroPython's C stack on a Pico 2
MOST_CONSTANTS = 2 * REACH // 4 + 1
_PUSHED_BYTES = 24  # by asm_thumb's own entry
_WINDOW = REACH + 4

Address = tuple[int, int]  # base register and offset


@dataclass(frozen=True)
class Routine:
    source: str = field(repr=False)
    instructions: int  # executed by every call
    code_bytes: int
    stack_bytes: int


@functools.cache
def compile_thumb(trace: Trace) -> Routine:
    routines = []
    for steps in orderings(trace):
        with suppress(_StackFull):
            routines.append(_Allocator(trace, steps).routine())
    if not routines:
        raise refusal(trace.function, f"it needs over {MOST_STACK_BYTES} bytes of stack; split it")
    return min(routines, key=lambda routine: routine.code_bytes)


def kernel_costs(kernels: Iterable[Kernel] | None = None) -> dict[str, Routine]:
    """Instructions, bytes and stack by `module.kernel`; of every kernel, by default."""
    kernels = find_kernels() if kernels is None else kernels
    return {full_name(kernel): compile_thumb(trace_of(kernel)) for kernel in kernels}


class _StackFull(Exception):
    pass


class _Allocator:
    """One pass over the steps. When registers run out, the value needed last gives way."""

    def __init__(self, trace: Trace, steps: list[Step]) -> None:
        self._trace = trace
        self._code: list[Instruction] = []
        self._constants: dict[int, int] = {}  # bits, and their place in the pool
        self._windows: dict[int, int] = {}  # a pointer register, and how far past its base it is
        self._registers: dict[Node, int] = {}
        self._highest_register = 0
        self._spilled: set[int] = set()  # offsets from sp
        self._spill_bytes = 0
        self._uses: dict[Node, deque[int]] = defaultdict(deque)
        for position, step in enumerate(steps):
            for operand in step.operands:
                self._uses[operand].append(position)
        self._loads = {node.detail: node for node in self._uses if node.operation == "load"}
        self._homes = {node: self._address(slot) for slot, node in self._loads.items()}
        for position, step in enumerate(steps):
            self._position, self._step = position, step
            self._emit_step()

    def routine(self) -> Routine:
        if len(self._constants) > MOST_CONSTANTS:
            cause = f"it has over {MOST_CONSTANTS} different constants; pass them in an array"
            raise refusal(self._trace.function, cause)
        code = self._code
        if self._spill_bytes:
            frame = self._spill_bytes
            code = [asm.add_offset(SP, SP, -frame), *code, asm.add_offset(SP, SP, frame)]
        saved = max(0, self._highest_register - 15)
        if saved:
            code = [asm.save_from_s16(saved), *code, asm.restore_from_s16(saved)]
        code = [*code, asm.ZERO_R0]  # an address as the result could be a big integer
        pool = [(bits & 0xFFFF, bits >> 16) for bits in self._constants]
        entry = [asm.add_offset(IP, PC, 4 + REACH), asm.skip(4 * len(pool))] if pool else []
        registers = ", ".join(f"r{n}" for n in range(len(self._trace.arguments)))
        lines = ["@micropython.asm_thumb", f"def {self._trace.function.__name__}({registers}):"]
        lines += ["    align(4)"] * bool(pool)
        halfwords = [half for instruction in entry + pool + code for half in instruction]
        lines.append(f"    data(2, {', '.join(map(str, halfwords))})")
        wrapping = 2 + bool(pool)  # asm_thumb's push and pop, and the padding
        return Routine(
            source="\n".join(lines),
            instructions=wrapping + len(entry + code),
            code_bytes=2 * (wrapping + len(halfwords)),
            stack_bytes=_PUSHED_BYTES + 4 * saved + self._spill_bytes,
        )

    def _emit_step(self) -> None:
        operation, result, operands, detail = self._step
        if operation == "store":
            self._store(operands[0], detail)
        elif operation == "compare":
            name = "compare" if len(operands) == 2 else "compare_zero"
            self._code += [asm.fpu(name, *map(self._fetch, operands)), asm.FLAGS_FROM_FPU]
            self._release()
        elif operation == "select":
            if_true, if_false = operands
            keep_true = self._dies(if_true) and not self._dies(if_false)
            kept, other = (if_true, if_false) if keep_true else (if_false, if_true)
            source, target = self._fetch(other), self._copy(kept)
            self._code += [asm.only_if(detail, not keep_true), asm.fpu("move", target, source)]
            self._release()
        elif len(operands) == 3:
            factors, target = [self._fetch(x) for x in operands[1:]], self._copy(operands[0])
            self._code.append(asm.fpu(operation, target, *factors))
            self._release()
        else:
            sources = [self._fetch(x) for x in operands]
            self._release()
            target = self._free_register()
            self._code.append(asm.fpu(operation, target, *sources))
        if result:
            self._registers[result] = target

    def _store(self, node: Node, slot: Slot) -> None:
        source, address = self._fetch(node), self._address(slot)
        old = self._loads.get(slot)
        if old and self._uses[old] and self._homes.get(old) == address:
            self._fetch(old)  # its only copy is about to be overwritten
            del self._homes[old]
        self._transfer(False, source, address)
        if not self._is_bytes(address):
            self._forget_home(node)
            self._homes[node] = address
        self._release()

    def _dies(self, node: Node) -> bool:
        return self._uses[node][-1] == self._position

    def _release(self) -> None:
        for node in self._step.operands:
            self._uses[node].popleft()
            if not self._uses[node]:
                self._registers.pop(node, None)
                self._forget_home(node)

    def _forget_home(self, node: Node) -> None:
        base, offset = self._homes.pop(node, (None, 0))
        if base == SP:
            self._spilled.remove(offset)

    def _fetch(self, node: Node) -> int:
        if node not in self._registers:
            self._registers[node] = self._fill(self._free_register(), node)
        return self._registers[node]

    def _copy(self, node: Node) -> int:
        """A register that holds the value and may be overwritten."""
        if node in self._registers and self._dies(node):
            return self._registers[node]
        return self._fill(self._free_register(), node)

    def _fill(self, target: int, node: Node) -> int:
        if node in self._registers:
            self._code.append(asm.fpu("move", target, self._registers[node]))
        elif node.operation in ("constant", "integer"):
            self._code.append(self._constant(target, node.detail))
        else:
            self._transfer(True, target, self._homes[node])
        return target

    def _constant(self, target: int, number: float) -> Instruction:
        if isinstance(number, int):
            bits = number & 0xFFFFFFFF
        else:
            (bits,) = struct.unpack("I", ctypes.c_float(number))
        if immediate := asm.move_constant(target, bits):
            return immediate
        place = self._constants.setdefault(bits, len(self._constants))
        return asm.transfer(True, target, IP, min(4 * place - REACH, REACH))

    def _free_register(self) -> int:
        if len(self._registers) < 32:
            register = min(set(range(32)).difference(self._registers.values()))
            self._highest_register = max(self._highest_register, register)
            return register
        victim = max((x for x in self._registers if x not in self._step.operands), key=self._idle)
        register = self._registers.pop(victim)
        if not self._has_copy(victim):
            offset = next(offset for offset in count(0, 4) if offset not in self._spilled)
            if _PUSHED_BYTES + 4 * 16 + offset >= MOST_STACK_BYTES:
                raise _StackFull
            self._spilled.add(offset)
            self._spill_bytes = max(self._spill_bytes, offset + 4)
            self._homes[victim] = (SP, offset)
            self._transfer(False, register, (SP, offset))
        return register

    def _has_copy(self, node: Node) -> bool:
        return node in self._homes or node.operation in ("constant", "integer")

    def _idle(self, node: Node) -> int:
        """Steps until its next use; doubled if giving way costs a load but no store."""
        return (self._uses[node][0] - self._position) * (2 if self._has_copy(node) else 1)

    def _address(self, slot: Slot) -> Address:
        return (slot[0], slot[1] * self._trace.arguments[slot[0]].item_bytes)

    def _is_bytes(self, address: Address) -> bool:
        return address[0] != SP and self._trace.arguments[address[0]].typecode == "B"

    def _transfer(self, load: bool, register: int, address: Address) -> None:
        base, offset = address
        if self._is_bytes(address):
            self._code += asm.transfer_byte(load, register, base, offset)
            self._windows.pop(LR, None)
            return
        if offset > REACH:
            pointer = LR if base == SP else 4 + base
            if abs(offset - self._windows.get(pointer, 0)) > REACH:
                self._windows[pointer] = min(offset // _WINDOW * _WINDOW + REACH, 4092)
                self._code.append(asm.add_offset(pointer, base, self._windows[pointer]))
            base, offset = pointer, offset - self._windows[pointer]
        self._code.append(asm.transfer(load, register, base, offset))
