"""Writes the known-answer test that a board runs before it may arm."""

import inspect
from collections.abc import Mapping, Sequence

from host_sim.compiler import known_answers
from host_sim.compiler.backends import compiled
from host_sim.compiler.graph import Kernel, refusal
from host_sim.compiler.known_answers import checksum, inputs, weighted_sum
from host_sim.compiler.tracer import trace_of

_SEEDS = range(1000, 1016)
_TOLERANCE = 0.005  # of weighted_sum: about half a percent in one output


def self_test_source(
    kernels: Sequence[Kernel], exact: bool, places: Mapping[Kernel, tuple[str, str]] | None = None
) -> str:
    """A module whose `run()` names the first failing kernel. `exact` is for compiled kernels.

    `places` gives each kernel's module and name on the board, if they are not the source's.
    """
    places = places or {kernel: (kernel.__module__, kernel.__name__) for kernel in kernels}
    singles = compiled("single", tuple(kernels))
    cases = tuple((*places[k], *_case(k, singles[k], exact)) for k in kernels)
    judge = "checksum, 0" if exact else f"weighted_sum, {_TOLERANCE}"
    run = f"def run():\n    return first_failure({cases}, {judge})\n"
    return inspect.getsource(known_answers) + run


def _case(kernel: Kernel, single: Kernel, exact: bool) -> tuple[object, ...]:
    """The seed that shows the most of the kernel's work, since a select can hide it."""
    arguments = trace_of(kernel).arguments
    typecodes = "".join(argument.typecode for argument in arguments)
    sizes = tuple(argument.size for argument in arguments)
    trials = []
    for seed in _SEEDS:
        before, after = inputs(typecodes, sizes, seed), inputs(typecodes, sizes, seed)
        single(*after)
        changed = {y for old, new in zip(before, after) for x, y in zip(old, new) if abs(x - y) > 0}
        trials.append((len(changed), seed, checksum(after) if exact else weighted_sum(after)))
    for _, seed, answer in sorted(trials, reverse=True):
        if exact or _plain_agrees(kernel, inputs(typecodes, sizes, seed), answer):
            # As bytes, since a board would keep a short string for good.
            return (kernel.__name__.encode(), typecodes.encode(), sizes, seed, round(answer, 5))
    raise refusal(kernel, "on every self-test input, it raises or depends on rounding")


def _plain_agrees(kernel: Kernel, arrays: list[object], answer: float) -> bool:
    try:
        kernel(*arrays)
    except ArithmeticError, ValueError:
        return False
    return abs(weighted_sum(arrays) - answer) < _TOLERANCE / 20
