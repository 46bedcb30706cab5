import pytest

from tests.deploy.shipped import Host, ShippedBroker


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)


@pytest.fixture
def shipped_broker(host):
    with ShippedBroker(host) as broker:
        yield broker
