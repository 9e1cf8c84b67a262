"""Turns each select into the comparisons and the choice that the FPU has instructions for.

FPv5 (Cortex-M7 and M33) has maximum, minimum and select. FPv4 (M4F) has only conditional moves.
"""

import math
from collections.abc import Iterable, Iterator

from host_sim.compiler.graph import Node
from host_sim.compiler.ordering import Step, is_zero

_COPYING = ("abs", "neg", "select")  # the rest never give a signalling NaN


def with_compares(steps: Iterable[Step], fpv5: bool) -> Iterator[Step]:
    flags = None
    quiet: set[Node | None] = set()
    for step in steps:
        copied = step.operands[-2:] if step.operation in _COPYING else ()
        if all(x in quiet or x.operation in ("constant", "to_float") for x in copied):
            quiet.add(step.result)
        if step.operation in ("enter", "leave", "call"):
            flags = None
        if step.operation != "select":
            yield step
        elif fpv5 and (limit := _limit(step, quiet)):
            yield limit
        else:
            compared, test, choice = _choice(step, fpv5)
            joins = step.detail[1]
            if flags != (flags := (compared, joins and (test, joins))):
                for (a, b), join in zip(compared, (None, *joins)):
                    only_if = join and (test, join == "&")
                    yield Step("compare", None, (a,) if is_zero(b) else (a, b), only_if)
            yield choice


def _limit(step: Step, quiet: set[Node | None]) -> Step | None:
    """Only where the instruction agrees to the bit: it minds signalling NaNs and zeros' signs."""
    (test, _), (*compared, x, limit) = step.detail, step.operands
    if test not in ("<", ">") or compared not in ([x, limit], [limit, x]):
        return None
    if limit.operation != "constant" or not (x in quiet or x.operation == "to_float"):
        return None
    largest = (test == ">") == (compared[0] is x)
    if math.isnan(limit.detail) or (
        abs(limit.detail) < 1e-37 and not (largest and repr(limit.detail) == "0.0")
    ):
        return None
    return Step("maximum" if largest else "minimum", step.result, (x, limit))


def _choice(step: Step, fpv5: bool) -> tuple[list[tuple[Node, Node]], str, Step]:
    """The pairs to compare, the test, and the step that then chooses."""
    (test, joins), (*operands, if_true, if_false) = step.detail, step.operands
    compared = list(zip(operands[::2], operands[1::2]))
    if not fpv5 or (test[0] == "<" and is_zero(operands[1]) and not joins):
        return compared, test, Step("select", step.result, (if_true, if_false), test)
    if test[0] == "<":
        compared, test = [(b, a) for a, b in compared], test.replace("<", ">")
    if test == "!=":
        return compared, test, Step("if ==", step.result, (if_false, if_true))
    return compared, test, Step(f"if {test}", step.result, (if_true, if_false))
