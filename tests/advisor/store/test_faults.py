import contextlib
import os
import pwd
import sqlite3
import stat
import tempfile
from pathlib import Path

import pytest

from advisor.core.errors import InputError
from advisor.store import Reader, Store, StoreError, StoreRefused, shown, sqlite, writer
from tests.support.postgres import PASSWORD
from tests.support.scrapes import START, scrape, spans, stored

NOBODY = pwd.getpwnam("nobody").pw_uid


@pytest.fixture(autouse=True)
def short_lock_timeout(monkeypatch):
    monkeypatch.setitem(sqlite.LOCK_TIMEOUT, "daemon", 0.05)


@pytest.fixture
def filled(path):
    with Store.open(str(path)) as store:
        store.add(scrape(second, second) for second in range(3000))
    return path


@pytest.fixture
def own_path(filled):
    """A database in a directory of its own, as a user without root. `filled` has done the imports."""
    with contextlib.ExitStack() as stack:
        if os.geteuid() == 0:
            os.setresuid(NOBODY, NOBODY, 0)
            stack.callback(os.setresuid, 0, 0, 0)
        yield Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp"))) / "advisor.db"


def other_program(path):
    return contextlib.closing(sqlite3.connect(path, isolation_level=None))


def wal_size(path):
    return Path(f"{path}-wal").stat().st_size


@pytest.mark.slow
def test_on_a_full_disk_rounds_wait_and_writing_resumes_by_itself(filled, monkeypatch):
    connect, room = sqlite.SqliteFile._connect_to_write, {"pages": 1}

    def capped(self):
        connection = connect(self)
        connection.execute(f"PRAGMA max_page_count = {room['pages']}")
        return connection

    monkeypatch.setattr(sqlite.SqliteFile, "_connect_to_write", capped)
    with Store.open(str(filled)) as store:
        for first in (3000, 4000):
            with pytest.raises(StoreError, match="the disk is full"):
                store.add(scrape(second, second, run=("a", 0)) for second in range(first, first + 1000))
        with pytest.raises(StoreError, match="the disk is full"):
            store.add([])
        assert "full" in store.error
        assert len(stored(store)) == 3000
        room["pages"] = 10**6
        store.add([scrape(5000, 5000, run=("a", 0))])
        assert store.error == ""
        assert stored(store) == [(second, second) for second in range(5001)]
        assert [outcome for *_, outcome in spans(store)] == [None]


def test_a_locked_database_is_read_at_once_and_written_when_it_is_free(filled, monkeypatch):
    monkeypatch.setattr(writer, "BACKLOG", 2)
    with Store.open(str(filled)) as store, other_program(filled) as other:
        other.execute("BEGIN EXCLUSIVE")
        other.execute("DELETE FROM recent")
        for second in (3001, 3002, 3003):
            with pytest.raises(StoreError, match="locked"):
                store.add([scrape(second)])
        with Reader.open(str(filled)) as reader:
            assert len(stored(reader)) == 3000
        other.execute("ROLLBACK")
        store.add([scrape(3004)])
        assert [time for time, _ in stored(store)[3000:]] == [3002, 3003, 3004]


def test_a_read_only_database_is_read_and_then_written_once_it_can_be(own_path):
    with Store.open(str(own_path)) as store:
        store.add([scrape(0)])
    for file in own_path.parent.iterdir():
        file.chmod(0o400)
    with Store.open(str(own_path)) as store:
        with pytest.raises(StoreError, match="cannot be written"):
            store.add([scrape(1)])
        assert len(stored(store)) == 1
        for file in own_path.parent.iterdir():
            file.chmod(0o600)
        store.add([scrape(2)])
        assert len(stored(store)) == 3


def test_mending_the_mode_of_the_file_alone_is_enough(own_path):
    Store.open(str(own_path)).close()
    for suffix in ("-wal", "-shm"):
        Path(f"{own_path}{suffix}").unlink(missing_ok=True)
    own_path.chmod(0o400)
    with Store.open(str(own_path)) as store:
        with pytest.raises(StoreError, match="cannot be written"):
            store.add([scrape(1)])
        own_path.chmod(0o600)
        with contextlib.suppress(StoreError):
            store.add([scrape(2)])
        store.add([scrape(3)])
        assert len(stored(store)) == 3


def test_a_backup_in_a_read_only_directory_can_be_read(own_path):
    with Store.open(str(own_path)) as store, other_program(own_path) as other:
        store.add([scrape(0)])
        other.execute("VACUUM INTO ?", [str(copy := own_path.with_name("copy.db"))])
    own_path.parent.chmod(0o500)
    with Reader.open(str(copy)) as reader:
        assert len(stored(reader)) == 1


def test_a_place_that_cannot_be_written_is_refused(own_path):
    own_path.parent.chmod(0o500)
    with pytest.raises(StoreRefused, match="cannot be created"):
        Store.open(str(own_path))


@pytest.mark.slow
def test_a_long_open_reader_cannot_make_the_log_fill_the_disk(filled, monkeypatch):
    monkeypatch.setattr(sqlite, "WAL_LIMIT", 2**21)
    with Store.open(str(filled)) as store, other_program(filled) as other:
        other.execute("BEGIN")
        other.execute("SELECT count(*) FROM recent").fetchall()
        with pytest.raises(StoreError, match="has been reading"):
            for second in range(3000, 53_000):
                store.add([scrape(second, second)])
        assert 2**21 < wal_size(filled) < 2**21 + 50_000
        other.execute("COMMIT")
        store.add([scrape(second + 1, second + 1)])
        assert wal_size(filled) < 50_000
        assert len(stored(store)) == second + 2


@pytest.mark.slow
def test_the_log_shrinks_once_a_reader_leaves(filled):
    with Store.open(str(filled)) as store, other_program(filled) as other:
        other.execute("BEGIN")
        other.execute("SELECT count(*) FROM recent").fetchall()
        for second in range(3000, 5000):
            store.add([scrape(second)])
        store.downsample(START + 5000)
        assert wal_size(filled) > 2 * sqlite.WAL_KEPT - 10**6
        other.execute("COMMIT")
        store.downsample(START + 5000)
        assert wal_size(filled) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"timestamp,value\n1,2\n",
        lambda data: b"x",
        lambda data: bytes(100) + data[100:],
        lambda data: data[: len(data) // 2],
        lambda data: data[:-8192] + b"\xff" * 4096 + data[-4096:],
    ],
    ids=["text", "one byte", "header", "cut short", "one page"],
)
def test_a_corrupt_database_is_never_overwritten(filled, damage):
    filled.write_bytes(damaged := damage(filled.read_bytes()))
    with pytest.raises(StoreRefused, match=r"damaged.*left untouched"):
        Store.open(str(filled))
    assert filled.read_bytes() == damaged


def test_damage_that_shows_while_running_stops_all_writing(filled):
    with Store.open(str(filled)) as store:
        store._database._reads.dispose()
        filled.write_bytes(damaged := filled.read_bytes()[:-8192] + b"\xff" * 8192)
        with pytest.raises(StoreRefused, match="damaged"):
            stored(store)
        with pytest.raises(StoreRefused, match="damaged"):
            store.put_state("advice", {"web": 1})
    assert filled.read_bytes() == damaged


def test_a_file_that_is_removed_while_in_use_is_missed(filled):
    with Store.open(str(filled)) as store:
        store.add([scrape(3000)])
        filled.unlink()
        with pytest.raises(StoreRefused, match="removed or replaced"):
            store.add([scrape(3001)])
    with Store.open(str(filled)) as store:
        assert stored(store) == []


def back_up(path):
    with other_program(path) as other:
        other.execute("VACUUM INTO ?", [str(backup := path.with_name("backup.db"))])
    return backup


@pytest.mark.slow
@pytest.mark.parametrize("noticed", [True, False])
def test_a_backup_moved_over_the_file_in_use_opens_whole_and_so_does_the_old_file(filled, noticed):
    backup, old = back_up(filled), filled.with_name("old.db")
    with Store.open(str(filled)) as store:
        store.add(scrape(second) for second in range(3000, 4000))
        filled.rename(old)
        backup.rename(filled)
        if noticed:
            with pytest.raises(StoreRefused, match="removed or replaced"):
                store.add([scrape(4000)])
    with Store.open(str(filled)) as restored, Store.open(str(old)) as moved:
        assert (len(stored(restored)), len(stored(moved))) == (3000, 4000)


@pytest.mark.slow
def test_the_log_of_a_killed_daemon_is_not_applied_to_a_backup(filled):
    backup = back_up(filled)
    whole = backup.read_bytes()
    if not (pid := os.fork()):
        try:
            store = Store.open(str(filled))
            store.add(scrape(second) for second in range(3000, 4000))
        finally:
            os._exit(0)
    os.waitpid(pid, 0)
    backup.rename(filled)
    with pytest.raises(StoreRefused, match=r"remove advisor\.db-wal"):
        Store.open(str(filled))
    assert filled.read_bytes() == whole
    for suffix in ("-wal", "-shm"):
        Path(f"{filled}{suffix}").unlink()
    with Store.open(str(filled)) as store:
        assert len(stored(store)) == 3000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE advisor_format SET version_num = '2'", "a newer release"),
        ("DROP TABLE advisor_format", "another program"),
    ],
)
def test_a_database_that_is_newer_or_not_ours_is_refused_untouched(filled, change, message):
    with other_program(filled) as other:
        other.execute(change)
    before = filled.read_bytes()
    for opener in (Store.open, Reader.open, lambda name: Store.open(name, daemon=False)):
        with pytest.raises(StoreRefused, match=message):
            opener(str(filled))
    assert filled.read_bytes() == before


def test_a_second_daemon_is_refused_but_a_command_is_not(database):
    with Store.open(database):
        with pytest.raises(StoreRefused, match="already running"):
            Store.open(database)
        with Store.open(database, daemon=False) as command:
            command.label("web", START, "crash")
    with Store.open(database) as successor:
        assert successor.targets() == ["web"]


def test_a_second_daemon_is_refused_under_another_name_for_the_file(path):
    (link := path.with_name("link.db")).symlink_to(path)
    with Store.open(str(path)), pytest.raises(StoreRefused, match="already running"):
        Store.open(f"sqlite:///{link}")


def test_the_database_is_private_to_its_owner(tmp_path):
    path, mask = tmp_path / "state" / "advisor.db", os.umask(0)
    try:
        for _ in range(2):
            with Store.open(str(path)) as store:
                store.add([scrape(0)])
                files = [path.parent, *path.parent.iterdir()]
                assert len(files) == 6
                assert [file.name for file in files if stat.S_IMODE(file.stat().st_mode) & 0o077] == []
            path.chmod(0o666)
    finally:
        os.umask(mask)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write as another user")
def test_a_command_run_by_root_leaves_every_file_to_the_daemon_s_user(tmp_path):
    os.chown(tmp_path, NOBODY, -1)
    with Store.open(str(tmp_path / "advisor.db"), daemon=False) as command:
        command.label("web", START, "crash")
        assert {file.stat().st_uid for file in tmp_path.rglob("*")} == {NOBODY}


def test_a_reader_creates_nothing(path):
    with pytest.raises(StoreError, match="no database yet"):
        Reader.open(str(path))
    assert not list(path.parent.iterdir())


@pytest.mark.slow
def test_shards_share_a_server_and_nothing_else(postgres_server):
    url = postgres_server.new_database()
    with Store.open(url, shard="0") as first, Store.open(url, shard="1") as second:
        first.add([scrape(0, target="web")])
        second.add([scrape(0, target="db")])
        assert (first.targets(), second.targets()) == (["web"], ["db"])


@pytest.mark.slow
def test_writing_resumes_when_the_server_is_back(postgres_server):
    url = postgres_server.new_database()
    with Store.open(url) as store:
        store.add([scrape(0)])
        postgres_server.stop()
        try:
            with pytest.raises(StoreError) as error:
                store.add([scrape(1)])
            assert PASSWORD not in str(error.value)
        finally:
            postgres_server.start()
        store.add([scrape(2)])
        assert len(stored(store)) == 3


@pytest.mark.slow
def test_a_wrong_password_is_refused_and_not_repeated(postgres_server):
    with pytest.raises(StoreRefused, match="authentication failed") as refusal:
        Store.open(postgres_server.url().replace(PASSWORD, "open-sesame"))
    assert "sesame" not in str(refusal.value)


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:sesame@127.0.0.1/x",
        "postgresql://me:open@sesame@127.0.0.1/x",
        "a b://me:sesame@",
        "sqlite://",
    ],
)
def test_a_url_that_names_no_usable_database_is_refused_without_its_password(url):
    with pytest.raises(InputError) as refusal:
        Store.open(url)
    assert "sesame" not in str(refusal.value) + shown(url)
