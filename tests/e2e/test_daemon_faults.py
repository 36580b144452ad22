"""The real daemon under faults: it goes on, says what is wrong, and recovers by itself."""

import contextlib
import os
import random
import resource
import signal
import sqlite3
import time
from itertools import pairwise
from pathlib import Path

import pytest

from advisor.output.metrics import catalogue as m
from advisor.store import Reader, Store
from tests.support import children
from tests.support import daemon as support
from tests.support.programs import advisor, eventually, free_port, require

pytestmark = pytest.mark.slow
HOUR = 3600
WEB = '[targets.web]\npidfile = "web.pid"\nwarm_up = 0\n'
SHORT_GRACE = {"advisor.daemon.statuses._SLACK": 1}
HUNG_MOUNT = "import os, threading; os.statvfs = lambda path: threading.Event().wait()"


@pytest.fixture
def web(tmp_path):
    with children.idle(pidfile=tmp_path / "web.pid") as child:
        yield child


def stored(running, target="web"):
    """The times of the samples, and the lives."""
    with Reader.open(str(running.database)) as reader:
        return list(reader.samples(target, "memory").times), reader.lives(target)


def daemon(folder, text, **options):
    return support.daemon(folder, text, **{"sample_every": "0.1s", "advise_every": "0.3s"} | options)


def goes_on(running, target="web"):
    """Wait for new samples, and for fresh advice after them."""
    count = len(stored(running, target)[0])
    eventually(lambda: len(stored(running, target)[0]) >= count + 5)
    newest = stored(running, target)[0][-1]
    eventually(lambda: (running.value(m.ADVICE_TIME, target=target) or 0) > newest)
    running.wait_until(m.STALE, 0, target=target)


def longest_step(times):
    return max(later - earlier for earlier, later in pairwise(times))


def test_a_locked_database_shows_and_loses_no_sample(tmp_path, web):
    with daemon(tmp_path, WEB, constants=SHORT_GRACE) as running:
        goes_on(running)
        with contextlib.closing(sqlite3.connect(running.database, timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            locked = time.time()
            running.wait_until(m.STORE_SUCCESS, 0)
            assert running.value(m.STORE_ERRORS) >= 1
            assert running.get("/healthz").is_success
            assert "locked" in advisor("status", "--config", running.config).stderr
            running.wait_until(m.STALE, 1, target="web")
            released = time.time()
        running.wait_until(m.STORE_SUCCESS, 1)
        goes_on(running)
        during = [moment for moment in stored(running)[0] if locked < moment < released]
        assert len(during) > (released - locked) / 0.2 / 2
        assert running.log().count("ERROR") == 1


def test_a_full_disk_shows_and_writing_resumes(tmp_path, web):
    with daemon(tmp_path, WEB) as running:
        goes_on(running)
        # No file may grow past this size, which to SQLite is a disk without free space.
        limits = resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        running.wait_until(m.STORE_SUCCESS, 0)
        assert running.value(m.COLLECTOR_SUCCESS, target="web", index="memory") == 1
        assert str(running.database) in running.get("/").text
        resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, limits)
        running.wait_until(m.STORE_SUCCESS, 1)
        goes_on(running)
        assert "being written again" in running.log()


def test_a_second_daemon_and_a_port_in_use_are_refused(tmp_path, web):
    with daemon(tmp_path, WEB) as running:
        same_database = advisor("run", "--config", running.config, "--listen", f"127.0.0.1:{free_port()}")
        (tmp_path / "other.toml").write_text(f'listen = "{running.address}"\ndatabase = "other.db"\n{WEB}')
        same_port = advisor("run", "--config", tmp_path / "other.toml")
        assert (same_database.returncode, same_port.returncode) == (1, 1)
        assert same_database.stderr.startswith(f"{running.database}: another ")
        assert same_port.stderr.startswith(f"Cannot listen on {running.address}: Address already in use.")
        assert not (tmp_path / "other.db").exists()
        goes_on(running)


def test_a_read_only_database_shows_and_writing_resumes(tmp_path, web):
    Store.open(str(tmp_path / "advisor.db")).close()
    (tmp_path / "advisor.db").chmod(0o400)
    as_anyone = [require("setpriv"), "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    with daemon(tmp_path, WEB, prefix=as_anyone) as running:
        running.wait_until(m.STORE_SUCCESS, 0)
        assert running.value(m.COLLECTOR_SUCCESS, target="web", index="memory") == 1
        assert "cannot be written" in running.log()
        for file in tmp_path.glob("advisor.db*"):
            file.chmod(0o600)
        running.wait_until(m.STORE_SUCCESS, 1)
        goes_on(running)


def test_a_reader_that_stays_delays_no_write(tmp_path, web):
    with daemon(tmp_path, WEB) as running:
        with contextlib.closing(sqlite3.connect(f"{running.database.as_uri()}?mode=ro", uri=True)) as other:
            other.execute("BEGIN")
            other.execute("SELECT count(*) FROM recent").fetchall()
            goes_on(running)
        assert running.value(m.STORE_ERRORS) == 0


def test_what_was_stored_survives_being_killed(tmp_path, web):
    """KILLS=50 makes it thorough. The store's own tests kill a writer in downsampling and migration too."""
    moments, committed = random.Random(1), []
    for _ in range(int(os.environ.get("KILLS", 2))):
        with daemon(tmp_path, WEB, sample_every="0.01s") as running:
            time.sleep(moments.uniform(0.1, 0.6))
            before, committed = committed, eventually(lambda: stored(running)[0])
            running.process.kill()
        assert committed[: len(before)] == before
        times, lives = stored(running)
        assert (times[: len(committed)], len(lives)) == (committed, 1)


def corrupt(database):
    database.write_bytes(b"This is no database. " * 500)


def from_a_newer_release(database):
    Store.open(str(database)).close()
    with contextlib.closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE advisor_format SET version_num = '999'")


@pytest.mark.parametrize(("make", "cause"), [(corrupt, "damaged"), (from_a_newer_release, "newer release")])
def test_a_database_that_cannot_be_used_is_refused_untouched(tmp_path, make, cause):
    make(tmp_path / "advisor.db")
    before = (tmp_path / "advisor.db").read_bytes()
    (tmp_path / "advisor.toml").write_text(
        f'listen = "127.0.0.1:{free_port()}"\ndatabase = "advisor.db"\n{WEB}'
    )
    done = advisor("run", "--config", tmp_path / "advisor.toml")
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert (tmp_path / "advisor.db").read_bytes() == before
    assert cause in done.stderr


class WallClock:
    """Sets the wall clock of a process that has `env`, and leaves its other clocks alone."""

    def __init__(self, folder):
        require("faketime")
        self._file = folder / "offset"
        self.set(0)
        self.env = {
            "LD_PRELOAD": str(next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"))),
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }

    def set(self, offset):
        self._file.with_suffix(".new").write_text(f"{offset:+d}\n")
        self._file.with_suffix(".new").replace(self._file)


def test_sampling_goes_on_when_the_clock_is_set_back_and_forward(tmp_path, web):
    clock = WallClock(tmp_path)
    with daemon(tmp_path, WEB, env=clock.env) as running:
        goes_on(running)
        for offset in (-HOUR, HOUR):
            clock.set(offset)
            eventually(lambda: abs(stored(running)[0][-1] - time.time() - offset) < 30)  # noqa: B023
            goes_on(running)
            times, (life,) = stored(running)
            assert all(earlier < later for earlier, later in pairwise(times))
            assert longest_step(times) < 30
            assert running.value(m.START_TIME) == pytest.approx(life.started, abs=2)
            assert 0 <= times[0] - life.started < 60
        assert running.value(m.STORE_ERRORS) == running.value(m.FIT_FAILURES) == 0


def test_after_a_reboot_with_a_slow_clock_the_old_life_is_no_crash(tmp_path):
    clock = WallClock(tmp_path)
    with children.idle(pidfile=tmp_path / "web.pid"), daemon(tmp_path, WEB) as running:
        goes_on(running)
        before, workers = stored(running)[0], running.workers()
        running.process.kill()
    clock.set(-HOUR)
    with daemon(tmp_path, WEB, env=clock.env) as running:
        running.wait_until(m.COLLECTOR_SUCCESS, 0, target="web", index="memory")
        with children.idle(pidfile=tmp_path / "web.pid"):
            eventually(lambda: len(stored(running)[1]) == 2)
            goes_on(running)
            times, (old, new) = stored(running)
    assert len(times) > len(before)
    assert all(earlier < later for earlier, later in pairwise(times))
    assert old.outcome == "unknown"
    assert 0 < old.duration < 120
    assert old.ended <= new.started
    assert not [worker for worker in workers if worker.is_running() and worker.status() != "zombie"]


def test_after_a_sleep_missed_rounds_are_not_made_up(tmp_path, web):
    with daemon(tmp_path, WEB) as running:
        goes_on(running)
        running.process.send_signal(signal.SIGSTOP)
        time.sleep(2)  # This is the machine's sleep.
        woke = time.time()
        running.process.send_signal(signal.SIGCONT)
        goes_on(running)
        times, lives = stored(running)
        assert longest_step(times) > 1.9
        assert len([moment for moment in times if woke <= moment < woke + 0.5]) <= 8
        assert len(lives) == 1
        assert "clock" not in running.log()


def test_a_worker_that_hangs_or_is_killed_is_replaced(tmp_path, web):
    constants = SHORT_GRACE | {"advisor.daemon.advising._SHORTEST_TIMEOUT": 5}
    with daemon(tmp_path, WEB, constants=constants) as running:
        goes_on(running)
        (hung,) = running.workers()
        hung.suspend()
        count = len(stored(running)[0])
        running.wait_until(m.STALE, 1, target="web")
        assert len(stored(running)[0]) > count + 5
        assert running.series(m.VERDICT, target="web", index="memory")
        running.wait_until(m.FIT_FAILURES, 1)
        assert not hung.is_running()
        goes_on(running)

        (killed,) = running.workers()
        killed.kill()
        goes_on(running)
        assert running.workers() != [killed]


def test_a_target_that_restarts_again_and_again_disturbs_no_other(tmp_path, web):
    with daemon(tmp_path, WEB + WEB.replace("web", "flapping")) as running:
        for count in range(1, 9):
            with children.idle(pidfile=tmp_path / "flapping.pid"):
                eventually(lambda: len(stored(running, "flapping")[1]) == count)  # noqa: B023
                assert not running.series(m.RECOMMENDED)
        goes_on(running)
        assert running.value(m.LIVES, target="flapping", outcome="crash") == 0
        assert running.value(m.FIT_FAILURES) == 0
        assert len(running.log().splitlines()) < 8


def test_a_collector_that_blocks_for_good_delays_no_other_nor_the_end(tmp_path, web):
    (tmp_path / "sitecustomize.py").write_text(HUNG_MOUNT)
    config = f'[targets.blocked]\nfilesystem = "."\n[targets.failing]\ncommand = ["false"]\n{WEB}'
    with daemon(tmp_path, config, env={"PYTHONPATH": str(tmp_path)}, constants=SHORT_GRACE) as running:
        eventually(lambda: running.value(m.COLLECTOR_DURATION, target="blocked") > 3)
        assert running.value(m.COLLECTOR_SUCCESS, target="blocked", index="space") == 0
        assert running.value(m.COLLECTOR_SUCCESS, target="failing") == 0
        assert running.value(m.COLLECTOR_SUCCESS, target="web", index="memory") == 1
        assert len(stored(running)[0]) > 3 / 0.2 / 2
        assert len(list(Path(f"/proc/{running.process.pid}/task").iterdir())) < 20
        goes_on(running)
        assert running.stop() == 0
