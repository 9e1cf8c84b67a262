import pytest

from host_sim.compiler.backends import use_kernels


@pytest.fixture
def fast():
    """Kernels compiled for this host: the same numbers as plain Python, many times sooner."""
    with use_kernels("native"):
        yield


@pytest.fixture(params=["vertigo", "darko"])
def tailsitter(request, fast):
    return request.param
