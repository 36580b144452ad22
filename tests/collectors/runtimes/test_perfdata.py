"""The hsperfdata file is another user's input."""

import contextlib
import os
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from collectors.base import Reading
from collectors.runtimes.jvm import Jvm
from collectors.runtimes.perfdata import MAX_BYTES, Layout, PerfDataError
from collectors.runtimes.perffile import PerfFile
from tests.support.sizes import GIB, MIB

PROC = f"/proc/{os.getpid()}"
G1 = {
    "java.rt.vmArgs": "-Xmx1g -XX:MaxMetaspaceSize=1g -XX:MaxMetaspaceSize=64m",
    "sun.gc.collector.0.name": "G1 young collection pauses",
    "sun.gc.collector.0.invocations": 7,
    "sun.gc.collector.1.invocations": 0,
    "sun.gc.generation.0.maxCapacity": GIB,
    "sun.gc.generation.0.space.0.used": 300 * MIB,
    "sun.gc.generation.0.space.1.used": 0,
    "sun.gc.generation.0.space.2.used": 10 * MIB,
    "sun.gc.generation.1.maxCapacity": GIB,
    "sun.gc.generation.1.space.0.used": 200 * MIB,
    "sun.gc.metaspace.capacity": 40 * MIB,
    "sun.gc.compressedclassspace.capacity": 4 * MIB,
    "sun.gc.compressedclassspace.maxCapacity": GIB,
}


def perfdata(counters, order="<", accessible=1):
    """The structures PerfDataPrologue and PerfDataEntry of perfMemory.hpp."""
    body = b""
    for name, value in counters.items():
        label = name.encode() + b"\0"
        label += bytes(-(20 + len(label)) % 8)
        is_text = isinstance(value, str)
        data = value.encode() + b"\0" if is_text else struct.pack(f"{order}q", value)
        sizes = 20 + len(label) + len(data), 20, len(data) if is_text else 0
        body += (
            struct.pack(f"{order}iiic3xi", *sizes, b"B" if is_text else b"J", 20 + len(label)) + label + data
        )
    head = b"\xca\xfe\xc0\xc0" + bytes([order == "<", 2, 0, accessible])
    return head + struct.pack(f"{order}iiqii", 32 + len(body), 0, 0, 32, len(counters)) + body


def read(path, samples=1):
    jvm = Jvm(PROC, str(path), lambda: 0.0)
    for _ in range(samples):
        jvm.amend((readings := {"memory": Reading(1)}), {})
    jvm.crash_cause()
    return readings


@pytest.mark.parametrize("order", "<>")
def test_counters_are_read_in_either_byte_order(tmp_path, order):
    (tmp_path / "1").write_bytes(perfdata(G1, order))
    readings = read(tmp_path / "1")
    assert (readings["heap"].value, readings["heap"].limit) == (210 * MIB, 0.95 * GIB)
    assert (readings["metaspace"].value, readings["metaspace"].limit) == (40 * MIB, 64 * MIB)


def test_metaspace_without_a_flag_ends_when_the_class_space_is_full(tmp_path):
    (tmp_path / "1").write_bytes(perfdata(G1 | {"java.rt.vmArgs": ""}))
    assert read(tmp_path / "1")["metaspace"].limit == 10 * GIB


@pytest.mark.parametrize("content", [b"", bytes(32768), perfdata(G1, accessible=0)])
def test_jvm_that_is_starting_has_no_indices_and_no_fault(tmp_path, content):
    (tmp_path / "1").write_bytes(content)
    assert read(tmp_path / "1") == {"memory": Reading(1)}


@pytest.mark.slow
@settings(max_examples=300)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, len(perfdata(G1))), st.binary(min_size=1, max_size=4)), max_size=6
    ),
    length=st.none() | st.integers(0, len(perfdata(G1))),
)
def test_damaged_bytes_are_read_or_refused(edits, length):
    data = bytearray(perfdata(G1))
    for at, replacement in edits:
        data[at : at + len(replacement)] = replacement
    with contextlib.suppress(PerfDataError):
        layout = Layout(bytes(data[:length]), lambda name: True)
        assert all(0 <= number < 2**63 for number in layout.numbers(bytes(data[:length])).values())


@given(
    st.dictionaries(
        st.sampled_from(sorted(G1)),
        st.sampled_from(
            [0, 1, -1, 2**63 - 1, -(2**63), "", "MaxMetaspaceSize=" + "9" * 19 + "t", "9" * 5000]
        ),
    )
)
def test_absurd_counters_give_sane_readings_or_a_doubt(tmp_path_factory, counters):
    (path := tmp_path_factory.getbasetemp() / "absurd").write_bytes(perfdata(G1 | counters))
    readings = read(path, samples=2)
    assert ("heap" in readings) != bool(readings["memory"].limit_doubt)
    assert all(one.value >= 0 and (one.limit is None or one.limit > 0) for one in readings.values())


@pytest.mark.parametrize("entry_length", [0, -20, 2**31 - 1])
def test_endless_list_of_entries_is_refused(entry_length):
    data = bytearray(perfdata(G1))
    struct.pack_into("<ii", data, 28, 2**31 - 1, entry_length)
    with pytest.raises(PerfDataError):
        Layout(bytes(data), lambda name: True)


def test_only_the_start_of_a_huge_file_is_read(tmp_path, monkeypatch):
    (tmp_path / "1").write_bytes(perfdata(G1))
    os.truncate(tmp_path / "1", 100 * GIB)
    sizes, pread = [], os.pread
    monkeypatch.setattr(os, "pread", lambda file, size, at: sizes.append(size) or pread(file, size, at))
    assert "heap" in read(tmp_path / "1")
    assert max(sizes) == MAX_BYTES


def test_file_that_is_truncated_later_is_refused(tmp_path):
    (tmp_path / "1").write_bytes(perfdata(G1))
    file = PerfFile(PROC, str(tmp_path / "1"), lambda name: True)
    file.read()
    os.truncate(tmp_path / "1", 40)
    with pytest.raises(PerfDataError, match="cut short"):
        file.read()


@pytest.mark.parametrize("path", ["link", "linked-folder/1", "pipe", "folder"])
def test_nothing_but_a_plain_file_is_opened(tmp_path, path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/1").write_bytes(perfdata(G1))
    (tmp_path / "link").symlink_to(tmp_path / "folder/1")
    (tmp_path / "linked-folder").symlink_to(tmp_path / "folder")
    os.mkfifo(tmp_path / "pipe")
    readings = read(tmp_path / path)
    assert list(readings) == ["memory"]
    assert "cannot be read" in readings["memory"].limit_doubt


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_file_of_another_user_than_the_jvms_is_not_read(tmp_path):
    (tmp_path / "1").write_bytes(perfdata(G1))
    os.chown(tmp_path / "1", 12345, 12345)
    assert "the JVM's user" in read(tmp_path / "1")["memory"].limit_doubt
