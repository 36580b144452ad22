import pytest

from tests.advisor.acting.world import World


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    with world.store:
        yield world
