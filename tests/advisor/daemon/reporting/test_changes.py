import signal
import threading
import time

import pytest

from advisor.config.target import Target
from advisor.core.acting import ActingStatus
from advisor.core.advice import Advice
from advisor.core.snapshot import IndexStatus, Plan, TargetStatus
from advisor.daemon.clock import Clock
from advisor.daemon.diagnoses import Diagnoses
from advisor.daemon.reporting.changes import Changes
from advisor.daemon.reporting.ends import Ends, FleetCrashes
from advisor.daemon.watch import Watch
from advisor.store import Action, Scrape
from collectors.base import Diagnosis, Ending, Observation, Reading, Run
from tests.support.programs import eventually


def status(verdict="aging", *, due=False, held="", life="a", **more):
    advice = Advice(verdict=verdict, reason="It grows.", level=1, limit=2, growth_per_second=1)
    return TargetStatus(
        name="web",
        indices=[IndexStatus("memory", Reading(1), advice=advice)],
        plan=Plan(0, 0, "risk", "memory") if due else None,
        due=due,
        life=life,
        acting=ActingStatus(held=held),
        **{"advised": 1} | more,
    )


def told(store, *statuses):
    """What one run of the daemon announces of these, a minute apart. Three minutes settle a change."""
    events = []
    changes = Changes(store, "announced", events.append)
    changes.settle = 180
    for minute, each in enumerate(statuses):
        changes.update([each], 60 * minute)
    return [event.kind for event in events]


def test_each_change_is_announced_once(store):
    rounds = [
        status("learning"),
        status("stable"),
        status(),
        status(due=True),
        status(due=True, held="window"),
    ]
    assert told(store, *(each for each in rounds for _ in range(5))) == ["aging", "due", "held"]


def test_a_new_daemon_repeats_nothing_but_a_new_life_is_news(store):
    assert told(store, status(due=True)) == ["aging", "due"]
    assert told(store, *[status("learning", advised=None, life="")] * 5, status(due=True)) == []
    assert told(store, status(life="b")) == ["aging"]


def test_a_verdict_that_flickers_is_announced_once(store):
    assert told(store, *[status(due=True), status("stable"), status("learning")] * 4) == ["aging", "due"]


def test_a_lasting_recovery_is_announced_and_so_is_a_relapse(store):
    assert told(store, status(), *[status("stable")] * 9, status()) == ["aging", "cleared", "aging"]


def test_stale_advice_is_no_news(store):
    assert told(store, status(due=True, stale=True)) == []


def test_a_target_that_is_gone_is_forgotten(store):
    told(store, status())
    changes = Changes(store, "announced", print)
    for now in (0, 7200):
        changes.update([], now)
    assert store.state("announced") == {}


def test_a_crash_in_a_fleet_is_announced_once_and_those_of_the_past_never():
    events = []
    crashes = FleetCrashes(events.append, now=100)
    for count, started in ((2, 50), (2, 50), (3, 150), (3, 150), (2, 150)):
        crashes.update([status(lives={"crash": count}, started=started)])
    assert [event.kind for event in events] == ["crash"]


class Collector:
    indices = ("memory",)

    def __init__(self):
        self.next = Observation({"memory": Reading(99, limit=100)}, run=Run("a", time.time() - 60))
        self.asked, self.answers = [], threading.Event()

    def collect(self):
        return self.next

    def diagnose(self, index):
        self.asked.append(index)
        self.answers.wait()
        return Diagnosis("Sockets leak.")


@pytest.fixture
def watch():
    return Watch("web", Target(host=True), Collector(), Clock())


def sample(watch, store, observation=None):
    watch.collector.next = observation or watch.collector.next
    store.add([Scrape("web", time.time(), watch.sample().observation)])


def test_a_crash_is_announced_once_with_its_signal_and_nothing_else_is_logged(store, watch, caplog):
    events = []
    ends = Ends(store, events.append, lambda _: False)
    sample(watch, store)
    ending = Ending("a", time.time(), "crash", "killed by SIGABRT", signal=signal.SIGABRT)
    for _ in range(3):
        sample(watch, store, Observation(down="No process matches.", endings=[ending]))
        ends.update([watch])
    (event,) = events
    assert (event.kind, event.details["signal"]) == ("crash", "SIGABRT")
    assert "killed by SIGABRT" in event.message
    assert caplog.text == ""


@pytest.mark.parametrize(("result", "kind"), [("done", "ended"), ("timeout", "crash")])
def test_an_end_at_the_limit_during_a_restart_waits_for_the_command_s_result(store, watch, result, kind):
    events, restarting = [], ["web"]
    ends = Ends(store, events.append, restarting.__contains__)
    sample(watch, store)
    began = time.time()
    sample(watch, store, Observation(down="Gone."))
    ends.update([watch])
    assert events == []
    store.save_action(Action(target=restarting.pop(), time=began, finished=time.time(), result=result))
    ends.update([watch])
    assert [event.kind for event in events] == [kind]


def test_only_an_aging_index_is_diagnosed_once_a_round_and_nobody_waits_for_it(watch):
    diagnoses, watches = Diagnoses(), {"web": watch}
    diagnoses.refresh([status("stable")], watches)
    assert not diagnoses.is_awaited("web")
    for _ in range(2):
        diagnoses.refresh([status()], watches)
    assert diagnoses.is_awaited("web")
    watch.collector.answers.set()
    eventually(lambda: not diagnoses.is_awaited("web"))
    diagnoses.refresh([status()], watches)
    assert watch.collector.asked == ["memory"]
    for life, reason in (("a", "It grows. Sockets leak."), ("b", "It grows.")):
        diagnoses.add_to(shown := status(life=life))
        assert shown.indices[0].advice.reason == reason
