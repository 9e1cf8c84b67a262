import importlib
import math
from collections import Counter

import pytest

import hal.kernel
from firmware import maths
from hal.kernel import Floats, Ints, sin
from host_sim.compiler.graph import KernelError
from host_sim.compiler.tracer import ROOT, find_kernels, kernels_in, trace_of

HEADER = (
    "import math\nfrom hal.kernel import *\ndef helper(x):\n    return x if x > 0 else 0\n@kernel\n"
)


def operations(kernel):
    return Counter(node.operation for node in trace_of(kernel).nodes())


def test_constants_zeros_repeats_and_dead_code_cost_nothing():
    def kernel(x: Floats, out: Floats) -> None:
        out[0] = x[5] / x[6]
        out[0] = sum(a * b for a, b in zip(maths.vector(x, 0), (sin(0.0), 3 - 2, 0)))
        out[1] = x[0] * x[1] + x[1] * x[0]
        out[2] = out[1] - -out[0]
        x[3] = x[3]

    assert operations(kernel) == {"load": 2, "mul": 1, "add": 2}
    assert list(trace_of(kernel).stores) == [(1, 0), (1, 1), (1, 2)]


def test_sizes_cover_all_that_the_python_touches():
    def kernel(x: Floats, flags: Ints, unused: Floats) -> None:
        flags[2] = x[0] + 0.0 * x[7] > 0.0

    found = [(a.name, a.typecode, a.size, a.written) for a in trace_of(kernel).arguments]
    assert found == [("x", "f", 8, False), ("flags", "i", 3, True), ("unused", "f", 0, False)]


@pytest.fixture
def trace_source(tmp_path, monkeypatch):
    def run(source):
        path = tmp_path / f"{tmp_path.name}.py"
        path.write_text(HEADER + source)
        monkeypatch.syspath_prepend(tmp_path)
        importlib.invalidate_caches()
        return [trace_of(kernel) for kernel in kernels_in(path.stem, path)]

    return run


@pytest.mark.parametrize(
    ("statement", "line", "cause"),
    [
        ("x[0] = 1 if x[1] > 0 else 2", 7, "a branch"),
        ("x[0] = x[1] > 0 and x[2] > 0", 7, "a branch"),
        ("x[0] = 0 < x[1] < 2", 7, "a branch"),
        ("x[0] = min(x[1], 1.0)", 7, "a branch"),
        ("x[0] = helper(x[1])", 4, "a branch"),
        ("x[0] = math.sin(x[1])", 7, "math, float, int"),
        ("n[0] = int(x[1])", 7, "math, float, int"),
        ("x[0] = x[1] ** 2", 7, r"\*\*"),
        ("n[0] = n[1] >> 2", 7, "~, "),
        ("n[0] = n[1] & 2", 7, "& and . join comparisons"),
        ("x[0] = x[n[0]]", 7, "a computed value as an index"),
        ("x[0] = (1, 2)[n[0]]", 7, "a computed value as an index"),
        ("x[0] = x[-1]", 7, "a negative index"),
        ("x[0] = sum(x[:2])", 7, "a slice"),
        ("x[0] = sum(x)", 7, "an array's length"),
        ("x[1024] = 0", 7, r"x\[1024\] is past 4096 bytes"),
        ("x[0] = x[1] / 0.0", 7, "division by zero"),
        ("x[0] = (1, 2)", 7, "expected a number, not a tuple"),
        ("store(n, 0, [x[0]])", 7, r"a float is stored in n \(Ints\) without to_int"),
        ("n[0] = n[1] + 0.0", 7, "a float is stored"),
        ("raw[0] = 1.0", 7, r"a float is stored in raw \(Bytes\)"),
        ("raw[0] = 256", 7, "256 does not fit"),
        ("return x[0]", 5, "it returns a value"),
    ],
)
def test_a_broken_rule_is_named_with_its_line(trace_source, tmp_path, statement, line, cause):
    with pytest.raises(KernelError, match=rf"{tmp_path.name}\.py:{line}: kernel bad: {cause}"):
        trace_source(f"def bad(x: Floats, n: Ints, raw: Bytes):\n    {statement}\n")
    assert maths.sin is hal.kernel.sin is math.sin


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        ("def bad(x): pass", "annotate x as"),
        ("def bad(x: float): pass", "annotate x as"),
        ("def bad(*x: Floats): pass", "its arguments must be positional"),
        ("def bad(a: Ints, b: Ints, c: Ints, d: Ints, e: Ints): pass", "it takes 5 arrays"),
        ("class C:\n    @kernel\n    def bad(x: Ints): pass", "it is not at module level"),
    ],
)
def test_a_bad_definition_is_refused(trace_source, definition, cause):
    with pytest.raises(KernelError, match=rf"\.py:\d: kernel bad: {cause}"):
        trace_source(definition)


def test_every_kernel_is_found():
    paths = [p for folder in ("firmware", "hal", "boards") for p in (ROOT / folder).rglob("*.py")]
    marks = sum(path.read_text().splitlines().count("@kernel") for path in paths)
    assert len(set(find_kernels())) == marks > 0
