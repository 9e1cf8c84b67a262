"""Puts a trace's operations in a line, in ways that keep few values alive at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from host_sim.compiler.graph import Node, Trace

_LEAVES = ("constant", "integer", "load")  # fetched when needed, so they take no step


class Step(NamedTuple):
    """A node's operation, or one of these.

    store                        `detail` is the slot
    compare                      sets the flags; a lone operand is compared with zero
    select                       of (if_true, if_false); `detail` is the test on the flags
    add_mul, sub_mul, mul_sub    of (c, a, b): c + ab, c - ab, ab - c; ab is rounded first
    """

    operation: str
    result: Node | None
    operands: tuple[Node, ...]
    detail: Any = None


def orderings(trace: Trace) -> Iterator[list[Step]]:
    """Candidates, since none suits every kernel: by the source, and by output both ways."""
    nodes, outputs = trace.nodes(), list(trace.stores.values())
    uses = Counter(outputs + [operand for node in nodes for operand in node.operands])
    steps = {node: _step(node, uses) for node in nodes if node.operation not in _LEAVES}
    shared = [node for node in steps if uses[node] > 1]
    for roots in (sorted(shared + outputs, key=lambda node: node.number), outputs, outputs[::-1]):
        yield list(_with_compares(_on_demand(roots, steps, trace)))


def _step(node: Node, uses: Counter[Node]) -> Step:
    if node.operation in ("add", "sub"):
        a, b = node.operands
        after, before = (
            ("add_mul", "add_mul") if node.operation == "add" else ("sub_mul", "mul_sub")
        )
        for operation, product, other in ((after, b, a), (before, a, b)):
            if product.operation == "mul" and uses[product] == 1:
                return Step(operation, node, (other, *product.operands))
    return Step(node.operation, node, node.operands, node.detail)


def _on_demand(roots: Iterable[Node], steps: dict[Node, Step], trace: Trace) -> Iterator[Step]:
    """Each root's missing operands, the longest chain first; outputs are stored once known."""
    slots = defaultdict(list)
    for slot, node in trace.stores.items():
        slots[node].append(slot)
    depth: dict[Node, int] = defaultdict(int)
    for node, step in steps.items():
        depth[node] = 1 + max(depth[operand] for operand in step.operands)
    done: set[Node] = set()
    pending = list(roots)[::-1]
    while pending:
        node = pending[-1]
        operands = steps[node].operands if node in steps else ()
        missing = [operand for operand in operands if operand in steps and operand not in done]
        if missing:
            pending.append(max(missing, key=depth.__getitem__))
        elif pending.pop() not in done:
            done.add(node)
            if node in steps:
                yield steps[node]
            yield from (Step("store", None, (node,), slot) for slot in slots[node])


def _with_compares(steps: Iterable[Step]) -> Iterator[Step]:
    compared = None
    for step in steps:
        if step.operation == "select":
            a, b, *choices = step.operands
            test = step.detail
            if _is_zero(a):
                a, b, test = b, a, test.replace("<", ">")
            if compared != (a, b):
                compared = (a, b)
                yield Step("compare", None, (a,) if _is_zero(b) else (a, b))
            step = Step("select", step.result, tuple(choices), test)
        yield step


def _is_zero(node: Node) -> bool:
    return node.operation == "constant" and node.detail == 0.0
