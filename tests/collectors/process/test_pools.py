"""A parent with workers that leak, crash or are recycled, on a made-up host."""

import errno
import signal
from itertools import count

import pytest

from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPid
from collectors.process.track import Track
from tests.support.sizes import MIB

FRESH, LIMIT = 100, 200


class Pool:
    """Sizes are MiB of address space, under an rlimit. The parent is process 50."""

    def __init__(self, host, sizes):
        self.host, self._pids = host, count(51)
        self.sizes, self._starts = {50: FRESH}, {50: 100}
        self.collector = ProcessCollector(ByPid(50), table=host.table)
        self.endings = []
        for size in sizes:
            self.fork(size)

    def fork(self, size=None):
        pid = next(self._pids)
        self.sizes[pid], self._starts[pid] = size or self.sizes[50], 100

    def sample(self, growth=(), replaced_at=LIMIT):
        """Each worker grows by its entry in `growth`, or by that number."""
        for pid in list(self.sizes):
            self.sizes[pid] += growth * (pid != 50) if isinstance(growth, int) else dict(growth).get(pid, 0)
            if pid != 50 and self.sizes[pid] >= replaced_at:
                del self.sizes[pid]
                self.host.end(pid)
                self.fork()
        for pid, size in self.sizes.items():
            held = {"size": size * MIB, "anon": (size - 90) * MIB, "rlimits": {"address space": LIMIT * MIB}}
            self.host.process(pid, parent=1 if pid == 50 else 50, start=self._starts[pid], **held)
        seen = self.host.look(self.collector)
        self.endings += seen.endings
        return seen


def test_small_worker_that_leaks_is_judged_by_itself_beside_a_large_one_that_does_not(host):
    pool = Pool(host, [100, 160, 100])
    for _ in range(12):
        readings = pool.sample({53: 2}).readings
    for index in ("address_space", "process_memory"):
        assert readings[index].worker == 53
    assert list(readings["address_space"].samples.values) == [size * MIB for size in range(102, 126, 2)]
    assert readings["memory"].value == (10 + 10 + 70 + 34) * MIB
    assert "(pid 53)" in pool.collector.diagnose("memory").summary


def test_stored_history_serves_while_the_same_workers_run(host):
    pool = Pool(host, [100, 101])
    for _ in range(12):
        reading = pool.sample(2).readings["address_space"]
        assert (reading.worker, reading.samples) == (52, None)


def test_each_worker_that_dies_at_its_limit_is_a_crash_and_the_life_goes_on(host):
    pool = Pool(host, [100, 125, 150, 175])
    lives = {pool.sample(5).run for _ in range(40)}
    assert len(lives) == 1
    assert [(one.of_worker, one.outcome) for one in pool.endings] == [(True, "crash")] * 8
    assert pool.endings[0].cause == "worker 54: address_space reached its limit"
    samples = pool.sample(5).readings["address_space"].samples
    (restart,), (crash,) = samples.restarts[-1:], samples.crashes[-1:]
    own = [value / MIB for time, value in zip(samples.times, samples.values, strict=True) if time >= restart]
    assert own == list(range(100, 185, 5))
    assert list(samples.times) == sorted(samples.times)
    assert crash < restart


def test_workers_that_are_recycled_in_time_are_no_crash_and_the_parent_is_watched(host):
    pool = Pool(host, [100, 112, 125, 137])
    for _ in range(30):
        reading = pool.sample(5, replaced_at=150).readings["address_space"]
    assert not pool.endings
    assert (reading.worker, set(reading.samples.values)) == (50, {FRESH * MIB})
    assert (reading.limit - reading.value) / MIB == pytest.approx(LIMIT - 147)


def test_parent_that_leaks_is_followed_though_each_worker_starts_larger_than_the_last(host):
    pool = Pool(host, [100, 105])
    for _ in range(15):
        pool.sample(2, replaced_at=110)
    pool.sizes[50] = 130
    pool.sample(replaced_at=0)
    for _ in range(10):
        reading = pool.sample(2, replaced_at=140).readings["address_space"]
        assert (reading.worker, reading.value) == (50, 130 * MIB)
    assert (reading.limit / MIB, pool.endings) == (pytest.approx(LIMIT - 8), [])


def test_worker_that_outgrows_those_that_were_recycled_is_judged_again(host):
    pool = Pool(host, [100, 125])
    for _ in range(30):
        pool.sample(5, replaced_at=150)
    for _ in range(8):
        reading = pool.sample(5).readings["address_space"]
    assert reading.value == max(pool.sizes.values()) * MIB
    assert reading.samples.values[0] == FRESH * MIB


def test_one_reload_of_all_workers_is_not_recycling(host):
    pool = Pool(host, [100, 100, 100])
    for _ in range(14):
        reading = pool.sample(5, replaced_at=150).readings["address_space"]
    assert not pool.endings
    assert reading.value == 120 * MIB


@pytest.mark.parametrize(
    ("command", "status", "causes"),
    [
        ("app", signal.SIGSEGV, ["worker 51: killed by SIGSEGV"]),
        ("app", signal.SIGTERM, []),
        ("app", 1 << 8, []),
        ("convert", signal.SIGSEGV, []),
    ],
)
def test_far_from_any_limit_only_a_workers_fault_is_a_crash(host, command, status, causes):
    host.process(50)
    host.process(51, parent=50, command=command)
    collector = ProcessCollector(ByPid(50), table=host.table)
    host.look(collector)
    host.process(51, parent=50, command=command, state="Z", status=status)
    assert [ending.cause for _ in range(2) for ending in host.look(collector).endings] == causes


def test_oom_kill_is_put_down_to_the_largest_worker_that_has_gone(host):
    pool = Pool(host, [110, 130, 120])
    pool.sample()
    host.count_oom_kills(1)
    pool.sample(replaced_at=115)
    assert [ending.cause for ending in pool.endings] == ["worker 52: killed for want of memory"]


def test_job_that_grows_far_from_any_limit_is_not_taken_for_a_leaking_worker(host):
    host.process(50, descriptors=20)
    collector = ProcessCollector(ByPid(50), table=host.table)
    for _ in range(10):
        host.look(collector, after=3600)
    for step in range(12):
        host.process(51, parent=50, command="rsync", descriptors=3 + 30 * step)
        descriptors = host.look(collector).readings["descriptors"]
        assert (descriptors.value, descriptors.samples) == (20, None)
    host.process(51, parent=50, command="rsync", descriptors=600)
    descriptors = host.look(collector).readings["descriptors"]
    assert (descriptors.worker, len(descriptors.samples.values)) == (51, 13)


def test_fault_at_the_top_of_a_workers_growth_is_in_its_successors_history(host):
    host.process(50, anon=MIB)
    collector = ProcessCollector(ByPid(50), table=host.table)
    for pid in (51, 52):
        for step in range(1, 11):
            host.process(pid, parent=50, anon=10 * step * MIB)
            host.process(60, parent=50, anon=MIB)
            seen = host.look(collector)
        host.process(pid, parent=50, state="Z", status=signal.SIGABRT)
    samples = seen.readings["process_memory"].samples
    assert (list(samples.values), len(samples.crashes)) == ([10 * step * MIB for step in range(1, 11)] * 2, 1)


def test_sample_that_fails_halfway_loses_no_worker(host, monkeypatch):
    pool = Pool(host, [110, 130, 120])
    pool.sample()
    read = host.table.probe.descriptors

    def short_of_descriptors(pid):
        if pid == 52:
            raise OSError(errno.EMFILE, "Too many open files")
        return read(pid)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="Too many"):
        patch.setattr(host.table.probe, "descriptors", short_of_descriptors)
        pool.sample(5)
    seen = pool.sample()
    assert (sorted(seen.pids), seen.readings["address_space"].value) == ([50, 51, 52, 53], 135 * MIB)
    assert not pool.endings


@pytest.mark.parametrize(("sizes", "bounded"), [([180], True), ([180, 91], False)])
def test_own_limit_bounds_the_sum_for_an_only_child_but_not_for_one_worker_of_several(host, sizes, bounded):
    memory = Pool(host, sizes).sample().readings["memory"]
    assert (memory.limit - memory.value == 20 * MIB) is bounded


@pytest.mark.parametrize("parent", ["app", "supervisor"])
def test_only_worker_that_aborts_and_is_replaced_is_judged_with_its_crashes(host, parent):
    host.process(50, command=parent, anon=MIB)
    collector = ProcessCollector(ByPid(50), table=host.table)
    for pid in (51, 52, 53):
        for step in range(1, 11):
            host.process(pid, parent=50, anon=10 * step * MIB)
            readings = host.look(collector).readings
        assert ("process_memory" in readings) is (parent == "app" or pid > 51)
        host.process(pid, parent=50, state="Z", status=signal.SIGABRT)
    reading = readings["process_memory"]
    assert (reading.worker, len(reading.samples.crashes), len(reading.samples.values)) == (53, 2, 30)


def test_track_spans_a_long_life_in_a_bounded_space():
    track = Track(0, 0)
    for second in range(1, 10_001):
        track.add(second, 2 * second)
    times, values = track.samples(offset=0)
    assert 128 <= len(times) <= 257
    assert (times[0], times[-1], list(values)) == (0, 10_000, [2 * time for time in times])
    assert track.time_to(30_000) == pytest.approx(5000)
