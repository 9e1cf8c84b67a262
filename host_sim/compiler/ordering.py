"""Puts a trace's operations in a line, in ways that keep few values alive at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from host_sim.compiler.graph import Node, Slot, Trace, needed_by

_MOST_CHAIN_USES = 2  # each use repeats the comparisons
_MOST_JOINS = 8
_LEAST_UNUSED = 50  # nodes, for `_as_written` to be worth trying


class Step(NamedTuple):
    """A node's operation, or one of these.

    store                        `detail` is the slot
    compare                      sets the flags; a lone operand is compared with zero.
                                 With a `detail`, only if that test holds, or does not
    call                         `detail` is a function in the library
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
    steps: dict[Node, Step] = {}
    pending = outputs.copy()
    while pending:
        if (node := pending.pop()) not in steps and not is_leaf(node):
            name, arguments = trace.calls.get(node, (None, ()))
            steps[node] = Step("call", node, arguments, name) if name else _step(node, uses)
            pending += steps[node].operands
    steps = {node: steps[node] for node in nodes if node in steps}
    shared = [node for node in steps if uses[node] > 1]
    by_source = [sorted({*some, *outputs}, key=lambda x: x.number) for some in (shared, steps)]
    seen = []
    for roots in (*by_source, outputs, outputs[::-1]):
        if (line := list(_on_demand(roots, steps, trace.stores))) not in seen:
            seen.append(line)
            yield line
    if len(trace.made) - len(nodes) >= _LEAST_UNUSED and not trace.calls:
        yield _as_written(trace)


def _as_written(trace: Trace) -> list[Step]:
    """Keeps unused results, repeats shared products, and stores last.

    That is more steps, but a loop's rounds then stay alike, and so can be rolled.
    """
    copies: dict[Node, Node] = {}

    def copy(node: Node) -> Node:
        again = node.operation == "mul" and any(map(slot_of, node.operands))
        if again or node not in copies:
            operands = tuple(x if is_leaf(x) else copy(x) for x in node.operands)
            copies[node] = replace(node, operands=operands)
        return copies[node]

    roots = [copy(node) for node in trace.made if not is_leaf(node) and node.operation != "mul"]
    stores = {slot: x if is_leaf(x) else copy(x) for slot, x in trace.stores.items()}
    roots += stores.values()
    nodes = sorted(needed_by(roots), key=lambda node: node.number)
    uses = Counter([*stores.values(), *(operand for node in nodes for operand in node.operands)])
    steps = {node: _step(node, uses) for node in nodes if not is_leaf(node)}
    last = [Step("store", None, (node,), slot) for slot, node in stores.items()]
    return [*_on_demand(roots, steps, {}), *last]


def _step(node: Node, uses: Counter[Node]) -> Step:
    if node.operation in ("add", "sub"):
        a, b = node.operands
        after, before = (
            ("add_mul", "add_mul") if node.operation == "add" else ("sub_mul", "mul_sub")
        )
        for operation, product, other in ((after, b, a), (before, a, b)):
            if product.operation == "mul" and uses[product] == 1:
                return Step(operation, node, (other, *product.operands))
    if node.operation == "select":
        (a, b), test, joins = node.operands[:2], node.detail, ""
        compared, choices = node.operands[:2], node.operands[2:]
        if chain := _chain(node, uses):
            compared, test, joins = chain
        elif is_zero(a):
            compared, test = (b, a), test.replace("<", ">")
        return Step("select", node, compared + choices, (test, joins))
    return Step(node.operation, node, node.operands, node.detail)


def _chain(select: Node, uses: Counter[Node]) -> tuple[tuple[Node, ...], str, str] | None:
    """The pairs, the test and the joins, if it selects by like comparisons joined by & and |.

    The flags can then carry the answer from each comparison to the next.
    """
    joined, zero = select.operands[:2]
    if select.detail != "!=" or not is_zero(zero) or joined.operation != "select":
        return None
    if_true, if_false = joined.operands[2:]
    join, other = ("&", if_true) if is_zero(if_false) else ("|", if_false)
    is_condition = other.operation == "select" and _is_one(other.operands[2])
    if not (is_condition and is_zero(other.operands[3]) and (join == "&" or _is_one(if_true))):
        return None
    left, right = (_chain(x, uses) or (x.operands[:2], x.detail, "") for x in (joined, other))
    first, then = sorted((left, right), key=lambda chain: bool(chain[2].strip(join)), reverse=True)
    if left[1] != right[1] or then[2].strip(join) or uses[joined] > _MOST_CHAIN_USES:
        return None
    joins = first[2] + join + then[2]
    return (first[0] + then[0], left[1], joins) if len(joins) <= _MOST_JOINS else None


def _on_demand(
    roots: Iterable[Node], steps: dict[Node, Step], stores: dict[Slot, Node]
) -> Iterator[Step]:
    """Each root's missing operands, the longest chain first; outputs are stored once known."""
    slots = defaultdict(list)
    for slot, node in stores.items():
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


def is_zero(node: Node) -> bool:
    return node.operation == "constant" and node.detail == 0.0


def _is_one(node: Node) -> bool:
    return node.operation == "constant" and node.detail == 1.0
