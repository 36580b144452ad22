"""Samples from scripted collectors, and a target's status after them."""

import signal
import threading
import time

import pytest

from advisor.config.target import Target
from advisor.core.advice import Advice
from advisor.core.cycle import Cycle
from advisor.core.snapshot import AGE, IndexStatus
from advisor.daemon.advising import Result
from advisor.daemon.clock import Clock, uptime
from advisor.daemon.findings import Findings
from advisor.daemon.sampler import Sampler
from advisor.daemon.sources import Together
from advisor.daemon.target_status import MaxAges, status_of
from advisor.daemon.watch import Watch
from collectors.base import OOM_CAUSE, WORKER_KEY, CollectorError, Ending, Observation, Reading, Run
from tests.support.programs import eventually

DOWN = Observation(down="It has ended.")
AGING = Advice(verdict="aging", reason="", level=1, limit=100, growth_per_second=1, restart_in_seconds=50)


class Script:
    """Each step is an observation, an error to raise or an event to wait for."""

    indices = ("memory",)

    def __init__(self, *steps):
        self.steps = iter(steps)

    def collect(self):
        step = next(self.steps)
        if isinstance(step, Exception):
            raise step
        return (step.wait() and at(1)) if isinstance(step, threading.Event) else step


def at(level, life="a", **more):
    return Observation({"memory": Reading(level, limit=100)}, run=Run(life, time.time() - 5), **more)


def watch_of(*steps, name="web", **settings):
    return Watch(name, Target(host=True, **settings), Script(*steps), Clock())


def status_after(*steps, later=0.0, **findings):
    watch = watch_of(*steps)
    for _ in steps:
        watch.sample()
    now = time.time()
    findings = {
        "life": "a",
        "sampled": now,
        "indices": {"memory": IndexStatus("memory", advice=AGING, as_of=now)},
    } | findings
    result = Result(watch, Findings(**findings), uptime())
    return status_of(watch, result, Clock(), uptime() + later, MaxAges(collector=5, sample=60, advice=900))


@pytest.mark.parametrize(
    ("steps", "outcomes"),
    [
        ([at(97), at(98), DOWN], ["crash"]),
        ([at(70), at(85), at(3, "b")], ["crash"]),
        ([at(98), CollectorError("No answer."), at(3, "b")], ["crash"]),
        ([at(89), at(90), DOWN], []),
        ([at(5), at(60), DOWN], []),
        ([at(99), at(3, "b", endings=[Ending("a", 0, "restart")])], ["restart"]),
    ],
    ids=["at the limit", "one step from it", "after a failed sample", "slowly", "one leap", "told otherwise"],
)
def test_only_an_end_at_the_limit_is_a_crash(steps, outcomes):
    watch = watch_of(*steps)
    *_, last = (watch.sample() for _ in steps)
    assert [ending.outcome for ending in last.observation.endings] == outcomes


def test_a_configured_limit_replaces_the_one_that_was_found():
    reading = watch_of(at(1), limits={"memory": "1KiB"}).sample().observation.readings["memory"]
    assert (reading.limit, reading.limit_source) == (1024, "set in the config")


def test_a_bug_in_a_collector_is_logged_once_and_its_text_is_not_shown(caplog):
    watch = watch_of(KeyError("hunter2"), KeyError("hunter2"), at(1))
    errors = [watch.sample().error for _ in range(3)]
    assert [bool(error) for error in errors] == [True, True, False]
    assert "hunter2" not in errors[0]
    assert len(caplog.records) == 1


def test_a_second_source_that_fails_costs_only_its_own_index():
    second = Script(CollectorError("No answer."))
    second.indices = ("value",)
    seen = Together([Script(at(1)), second]).collect()
    assert (list(seen.readings), seen.unavailable, seen.run.key) == (["memory"], {"value": "No answer."}, "a")


def test_a_sweep_passes_a_hung_collector_and_does_not_call_it_again():
    release, sampler = threading.Event(), Sampler()
    watches = [watch_of(release, name="hung"), watch_of(at(1), at(2))]
    for _ in range(2):
        sampler.sweep(watches)
        assert [sample.target for sample in eventually(sampler.drain)] == ["web"]
    release.set()
    assert [(sample.target, sample.error) for sample in eventually(sampler.drain)] == [("hung", "")]


def test_advice_stays_through_a_failed_sample_and_then_goes_stale():
    fresh, old = (status_after(at(1), CollectorError("No answer."), later=later) for later in (30, 90))
    assert (fresh.stale, old.stale) == (False, True)
    assert (old.indices[0].advice, old.all_problems()) == (AGING, ["No answer."])


def test_advice_from_old_samples_is_stale_although_sampling_goes_on():
    assert status_after(at(1), sampled=time.time() - 1000).stale


def test_advice_ends_with_its_life():
    assert [index.advice for index in status_after(at(1), DOWN).indices] == [None]
    (index,) = status_after(at(1), at(1, "b")).indices
    assert (index.advice.verdict, index.deadline) == ("learning", None)


def test_the_age_that_past_lives_call_for_carries_over_to_the_next():
    by_age = IndexStatus(AGE, advice=AGING, cycle=Cycle(started=0, age=600, restart_at=600))
    status = status_after(at(1), at(1, "b"), indices={AGE: by_age})
    assert [index.deadline for index in status.indices] == [None, pytest.approx(status.started + 600)]
    assert status.started == pytest.approx(time.time() - 5, abs=2)


@pytest.mark.parametrize(("index", "outcomes"), [("heap", ["crash"]), ("memory", [])])
def test_a_runtime_dies_before_its_heap_is_full(index, outcomes):
    level = Observation({index: Reading(88, "bytes", 100)}, run=Run("a", 0))
    watch = watch_of(level, level, DOWN)
    *_, last = (watch.sample() for _ in range(3))
    assert [ending.outcome for ending in last.observation.endings] == outcomes


def killed(number, cause=""):
    return Observation(
        down="It has ended.", endings=[Ending("a", time.time(), "crash", cause, signal=number)]
    )


def test_a_crash_at_the_limit_names_both_the_signal_and_the_limit():
    watch = watch_of(at(99), killed(signal.SIGABRT, "killed by SIGABRT"))
    watch.sample(), watch.sample()
    assert [end.cause for end in watch.ends] == ["killed by SIGABRT after memory reached its limit of 100"]


@pytest.mark.parametrize(
    ("asked_at", "steps", "outcome"),
    [
        (98, [at(98.1), DOWN], "restart"),
        (120, [at(125), DOWN], "restart"),
        (98, [at(99), at(100), DOWN], "crash"),
        (90, [at(90), killed(signal.SIGKILL)], "restart"),
        (90, [at(90), killed(signal.SIGKILL, OOM_CAUSE)], "crash"),
        (90, [at(90), killed(signal.SIGSEGV)], "crash"),
    ],
    ids=["near the limit", "limit not enforced", "ran on to it", "needed a kill", "out of memory", "a fault"],
)
def test_an_end_after_a_request_to_stop_is_planned_unless_the_service_ran_out(asked_at, steps, outcome):
    watch = watch_of(at(asked_at), *steps)
    watch.sample()
    watch.expect_end("a")
    *_, last = (watch.sample() for _ in steps)
    assert [ending.outcome for ending in (*last.observation.endings, *watch.ends)] == [outcome] * 2


def test_an_end_is_noted_once_and_not_if_it_came_before_the_daemon():
    now = time.time()
    endings = [Ending(f"{WORKER_KEY}1", now + 60, "crash"), Ending("earlier", now - 60, "crash", started=0)]
    watch = watch_of(at(1, endings=endings), at(1, endings=endings))
    watch.sample(), watch.sample()
    assert list(watch.ends) == endings[:1]


def test_a_limit_that_the_advice_has_learnt_is_shown_with_the_latest_reading():
    learnt = IndexStatus("memory", Reading(1, limit=60, limit_source="the last crash"), advice=AGING)
    (index,) = status_after(at(30), indices={"memory": learnt}, limits={"memory": 100}).indices
    assert index.reading == Reading(30, limit=60, limit_source="the last crash")
