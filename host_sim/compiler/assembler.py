"""The few Thumb-2 and FPU encodings that kernels need, for a Cortex-M4F, M7 or M33.

MicroPython's own assembler lacks most of them. Registers are numbers: r0-r15 and s0-s31.
"""

Instruction = tuple[int, ...]  # halfwords

COUNTER, IP, SP, LR, PC = 7, 12, 13, 14, 15
REACH = 1020  # of vldr and vstr, either side of the base register

FLAGS_FROM_FPU = (0xEEF1, 0xFA10)  # vmrs APSR_nzcv, fpscr
SAVE_R0_IP_LR, RESTORE_R0_IP_AND_RETURN = (0xE92D, 0x5001), (0xE8BD, 0x9001)
NOTHING = (0xBF00,)
ZERO_R0 = (0x2000,)  # movs r0, #0

_FPU = {
    "add_mul": (0xEE00, 0x0A00),  # vmla
    "sub_mul": (0xEE00, 0x0A40),  # vmls
    "mul_sub": (0xEE10, 0x0A00),  # vnmls
    "mul": (0xEE20, 0x0A00),
    "add": (0xEE30, 0x0A00),
    "sub": (0xEE30, 0x0A40),
    "div": (0xEE80, 0x0A00),
    "move": (0xEEB0, 0x0A40),
    "abs": (0xEEB0, 0x0AC0),
    "neg": (0xEEB1, 0x0A40),
    "sqrt": (0xEEB1, 0x0AC0),
    "compare": (0xEEB4, 0x0A40),
    "compare_zero": (0xEEB5, 0x0A40),
    "to_float": (0xEEB8, 0x0AC0),  # vcvt.f32.s32
    "to_int": (0xEEBD, 0x0AC0),  # vcvt.s32.f32
    # FPv5 only
    "maximum": (0xFE80, 0x0A00),  # vmaxnm
    "minimum": (0xFE80, 0x0A40),
    "if ==": (0xFE00, 0x0A00),  # vsel
    "if >=": (0xFE20, 0x0A00),
    "if >": (0xFE30, 0x0A00),
}
# After a comparison with NaN, only != holds: hence MI and LS rather than LT and LE.
_CONDITIONS = {"==": 0x0, "!=": 0x1, "<": 0x4, "<=": 0x9, ">=": 0xA, ">": 0xC}


def fpu(operation: str, target: int, *sources: int) -> Instruction:
    n, m = (0, 0, *sources)[-2:]
    first, second = _with_target(*_FPU[operation], target)
    return (first | n >> 1, second | (n & 1) << 7 | (m & 1) << 5 | m >> 1)


def to_small_int(register: int) -> list[Instruction]:
    """By way of fixed point with two bits of fraction, which saturates at +-2**29."""
    there, back = (_with_target(first, 0x0ACF, register) for first in (0xEEBE, 0xEEBA))
    return [there, back, fpu("to_int", register, register)]


def only_if(test: str, holds: bool, both: bool = False) -> Instruction:
    """Makes the next instruction conditional, or both of the next two."""
    condition = _CONDITIONS[test] ^ (not holds)
    return (0xBF00 | condition << 4 | ((condition & 1) << 3 | 4 if both else 8),)


def move_constant(target: int, bits: int) -> Instruction | None:
    """None unless the single is +-(16 to 31)/16 times a power of two from 1/8 to 16."""
    if bits & 0x7FFFF or not 124 <= bits >> 23 & 0xFF <= 131:
        return None
    return _with_target(
        0xEEB0 | bits >> 28 & 0x8 | bits >> 23 & 0x7, 0x0A00 | bits >> 19 & 0xF, target
    )


def transfer(load: bool, register: int, base: int, offset: int) -> Instruction:
    """vldr or vstr."""
    assert abs(offset) <= REACH
    first = 0xED00 | (offset >= 0) << 7 | load << 4 | base
    return _with_target(first, 0x0A00 | abs(offset) // 4, register)


def load_row(first: int, count: int, base: int) -> Instruction:
    """vldm."""
    return _with_target(0xEC90 | base, 0x0A00 | count, first)


def transfer_byte(load: bool, register: int, base: int, offset: int) -> list[Instruction]:
    """ldrb or strb, by way of lr."""
    memory = (0xF880 | load << 4 | base, LR << 12 | offset)
    move = (0xEE00 | (not load) << 4 | register >> 1, LR << 12 | 0x0A10 | (register & 1) << 7)
    return [memory, move] if load else [move, memory]


def add_offset(target: int, source: int, offset: int) -> Instruction:
    """addw or subw, which leave the flags alone."""
    size = abs(offset)
    assert size < 4096
    first = (0xF200 if offset >= 0 else 0xF2A0) | size >> 11 << 10 | source
    return (first, (size >> 8 & 7) << 12 | target << 8 | size & 0xFF)


def add_shifted(
    target: int, source: int, other: int, shift: int, minus: bool = False
) -> Instruction:
    """add.w or sub.w of `other << shift`, which leave the flags alone."""
    first = (0xEBA0 if minus else 0xEB00) | source
    return (first, shift >> 2 << 12 | target << 8 | (shift & 3) << 6 | other)


def load_indexed(target: int, base: int, index: int, item_bytes: int) -> Instruction:
    """ldrb or ldrh."""
    if item_bytes == 1:
        return (0x5C00 | index << 6 | base << 3 | target,)
    return (0xF830 | base, target << 12 | 1 << 4 | index)


def start_counter(rounds: int) -> Instruction:
    return (0x2000 | COUNTER << 8 | rounds,)  # movs


def repeat(body_bytes: int) -> list[Instruction]:
    """subs, and bne to the start of the body."""
    back = -(body_bytes + 6)
    far = (0xF440 | back >> 12 & 0x3F, 0xA800 | back >> 1 & 0x7FF)
    return [(0x3801 | COUNTER << 8,), (0xD100 | back >> 1 & 0xFF,) if back >= -256 else far]


def skip(size: int) -> Instruction:
    """b.w over what follows."""
    return (0xF000 | size >> 12, 0xB800 | size >> 1 & 0x7FF)


def save(first: int, count: int) -> Instruction:
    return _with_target(0xED2D, 0x0A00 | count, first)


def restore(first: int, count: int) -> Instruction:
    return _with_target(0xECBD, 0x0A00 | count, first)


def reach_pool(pool_bytes: int) -> list[Instruction]:
    """Point ip into the pool that follows, and skip it. This must be on a word's boundary."""
    return [add_offset(IP, PC, 4 + REACH), skip(pool_bytes)]


def call_library(offset: int) -> list[Instruction]:
    """The library's address is the first word of the pool."""
    load = (0xF8D0 | LR, LR << 12)
    return [add_offset(LR, IP, -REACH), load, add_offset(LR, LR, offset | 1), (0x4780 | LR << 3,)]


def take_library_once(code_bytes: int) -> list[Instruction]:
    """While the pool's first word is zero, put r0 there and skip the code."""
    ldr_r5, cbnz_r5, str_r0 = (0x6825,), (0xB915,), (0x6020,)  # both at r4
    return [add_offset(4, IP, -REACH), ldr_r5, cbnz_r5, str_r0, skip(code_bytes)]


def source(name: str, arguments: int, code: list[Instruction], aligned: bool) -> str:
    registers = ", ".join(f"r{n}" for n in range(arguments))
    halfwords = ", ".join(str(half) for instruction in code for half in instruction)
    lines = ["@micropython.asm_thumb", f"def {name}({registers}):", *["    align(4)"] * aligned]
    return "\n".join([*lines, f"    data(2, {halfwords})"])


def size_bytes(code: list[Instruction]) -> int:
    return 2 * sum(map(len, code))


def _with_target(first: int, second: int, register: int) -> Instruction:
    return (first | (register & 1) << 6, second | register >> 1 << 12)
