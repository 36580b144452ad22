import pytest

from tests.support.hosts import Host


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)
