"""Stand-ins for numbers and arrays that record what a kernel does with them.

Whatever is known while tracing stays a Python number, so Python itself folds the constants.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any, NoReturn

from host_sim.compiler.graph import TYPE_NAMES, Argument, Graph, Node, Slot

LARGEST_ARRAY_BYTES = 4096  # what one Thumb instruction can add to an address
_POWERS_OF_TWO = {2.0**n for n in range(-64, 65)}


def _refuse(cause: str) -> Callable[..., NoReturn]:
    def method(*_: object) -> NoReturn:
        raise TypeError(cause)

    return method


def _method(function: Callable[..., Any], *fixed: str, swap: bool = False) -> Callable[..., Any]:
    if swap:
        return lambda self, other: function(*fixed, other, self)
    return lambda self, other: function(*fixed, self, other)


def _node(graph: Graph, x: Number) -> Node:
    if isinstance(x, Value):
        return x.node
    if not isinstance(x, int | float):
        raise TypeError(f"expected a number, not a {type(x).__name__}")
    return graph.node("constant", detail=float(x))


def _graph(*numbers: Number) -> Graph:
    return next(x.graph for x in numbers if isinstance(x, Value))


def _is_whole(x: Number) -> bool:
    return x.whole if isinstance(x, Value) else isinstance(x, int)


def _is(x: Number, constant: float) -> bool:
    return not isinstance(x, Value) and x == constant


def _negate(graph: Graph, a: Node) -> Node:
    return a.operands[0] if a.operation == "neg" else graph.node("neg", a)


def _combine(graph: Graph, operation: str, a: Node, b: Node) -> Node:
    """Moves negations outwards, where a sum absorbs them. That changes no result."""
    if operation in ("mul", "div"):
        if a.operation == "neg":
            return _negate(graph, _combine(graph, operation, a.operands[0], b))
        if b.operation == "neg":
            return _negate(graph, _combine(graph, operation, a, b.operands[0]))
    elif b.operation == "neg":
        return _combine(graph, "sub" if operation == "add" else "add", a, b.operands[0])
    elif a.operation == "neg" and operation == "add":
        return graph.node("sub", b, a.operands[0])
    return graph.node(operation, a, b)


def _arithmetic(operation: str, a: Number, b: Number) -> Number:
    graph = _graph(a, b)
    left, right = _node(graph, a), _node(graph, b)
    whole = operation != "div" and _is_whole(a) and _is_whole(b)
    scaling = operation in ("mul", "div")
    neutral = 1 if scaling else 0
    if operation == "div" and _is(b, 0):
        raise ZeroDivisionError("division by zero")
    if scaling and (_is(a, 0) or _is(b, 0)):
        return 0 if whole else 0.0
    if _is(b, neutral):
        result = left
    elif _is(a, neutral) and operation != "div":
        result = _negate(graph, right) if operation == "sub" else right
    elif operation == "div" and not isinstance(b, Value) and abs(b) in _POWERS_OF_TWO:
        result = _combine(graph, "mul", left, _node(graph, 1.0 / b))  # as exact, and much quicker
    else:
        result = _combine(graph, operation, left, right)
    return Value(graph, result, whole)


def _compare(test: str, a: Number, b: Number) -> Condition:
    graph = _graph(a, b)
    return Condition(graph, test, _node(graph, a), _node(graph, b))


def _join(how: str, a: Number, b: Number) -> Condition:
    if not all(isinstance(x, Condition | bool) for x in (a, b)):
        raise TypeError("& and | join comparisons only; put each comparison in brackets")
    if not isinstance(a, Condition):
        a, b = b, a
    return _compare("!=", select(a, b, False) if how == "&" else select(a, True, b), 0.0)


class Value:
    """A number that is not known until the kernel runs. `whole` if Python would have an int."""

    def __init__(self, graph: Graph, node: Node, whole: bool = False) -> None:
        self.graph = graph
        self.node = node
        self.whole = whole

    def __neg__(self) -> Value:
        return Value(self.graph, _negate(self.graph, self.node), self.whole)

    def __pos__(self) -> Value:
        return self

    def __abs__(self) -> Value:
        return Value(self.graph, self.graph.node("abs", self.node), self.whole)

    __add__, __radd__ = _method(_arithmetic, "add"), _method(_arithmetic, "add", swap=True)
    __sub__, __rsub__ = _method(_arithmetic, "sub"), _method(_arithmetic, "sub", swap=True)
    __mul__, __rmul__ = _method(_arithmetic, "mul"), _method(_arithmetic, "mul", swap=True)
    __truediv__, __rtruediv__ = _method(_arithmetic, "div"), _method(_arithmetic, "div", swap=True)
    __lt__, __gt__ = _method(_compare, "<"), _method(_compare, "<", swap=True)
    __le__, __ge__ = _method(_compare, "<="), _method(_compare, "<=", swap=True)
    __eq__, __ne__ = _method(_compare, "=="), _method(_compare, "!=")
    __and__ = __rand__ = _method(_join, "&")
    __or__ = __ror__ = _method(_join, "|")

    __bool__ = _refuse(
        "a branch (if, and, or, not, min, max) on a computed value;"
        " use select, &, |, minimum or maximum"
    )
    __float__ = __int__ = __round__ = __trunc__ = _refuse(
        "math, float, int or round on a computed value; use the primitives of hal.kernel"
    )
    __index__ = __hash__ = _refuse("a computed value as an index or a count")
    __pow__ = __rpow__ = __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = _refuse(
        "**, % or // on a computed value; use + - * / and to_int"
    )
    __invert__ = __xor__ = __rxor__ = __lshift__ = __rlshift__ = __rshift__ = __rrshift__ = _refuse(
        "~, ^, << or >> on a computed value; integers become floats when read"
    )


class Condition(Value):
    """A comparison. As a number it is 0 or 1."""

    def __init__(self, graph: Graph, test: str, a: Node, b: Node) -> None:
        one, zero = _node(graph, 1), _node(graph, 0)
        super().__init__(graph, graph.node("select", a, b, one, zero, detail=test), whole=True)


Number = Value | float


def call(operation: str, *operands: Number) -> Value:
    graph = _graph(*operands)
    return Value(graph, graph.node(operation, *(_node(graph, x) for x in operands)))


def select(condition: Number, if_true: Number, if_false: Number) -> Number:
    if not isinstance(condition, Value):
        return if_true if condition else if_false
    graph = condition.graph
    test = (condition if isinstance(condition, Condition) else condition != 0.0).node
    choices = (_node(graph, if_true), _node(graph, if_false))
    node = graph.node("select", *test.operands[:2], *choices, detail=test.detail)
    return Value(graph, node, _is_whole(if_true) and _is_whole(if_false))


def minimum(x: Number, limit: Number) -> Number:
    return select(x < limit, x, limit)


def maximum(x: Number, limit: Number) -> Number:
    return select(x > limit, x, limit)


def clamp(x: Number, low: Number, high: Number) -> Number:
    return minimum(maximum(x, low), high)


def sqrt(x: Value) -> Value:
    return call("sqrt", maximum(x, 0.0))


def to_int(x: Value) -> Value:
    if isinstance(x, Condition):
        return Value(x.graph, x.node, whole=True)
    return Value(x.graph, call("to_float", call("to_small_int", x)).node, whole=True)


class Array:
    """An argument. Reading a slot back gives what was stored, so only first contents are loaded."""

    def __init__(
        self, graph: Graph, stores: dict[Slot, Node], position: int, name: str, typecode: str
    ) -> None:
        self._graph = graph
        self._stores = stores
        self._position = position
        self._name = name
        self._typecode = typecode
        self._stored: dict[int, Number] = {}
        self._size = 0

    def argument(self) -> Argument:
        return Argument(self._name, self._typecode, self._size, bool(self._stored))

    def __getitem__(self, index: int) -> Number:
        slot = self._slot(index)
        if index in self._stored:
            return self._stored[index]
        load = self._graph.node("load", detail=slot)
        if self._typecode == "f":
            return Value(self._graph, load)
        return Value(self._graph, self._graph.node("to_float", load), whole=True)

    def __setitem__(self, index: int, x: Number) -> None:
        slot = self._slot(index)
        node, self._stored[index] = self._float(x) if self._typecode == "f" else self._integer(x)
        self._stores.pop(slot, None)
        if not (node.operation == "load" and node.detail == slot):
            self._stores[slot] = node

    def _float(self, x: Number) -> tuple[Node, Number]:
        """What to store, and what reading it back gives."""
        node = _node(self._graph, x)
        if not isinstance(x, Value):
            return node, ctypes.c_float(x).value
        return node, Value(self._graph, self._graph.rounded(node))

    def _integer(self, x: Number) -> tuple[Node, Number]:
        node = _node(self._graph, x)
        if not _is_whole(x):
            raise TypeError(f"a float is stored in {self._describe()} without to_int")
        if not isinstance(x, Value):
            if not (0 <= x < 256 if self._typecode == "B" else -(2**31) <= x < 2**31):
                raise OverflowError(f"{x} does not fit in {self._describe()}")
            return self._graph.node("integer", detail=int(x)), int(x)
        if node.operation == "to_float" and node.operands[0].operation in (
            "to_int",
            "to_small_int",
        ):
            return node.operands[0], x
        return self._graph.node("to_int", node), Value(self._graph, node, whole=True)

    def _slot(self, index: int) -> Slot:
        if isinstance(index, slice):
            raise TypeError(f"a slice of {self._describe()}; index it item by item")
        index = operator.index(index)
        if index < 0:
            raise IndexError(f"a negative index into {self._describe()}")
        if index * self.argument().item_bytes >= LARGEST_ARRAY_BYTES:
            raise IndexError(f"{self._name}[{index}] is past {LARGEST_ARRAY_BYTES} bytes")
        self._size = max(self._size, index + 1)
        return (self._position, index)

    def _describe(self) -> str:
        return f"{self._name} ({TYPE_NAMES[self._typecode]})"

    __len__ = __iter__ = _refuse("an array's length is not known; loop over a fixed range")
