import os
import shutil
import subprocess

import pytest

from collectors.base import CollectorError
from collectors.filesystem import FilesystemCollector
from collectors.size import SizeCollector
from tests.support.sizes import MIB


def size(pattern):
    return SizeCollector(pattern).collect().readings["size"]


def fill(path, mebibytes):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.write(os.urandom(mebibytes * MIB))
        os.fsync(file)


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
