import contextlib
import random
import shutil
import sqlite3
from collections import Counter

import pytest

from advisor.store import Reader, Store, formats
from tests.support.killed_writers import STEP, TARGETS, killer, rounds_in
from tests.support.scrapes import scrape

pytestmark = pytest.mark.slow

NEXT_FORMAT = """
import time
from alembic import op
revision, down_revision = "2", "1"
def upgrade():
    op.execute("CREATE TABLE moved AS SELECT * FROM recent")
    op.execute("DELETE FROM recent")
    time.sleep(0.1)
    op.execute("INSERT INTO recent SELECT * FROM moved")
"""


@pytest.fixture(scope="module")
def kill():
    with killer() as function:
        yield function


def ask(path, query):
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as connection:
        return connection.execute(query).fetchone()[0]


def test_every_committed_sample_survives_fifty_kills(kill, database):
    Store.open(database).close()
    draw, deaths, kept = random.Random(1), Counter(), 0
    for turn in range(15 if "://" in database else 50):
        phase = ("opening", "adding", "downsampling")[turn % 3]
        told, died_in = kill(database, phase, draw.uniform(0, 0.2) * draw.random() ** 3)
        deaths[died_in] += 1
        with Reader.open(database) as reader:
            rounds = [rounds_in(reader, target) for target in TARGETS]
            lives = reader.lives("web")
        assert len(rounds[0]) >= max(told, kept)
        kept = len(rounds[0])
        assert rounds == [list(range(kept))] * len(TARGETS)
        assert len(lives) == -(-kept // 100)
    assert deaths["downsampling"]
    assert "://" in database or ask(database, "PRAGMA integrity_check") == "ok"


def test_a_kill_while_the_database_is_created_leaves_one_that_opens(kill, tmp_path):
    draw = random.Random(2)
    for turn in range(25):
        database = str(tmp_path / f"{turn}.db")
        told, _ = kill(database, "opening", draw.uniform(0, 0.04))
        with Store.open(database) as store:
            assert not store.error
            assert len(rounds_in(store, "web")) >= told


def test_a_kill_during_a_migration_leaves_the_old_format_or_the_new(kill, tmp_path):
    migrations = shutil.copytree(formats.MIGRATIONS, tmp_path / "migrations")
    (migrations / "versions" / "format_2.py").write_text(NEXT_FORMAT)
    draw, outcomes = random.Random(3), set()
    for turn in range(10):
        database = str(tmp_path / f"{turn}.db")
        with Store.open(database) as store:
            store.add(scrape(number * STEP, number) for number in range(10))
        kill(database, "migrating" if turn else "adding", draw.uniform(0, 0.15), str(migrations))
        number = ask(database, "SELECT version_num FROM advisor_format")
        outcomes.add((number, ask(database, "SELECT count(*) FROM sqlite_master WHERE name = 'moved'")))
        if number == "1":
            with Store.open(database) as store:
                assert rounds_in(store, "web") == list(range(10))
    assert outcomes == {("1", 0), ("2", 1)}
