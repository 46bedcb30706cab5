import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import Mosquitto, Peer

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as mosquitto:
        yield mosquitto


@pytest.fixture
def peer(broker):
    with Peer(broker.port) as client:
        yield client
