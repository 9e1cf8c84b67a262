import pytest

from host_sim.compiler.backends import use_kernels
from tests.firmware.link.station import Station, waiting_flight


@pytest.fixture(scope="module", autouse=True)
def _native_kernels():
    with use_kernels("native"):
        yield


@pytest.fixture
def station():
    """With an aircraft on the ground, ready to arm."""
    return Station(waiting_flight()).wait_until_ready()
