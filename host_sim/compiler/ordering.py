"""Puts a trace's operations in a line, in ways that keep few values alive at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from host_sim.compiler.graph import Node, Slot, Trace


class Step(NamedTuple):
    """A node's operation, or one of these.

    store                        `detail` is the slot
    compare                      sets the flags; a lone operand is compared with zero
    select                       after a compare, of (if_true, if_false); `detail` is the test
    enter, leave, keep           a loop's ends, and where it sets a result aside
    add_mul, sub_mul, mul_sub    of (c, a, b): c + ab, c - ab, ab - c; ab is rounded first
    """

    operation: str
    result: Node | None
    operands: tuple[Node, ...]
    detail: Any = None


def slot_of(node: Node) -> Slot | None:
    """Where it is read from, if it is an array's first contents."""
    if node.operation == "to_float" and node.operands:
        node = node.operands[0]
    return node.detail if node.operation == "load" else None


def is_leaf(node: Node) -> bool:
    """Such a node is fetched when needed, and so takes no step."""
    return node.operation in ("constant", "integer") or slot_of(node) is not None


def orderings(trace: Trace) -> Iterator[list[Step]]:
    """Candidates, since none suits every kernel: by the source, and by output both ways."""
    nodes, outputs = trace.nodes(), list(trace.stores.values())
    uses = Counter(outputs + [operand for node in nodes for operand in node.operands])
    steps = {node: _step(node, uses) for node in nodes if not is_leaf(node)}
    shared = [node for node in steps if uses[node] > 1]
    used = {operand for step in steps.values() for operand in step.operands}
    by_source = [
        sorted({*some, *outputs}, key=lambda node: node.number)
        for some in (shared, used & set(steps))
    ]
    seen = []
    for roots in (*by_source, outputs, outputs[::-1]):
        if (line := list(_on_demand(roots, steps, trace))) not in seen:
            seen.append(line)
            yield line


def _step(node: Node, uses: Counter[Node]) -> Step:
    if node.operation in ("add", "sub"):
        a, b = node.operands
        after, before = (
            ("add_mul", "add_mul") if node.operation == "add" else ("sub_mul", "mul_sub")
        )
        for operation, product, other in ((after, b, a), (before, a, b)):
            if product.operation == "mul" and uses[product] == 1:
                return Step(operation, node, (other, *product.operands))
    if node.operation == "select" and _is_zero(node.operands[0]):
        zero, other, *choices = node.operands
        return Step("select", node, (other, zero, *choices), node.detail.replace("<", ">"))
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


def with_compares(steps: Iterable[Step]) -> Iterator[Step]:
    compared = None
    for step in steps:
        if step.operation == "select":
            a, b, *choices = step.operands
            if compared != (a, b):
                compared = (a, b)
                yield Step("compare", None, (a,) if _is_zero(b) else (a, b))
            step = Step("select", step.result, tuple(choices), step.detail)
        elif step.operation in ("enter", "leave"):
            compared = None
        yield step


def _is_zero(node: Node) -> bool:
    return node.operation == "constant" and node.detail == 0.0
