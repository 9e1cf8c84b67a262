"""Finds the runs of steps that repeat, and rolls them up again. Tracing unrolls every loop.

Only the operations need repeat. In each place of the body, the operands of all the rounds are one
of four kinds: made in the same round, carried from the round before, invariant, or a column of
different values that the loop reads from memory. So rolling never changes any arithmetic.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from host_sim.compiler.graph import Node
from host_sim.compiler.ordering import Step, is_leaf, slot_of

_MOST_ROUNDS = 255
_LONGEST_BODY = 200
_LEAST_GAIN_BYTES = 16
_STEP_BYTES = {"select": 14, "call": 22, "to_small_int": 12}  # roughly; others take 4
_COMMUTING = ("add", "mul", "add_mul", "sub_mul", "mul_sub")  # in their last two operands

Rounds = list[list[Step]]


class Carried(NamedTuple):
    variable: Node
    first: Node  # its value in the first round
    following: Node  # and the variable that has it for the next


@dataclass(eq=False)
class Loop:
    """The body's variables are nodes of their own, and its stores have a slot for each round."""

    count: int
    body: list[Step] = field(default_factory=list)
    invariants: list[Node] = field(default_factory=list)
    carried: list[Carried] = field(default_factory=list)
    columns: dict[Node, tuple[Node, ...]] = field(default_factory=dict)
    # What the steps after the loop need: of every round, or of the last alone.
    kept: dict[Node, tuple[Node, ...]] = field(default_factory=dict)
    last: dict[Node, Node] = field(default_factory=dict)

    def steps(self) -> list[Step]:
        entering = [x for column in self.columns.values() for x in column]
        entering += [each.first for each in self.carried]
        leaving = [*self.invariants, *(each.following for each in self.carried), *self.last]
        enter, leave = (
            Step("enter", None, tuple(entering), self),
            Step("leave", None, tuple(leaving), self),
        )
        return [enter, *self.body, leave]


class Roll(NamedTuple):
    """Steps that may take the place of those from `start` up to `end`."""

    start: int
    end: int
    steps: list[Step]
    gain_bytes: int  # an estimate

    def overlaps(self, other: Roll) -> bool:
        return self.start < other.end and other.start < self.end


def rolled(steps: list[Step], rolls: Sequence[Roll]) -> list[Step]:
    steps = steps.copy()
    for roll in sorted(rolls, key=lambda roll: -roll.start):
        steps[roll.start : roll.end] = roll.steps
    return steps


def find_rolls(steps: list[Step]) -> list[Roll]:
    """The most promising first. They may overlap."""
    last_use = {operand: at for at, step in enumerate(steps) for operand in step.operands}
    rolls = []
    for start, rounds in _independent(steps, _repeats(steps)):
        period = len(rounds[0])
        end = start + period * len(rounds)
        choices: list[tuple[int, list[Step], Rounds]]
        choices = [(start, [], rounds), (start + period, [], rounds[1:])]
        if earlier := _round_before(steps, start, rounds):
            choices.append((earlier[0], earlier[1], [earlier[2], *rounds]))
        made = (step.result for row in choices[-1][2] + rounds[:1] for step in row)
        needed = {node for node in made if node and last_use.get(node, 0) >= end}
        for first, hoisted, each in choices:
            if 2 <= len(each) <= _MOST_ROUNDS and (loop := _roll(each, needed)):
                rolls.append(Roll(first, end, hoisted + loop.steps(), _gain_bytes(loop)))
    worthwhile = [roll for roll in rolls if roll.gain_bytes >= _LEAST_GAIN_BYTES]
    return sorted(worthwhile, key=lambda roll: -roll.gain_bytes / (roll.end - roll.start) ** 0.5)


def _shape(step: Step) -> object:
    if step.operation == "store":
        return step.detail[0], is_leaf(step.operands[0]) and step.operands[0].operation
    return step.operation, step.detail


def _repeats(steps: list[Step]) -> Iterator[tuple[int, int, int]]:
    """The start, period and count of each run of operations, at its shortest period."""
    numbers: dict[object, int] = {}
    shapes = np.array([numbers.setdefault(_shape(step), len(numbers)) for step in steps])
    seen = set()
    for period in range(1, min(len(steps) // 2, _LONGEST_BODY) + 1):
        same = np.concatenate(([False], shapes[period:] == shapes[:-period], [False]))
        edges = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2)
        for start, stop in edges[edges[:, 1] - edges[:, 0] >= max(period, 4)].tolist():
            end = stop + period
            if (start, end) not in seen:
                seen.add((start, end))
                count, slack = divmod(end - start, period)
                yield from ((start + skip, period, count) for skip in sorted({0, slack}))


def _independent(
    steps: list[Step], repeats: Iterable[tuple[int, int, int]]
) -> Iterator[tuple[int, Rounds]]:
    """Cuts each run wherever a round needs more than the one before: that is a loop of its own."""
    made_at = {step.result: at for at, step in enumerate(steps)}
    for start, period, count in repeats:
        rounds: Rounds = []
        for at in range(start, start + period * count, period):
            row = steps[at : at + period]
            if any(start <= made_at.get(x, -1) < at - period for y in row for x in y.operands):
                yield start, rounds
                start, rounds = at, []
            rounds.append(row)
        if len(rounds) > 1:
            yield start, rounds


def _round_before(
    steps: list[Step], start: int, rounds: Rounds
) -> tuple[int, list[Step], list[Step]] | None:
    """A loop's first round also works out its invariants. Gives its start, those, and the rest."""
    first, second = ({x for step in row for x in step.operands} for row in rounds[-2:])
    invariant, wanted = first & second, list(map(_shape, rounds[0]))
    hoisted: list[Step] = []
    row: list[Step] = []
    while wanted and start:
        start -= 1
        step = steps[start]
        if step.result in invariant or (
            step.operation == "store" and step.operands[0] in invariant
        ):
            invariant.update(step.operands)
            hoisted.insert(0, step)
        elif _shape(step) == wanted.pop():
            row.insert(0, step)
        else:
            return None
    return None if wanted else (start, hoisted, row)


def _roll(rounds: Rounds, needed: set[Node]) -> Loop | None:
    made = {x.result: (n, at) for n, row in enumerate(rounds) for at, x in enumerate(row)}
    loop = Loop(len(rounds))
    results = [Node(0, "variable", ()) for _ in rounds[0]]
    variables: dict[tuple[Node, ...], Node | None] = {}

    def kind(node: Node, n: int) -> object:
        return (n - made[node][0], made[node][1]) if node in made else node

    def likeness(node: Node, n: int, model: Node) -> int:
        alike = node.operation == model.operation and _array(node) == _array(model)
        return 2 if kind(node, n) == kind(model, loop.count - 1) else alike

    def in_order(step: Step, n: int, model: Step) -> tuple[Node, ...]:
        if step.operation not in _COMMUTING:
            return step.operands
        *rest, a, b = step.operands
        x, y = model.operands[-2:]
        swap = likeness(a, n, y) + likeness(b, n, x) > likeness(a, n, x) + likeness(b, n, y)
        return (*rest, b, a) if swap else step.operands

    def variable(nodes: tuple[Node, ...]) -> Node | None:
        kinds = [kind(node, n) for n, node in enumerate(nodes)]
        new = Node(0, "to_float" if nodes[0].operation == "to_float" else "variable", ())
        if not any(node in made for node in nodes):
            if len(set(nodes)) == 1:
                loop.invariants.append(nodes[0])
                return nodes[0]
            loop.columns[new] = nodes
            return new
        if nodes[-1] in made and len(set(kinds[1:])) == 1:
            at = made[nodes[-1]][1]
            if kinds[0] == kinds[1] == (0, at):
                return results[at]
            taken = any(each.following is results[at] for each in loop.carried)
            if kinds[1] == (1, at) and nodes[0] not in made and not taken:
                loop.carried.append(Carried(new, nodes[0], results[at]))
                return new
        return None

    for result, steps in zip(results, zip(*rounds)):
        operands = []
        for nodes in zip(*(in_order(step, n, steps[-1]) for n, step in enumerate(steps))):
            if nodes not in variables:
                variables[nodes] = variable(nodes)
            if not (operand := variables[nodes]):
                return None
            operands.append(operand)
        operation, detail = steps[0].operation, steps[0].detail
        if operation == "store":
            loop.body.append(Step("store", None, tuple(operands), [x.detail for x in steps]))
            continue
        loop.body.append(Step(operation, result, tuple(operands), detail))
        values = tuple(step.result for step in steps if step.result)
        if needed.intersection(values[:-1]):
            loop.kept[result] = values
            loop.body.append(Step("keep", None, (result,)))
        elif values[-1] in needed:
            loop.last[result] = values[-1]
    return loop


def _array(node: Node) -> int | None:
    return (slot := slot_of(node)) and slot[0]


def _gain_bytes(loop: Loop) -> int:
    size = sum(_STEP_BYTES.get(step.operation, 4) for step in loop.body)
    size -= 4 * len(loop.kept)
    fetched = [column for column in loop.columns.values() if all(map(is_leaf, column))]
    spread = 4 * len(loop.kept) + 8 * (len(loop.columns) - len(fetched)) + 4 * len(loop.carried)
    return (loop.count - 1) * (size + 4 * len(fetched)) - 4 * len(fetched) - spread - 12
