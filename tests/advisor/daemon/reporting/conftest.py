import pytest

from advisor.store import Store


@pytest.fixture
def store(tmp_path):
    with Store.open(str(tmp_path / "advisor.db")) as opened:
        yield opened
