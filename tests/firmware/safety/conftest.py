from tests.flights.conftest import fast  # noqa: F401
