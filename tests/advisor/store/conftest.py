import pytest

from advisor.store import Store
from tests.support.postgres import postgres


@pytest.fixture(scope="session")
def postgres_server():
    with postgres() as server:
        yield server


@pytest.fixture
def path(tmp_path):
    return tmp_path / "advisor.db"


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database(request, path):
    """The `database` setting, for each kind in turn."""
    if request.param == "sqlite":
        return str(path)
    return request.getfixturevalue("postgres_server").new_database()


@pytest.fixture
def store(database):
    with Store.open(database) as opened:
        yield opened
