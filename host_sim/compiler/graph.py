"""What a traced kernel is: each output as an expression of the arrays' contents at the call."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from host_sim.errors import CheckFailed

Kernel = Callable[..., object]
Slot = tuple[int, int]  # which argument, and the index into it

TYPE_NAMES = {"f": "Floats", "i": "Ints", "B": "Bytes"}


class KernelError(CheckFailed):
    """A kernel breaks the rule, or was handed the wrong arrays."""


@dataclass(eq=False, slots=True)
class Node:
    """One operation. `load`, `integer` and the two `to_int`s can give integers; the rest, floats.

    constant, integer        `detail` is the number
    load                     `detail` is the slot
    add, sub, mul, div, neg, abs, sqrt, to_float
    to_int                   towards zero, saturating; NaN gives 0
    to_small_int             the same, but saturating at +-2**29, as `hal.kernel.to_int` does
    select                   of (a, b, if_true, if_false); `detail` is <, <=, == or !=
    sin, cos, atan2, round   in double precision only; `round` is to the nearest single
    """

    number: int  # counts up in the order of the source
    operation: str
    operands: tuple[Node, ...]
    detail: Any = None


Call = tuple[str, tuple[Node, ...]]  # a function of trig.py, and its arguments


class Graph:
    """Makes nodes, and never the same one twice."""

    def __init__(self, single: bool) -> None:
        self.calls: dict[Node, Call] = {}
        self._single = single
        self._nodes: dict[tuple[str, tuple[Node, ...], str], Node] = {}

    def node(self, operation: str, *operands: Node, detail: object = None) -> Node:
        if operation in ("add", "mul") and operands[0].number > operands[1].number:
            operands = operands[::-1]
        key = (operation, operands, repr(detail))  # repr tells -0.0 from 0.0
        if key not in self._nodes:
            self._nodes[key] = Node(len(self._nodes), operation, operands, detail)
        return self._nodes[key]

    def made(self) -> tuple[Node, ...]:
        return tuple(self._nodes.values())

    def rounded(self, node: Node) -> Node:
        """The value as an array of singles holds it."""
        if self._single or node.operation in ("load", "round"):
            return node
        return self.node("round", node)


@dataclass(frozen=True)
class Argument:
    name: str
    typecode: str
    size: int  # the fewest items that the array may have
    written: bool

    @property
    def item_bytes(self) -> int:
        return 1 if self.typecode == "B" else 4


@dataclass(frozen=True, eq=False)
class Trace:
    function: Kernel
    arguments: tuple[Argument, ...]
    stores: dict[Slot, Node]  # the last value stored in each slot, in the order of the source
    calls: dict[Node, Call] = field(default_factory=dict)  # nodes that are these calls' results
    made: tuple[Node, ...] = ()  # every node, needed or not

    def nodes(self) -> list[Node]:
        """The nodes that some store needs, operands first."""
        return sorted(needed_by(self.stores.values()), key=lambda node: node.number)


def needed_by(roots: Iterable[Node]) -> set[Node]:
    found: set[Node] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in found:
            found.add(node)
            pending += node.operands
    return found


def full_name(function: Kernel) -> str:
    return f"{function.__module__}.{function.__name__}"


def refusal(function: Kernel, cause: str, place: str | None = None) -> KernelError:
    place = place or f"{function.__code__.co_filename}:{function.__code__.co_firstlineno}"
    return KernelError(f"{place}: kernel {function.__name__}: {cause}")
