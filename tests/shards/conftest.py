import pytest

from tests.shards.rig import Alone, Shards


@pytest.fixture
def shards(tmp_path, broker):
    with Shards(tmp_path, broker.url) as fleet:
        yield fleet


@pytest.fixture
def alone(tmp_path):
    with Alone(tmp_path / "alone") as daemon:
        yield daemon
