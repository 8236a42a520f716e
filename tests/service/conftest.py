import pytest

from tests.service.harness import ONE_VAN, Service, write_area


@pytest.fixture
def start(tmp_path):
    """Starts a service, by default on Monday at five."""
    started = []

    def start(vehicles=ONE_VAN, now=None, area=None, **options):
        started.append(Service(write_area(tmp_path / "area", vehicles, **(area or {})), now, **options))
        return started[-1]

    yield start
    for service in started:
        service.close()
