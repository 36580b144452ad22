import os
import shutil
import subprocess
from pathlib import Path

import pytest

from collectors.base import CollectorError
from collectors.filesystem import FilesystemCollector
from collectors.process.procfs import ProcfsProbe
from collectors.process.table import ProcessTable
from collectors.size import SizeCollector
from tests.support.hosts import Host, write
from tests.support.sizes import GIB, MIB


def size(pattern):
    return SizeCollector(pattern).collect().readings["size"]


def fill(path, mebibytes):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.write(os.urandom(mebibytes * MIB))
        os.fsync(file)


@pytest.mark.slow
def test_log_that_was_copied_and_truncated_takes_only_its_blocks(tmp_path):
    log = tmp_path / "app.log"
    with log.open("wb", buffering=0) as writer:
        writer.write(b"x" * 100 * MIB)
        os.truncate(log, 0)
        writer.write(b"x" * 1024)
    seen = SizeCollector(log).collect()
    assert log.stat().st_size > 100 * MIB
    assert seen.readings["size"].value < MIB
    assert (seen.run, seen.down, seen.endings) == (None, "", ())


def test_directory_agrees_with_du_through_links(tmp_path):
    fill(tmp_path / "outside", 5)
    fill(tmp_path / "logs/a", 1)
    fill(tmp_path / "logs/old/b", 2)
    (tmp_path / "logs/hard").hardlink_to(tmp_path / "logs/a")
    (tmp_path / "logs/soft").symlink_to(tmp_path / "outside")
    (tmp_path / "logs/loop").symlink_to(tmp_path / "logs")
    du = subprocess.check_output(["du", "-sk", tmp_path / "logs"])
    assert size(tmp_path / "logs").value == pytest.approx(1024 * int(du.split()[0]), abs=1024)


@pytest.mark.parametrize(
    ("pattern", "mebibytes"), [("*.log", 3), ("**/*.log", 7), ("**", 15), ("a[1].log", 2), ("*.none", 0)]
)
def test_pattern_counts_each_match_once(tmp_path, pattern, mebibytes):
    for name, held in {"a.log": 1, "a[1].log": 2, "old/b.log": 4, "c.txt": 8}.items():
        fill(tmp_path / name, held)
    assert size(tmp_path / pattern).value == pytest.approx(mebibytes * MIB, abs=MIB / 8)


def test_files_may_grow_into_what_is_free(tmp_path):
    fill(tmp_path / "a", 1)
    reading = size(tmp_path / "a")
    assert reading.limit - reading.value == pytest.approx(shutil.disk_usage(tmp_path).free, rel=0.1)


@pytest.mark.parametrize("path", ["missing.log", "missing/*.log"])
def test_wrong_path_is_an_error_and_not_an_empty_file(tmp_path, path):
    with pytest.raises(CollectorError, match="does not exist"):
        size(tmp_path / path)


def file_system(monkeypatch, blocks=1000, free=500, available=450, files=100, free_files=60):
    status = os.statvfs_result((512, 4096, blocks, free, available, files, free_files, free_files, 0, 255))
    monkeypatch.setattr(os, "statvfs", lambda path: status)
    return FilesystemCollector("/").collect().readings


def test_disk_with_only_roots_reserve_left_is_full_and_no_restart_frees_it(monkeypatch):
    space = file_system(monkeypatch, free=50, available=0)["space"]
    assert space.value == space.limit == 950 * 4096
    assert not space.restart_frees


def test_file_system_without_a_number_of_inodes_has_no_such_index(monkeypatch):
    assert list(file_system(monkeypatch, files=0, free_files=0)) == ["space"]


def test_inodes_run_out_while_blocks_are_free(monkeypatch):
    readings = file_system(monkeypatch, free_files=0)
    assert readings["inodes"].value == readings["inodes"].limit == 100
    assert readings["space"].value < readings["space"].limit


def test_real_file_system_agrees_with_the_standard_library(tmp_path):
    space, usage = FilesystemCollector(tmp_path).collect().readings["space"], shutil.disk_usage(tmp_path)
    assert space.limit == pytest.approx(usage.used + usage.free, rel=0.01)


def test_place_that_stores_no_files_is_an_error(tmp_path):
    with pytest.raises(CollectorError, match="without a size"):
        FilesystemCollector("/proc").collect()
    with pytest.raises(CollectorError, match="mounted"):
        FilesystemCollector(tmp_path / "missing").collect()


def unhurried():
    """A table on whose clock a day passes between any two calls, so that no search waits for its turn."""
    days = iter(range(10**9))
    return ProcessTable(ProcfsProbe(), lambda: 86_400.0 * next(days))


def grow(file, mebibytes):
    file.write(os.urandom(mebibytes * MIB))
    os.fsync(file)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "counted"),
    [("logs", True), ("logs/app.log", True), ("l*/*.log", True), ("**/*.log", True), ("*.log", False)],
)
def test_deleted_log_counts_while_it_is_open(tmp_path, pattern, counted):
    (tmp_path / "logs").mkdir()
    with (tmp_path / "logs/app.log").open("wb", buffering=0) as log:
        Path(log.name).unlink()
        collector = SizeCollector(tmp_path / pattern, table=unhurried())
        for held in (2, 4):
            grow(log, 2)
            assert collector.collect().readings["size"].value // MIB == held * counted
        found = collector.diagnose("size")
        assert (found.parts[0].pid, found.restart_frees) == (os.getpid(), True) if counted else not found
    (tmp_path / "logs/app.log").touch()
    assert collector.collect().readings["size"].value < MIB


def disk(folder, monkeypatch):
    """A collector that sees only this process, and a function that samples it at a given use in MiB."""
    host = Host(folder / "host")
    host.process(50, command="writer")
    (host.proc / "50/fd").unlink()
    (host.proc / "50/fd").symlink_to(f"/proc/{os.getpid()}/fd")
    collector = FilesystemCollector(folder, table=host.table)

    def space(used):
        status = os.statvfs_result((MIB, MIB, 1000, 1000 - used, 1000 - used, 0, 0, 0, 0, 255))
        monkeypatch.setattr(os, "statvfs", lambda path: status)
        return host.look(collector, after=3600).readings["space"]

    return collector, space


def test_restart_frees_a_disk_that_fills_with_a_deleted_log_and_the_holder_is_named(tmp_path, monkeypatch):
    collector, space = disk(tmp_path, monkeypatch)
    assert not space(100).restart_frees
    with (tmp_path / "app.log").open("wb", buffering=0) as log:
        Path(log.name).unlink()
        grow(log, 8)
        assert space(108).restart_frees
        found = collector.diagnose("space")
        assert f"writer (pid 50) holds the deleted file {log.name} open" in found.summary
        assert (found.parts[0].amount // MIB, found.restart_frees) == (8, True)
        assert not space(200).restart_frees
        assert "something else is growing" in collector.diagnose("space").summary
    assert not space(192).restart_frees


def test_level_disk_costs_no_search_of_descriptors(tmp_path, monkeypatch):
    _, space = disk(tmp_path, monkeypatch)
    space(100)
    monkeypatch.setattr(os, "listdir", lambda path: pytest.fail(f"{path} was listed"))
    assert space(100).value == space(99).value + MIB


def test_tmpfs_that_is_larger_than_memory_ends_where_memory_and_swap_do(tmp_path, monkeypatch):
    host, device = Host(tmp_path), tmp_path.stat().st_dev
    mount = f"9 1 {os.major(device)}:{os.minor(device)} / {tmp_path} rw - tmpfs tmpfs rw"
    sizes = {"MemTotal:": f"{16 * MIB} kB", "MemAvailable:": f"{2 * MIB} kB", "SwapFree:": f"{MIB} kB"}
    write(host.proc, {"self/mountinfo": mount, "meminfo": sizes})
    monkeypatch.setattr(os, "statvfs", lambda path: os.statvfs_result((GIB, GIB, 8, 7, 7, 0, 0, 0, 0, 255)))
    space = FilesystemCollector(tmp_path, table=host.table).collect().readings["space"]
    assert (space.value, space.limit) == (GIB, 4 * GIB)
