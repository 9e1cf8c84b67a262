import random
import sys
import types
from array import array
from contextlib import suppress

import pytest

from hal.kernel import floats, ints
from host_sim.compiler.backends import check_arrays, compiled, use_kernels
from host_sim.compiler.graph import KernelError, full_name
from host_sim.compiler.tracer import find_kernels, trace_of
from tests.host_sim.compiler import samples
from tests.host_sim.compiler.reference import copies, ordinary

COMPILED = ("native", "single", "thumb")
KERNELS = find_kernels() + samples.KERNELS


@pytest.mark.parametrize("kernel", KERNELS, ids=full_name)
def test_native_gives_cpythons_numbers(kernel):
    generator, arguments, compared = random.Random(0), trace_of(kernel).arguments, 0
    for _ in range(10):
        expected = [
            array(a.typecode, [ordinary(a.typecode, generator) for _ in range(a.size)])
            for a in arguments
        ]
        actual = copies(expected)
        with suppress(ZeroDivisionError):  # on settings that no aircraft has
            kernel(*expected)
            compiled("native", KERNELS)[kernel](*actual)
            assert actual == expected
            compared += 1
    assert compared


@pytest.mark.parametrize("kind", COMPILED)
def test_every_reference_is_swapped_and_put_back(kind, monkeypatch):
    plain, early, late = samples.angles, types.ModuleType("early"), types.ModuleType("late")
    early.renamed = plain
    monkeypatch.setitem(sys.modules, "early", early)
    with use_kernels(kind, samples.KERNELS):
        late.angles = samples.angles
        monkeypatch.setitem(sys.modules, "late", late)
        assert early.renamed is samples.angles is not plain
        out = floats(3)
        early.renamed(array("f", [0.5, 1, 1]), out)
        assert list(out) == pytest.approx([0.4794255, 0.8775826, 0.7853982])
        with use_kernels("plain"):
            assert late.angles is plain
        assert late.angles is not plain
    assert early.renamed is late.angles is samples.angles is plain


SHARED = floats(5)


@pytest.mark.parametrize("kind", COMPILED)
@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ((floats(3),), "it takes 2 arrays, not 1"),
        ((floats(3), floats(2)), "out needs 3 items, but has 2"),
        ((ints(3), floats(3)), "x must be Floats, not Ints"),
        ((array("d", [0] * 3), floats(3)), "x must be Floats, not 'd'"),
        (([0.0] * 3, floats(3)), "x must be Floats, not list"),
        ((floats(3), memoryview(floats(3)).toreadonly()), "out is read-only"),
        ((SHARED, SHARED), "x and out are the same array"),
        ((SHARED, memoryview(SHARED)[2:]), "x and out are the same array"),
    ],
)
def test_wrong_arrays_are_refused(kind, arrays, cause):
    match = rf"samples.py:\d+: kernel angles: {cause}"
    with pytest.raises(KernelError, match=match), use_kernels(kind, samples.KERNELS):
        samples.angles(*arrays)


def test_check_arrays_names_the_kernels_that_it_did_not_see():
    def fly():
        samples.angles(floats(3), floats(4))

    assert check_arrays(fly, [samples.angles, samples.turn]) == [full_name(samples.turn)]


def test_check_arrays_reports_a_fault_that_the_flight_swallowed():
    def fly():
        with suppress(Exception):
            samples.angles(floats(2), floats(3))

    with pytest.raises(KernelError, match="x needs 3 items"):
        check_arrays(fly, [samples.angles])
