import pytest

from host_sim.compiler.backends import use_kernels


@pytest.fixture(scope="module", autouse=True)
def fast():
    with use_kernels("native"):
        yield
