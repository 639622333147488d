import pytest
from hypothesis import HealthCheck, settings

from epidash.service.core import Service
from epidash.service.settings import Settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    service = Service(Settings(cache_dir=str(tmp_path_factory.mktemp("store"))))
    yield service
    service.runner.close()


@pytest.fixture(scope="module")
def client(service):
    from epidash.web.app import create_app

    return create_app(service).server.test_client()
