"""A fleet that runs a command: a real store, real commands and made-up advice, on a clock of our own."""

import itertools

import pytest
from pydantic import ValidationError

from advisor.acting.pauses import Pause, pause, resume
from advisor.config.fleet_action import FleetAction
from advisor.config.schema import Config
from advisor.core.advice import Advice
from advisor.core.snapshot import FleetStatus, IndexStatus, Plan, TargetStatus
from advisor.core.wording import DAY, HOUR, MINUTE
from advisor.daemon.fleet_acting import FleetActing
from advisor.store import Store
from collectors.base import Reading
from collectors.prometheus.identity import workload_of
from tests.support.programs import eventually

START = 1_767_225_600.0  # Thursday 1 January 2026, 00:00 UTC
DUE, FRESH = 990, 100
LOOPBACK = {"url": "https://127.0.0.1:1"}


class Fleet:
    """Stands in for the daemon's fleets. The actor is made anew for every step, as by a restart."""

    def __init__(self, folder):
        self.now, self.advice_age, self.refreshes, self.pods = START, 0.0, 0, {}
        self.file = folder / "runs"
        self.file.touch()
        self.store, self.acting = Store.open(str(folder / "advisor.db")), None
        self.configure()

    def configure(self, *, window=(), shards=1, **keys):
        script = 'printf "%s\\n" "$ADVISOR_LABEL_POD" >> "$0"'
        action = {"command": ["sh", "-c", script, str(self.file)], "only": {"namespace": "shop"}} | keys
        fleet = {"name": "k8s", "url": LOOPBACK["url"], "preset": "kubernetes", "window": window}
        self.config = Config.model_validate({"shards": shards, "fleets": [fleet | {"action": action}]})

    def add(self, *pods, level=DUE, age=DAY, namespace="shop", container="app"):
        for pod in pods:
            self.pods[namespace, pod, container] = level, self.now - age

    def replace(self, old, new, level=FRESH):
        del self.pods["shop", old, "app"]
        self.add(new, level=level, age=-1)

    def targets(self, now):
        return [self._target(*key, *state, now - self.advice_age) for key, state in self.pods.items()]

    def statuses(self):
        return [FleetStatus("k8s", len(self.pods), "")]

    def refresh(self):
        self.refreshes += 1

    def step(self, after=0.0, *, anew=True):
        """Returns the pods that the command was run for."""
        self.now += after
        before = self.file.read_text()
        if anew or not self.acting:
            self.acting = FleetActing(self.store, self, lambda: self.now, lambda _: None, self.refresh)
        self.acting.configure(self.config)
        self.acting.step()
        self.held = {
            target.labels["pod"]: target.acting and target.acting.held
            for target in self.acting.targets(self.now)
        }
        eventually(lambda: not self._is_busy() or self.acting.step(), every=0.005)
        return self.file.read_text().removeprefix(before).splitlines()

    def _is_busy(self):
        return any(action.under_way for action in self.store.last_actions().values())

    def _target(self, namespace, pod, container, level, started, advised):
        advice = Advice(verdict="aging", reason="It grows.", level=level, limit=1000, growth_per_second=1)
        return TargetStatus(
            name=f"k8s/{namespace}/{pod}/{container}",
            indices=[IndexStatus("memory", Reading(level, "", 1000), advice=advice, as_of=advised)],
            labels={"fleet": "k8s", "namespace": namespace, "pod": pod, "container": container},
            group=f"k8s/{namespace}/{workload_of(pod)}/{container}",
            windows=self.config.fleets[0].window,
            plan=Plan(START, START, "risk", "memory") if level == DUE else None,
            due=level == DUE,
            advised=advised,
            started=started,
        )


@pytest.fixture
def fleet(tmp_path):
    fleet = Fleet(tmp_path)
    with fleet.store:
        yield fleet


def test_only_a_due_series_that_has_opted_in_is_restarted_and_its_labels_stay_text(fleet):
    odd = "$(id); 'a' -0"
    fleet.add(odd)
    fleet.add("db-0", level=FRESH)
    fleet.add("web-0", namespace="shop-staging")
    assert fleet.step() == [odd]
    assert fleet.held["web-0"] is None


def test_a_workloads_replicas_wait_for_the_successor_and_for_the_spacing(fleet):
    fleet.add("web-bbbbb", "web-ccccc")
    assert fleet.step() == ["web-bbbbb"]
    fleet.replace("web-bbbbb", "web-ddddd")
    assert fleet.step(MINUTE) == []
    assert fleet.held["web-ccccc"] == "group"
    assert fleet.step(5 * MINUTE) == ["web-ccccc"]


def test_a_replica_that_is_not_back_holds_the_rest_and_in_the_end_halts_them(fleet):
    fleet.add("web-bbbbb", "web-ccccc")
    fleet.step()
    del fleet.pods["shop", "web-bbbbb", "app"]
    assert (fleet.step(10 * MINUTE), fleet.held["web-ccccc"]) == ([], "group")
    assert (fleet.step(10 * MINUTE), fleet.held["web-ccccc"]) == ([], "halted")


def test_two_due_containers_of_one_pod_get_one_restart(fleet):
    fleet.add("web-0")
    fleet.add("web-0", container="proxy")
    assert fleet.step() == ["web-0"]


def test_a_successor_that_is_no_lower_halts_its_workload_alone_until_it_is_resumed(fleet):
    fleet.add("web-bbbbb", "web-ccccc")
    fleet.step()
    fleet.replace("web-bbbbb", "web-ddddd", level=DUE - 1)
    fleet.add("web-ddddd", level=FRESH, age=-1, container="proxy")
    fleet.add("api-0")
    assert fleet.step(HOUR, anew=False) == ["api-0"]
    (totals,) = (status.acting for status in fleet.acting.statuses())
    assert (totals.halted, totals.counts["done"]) == (True, 2)
    assert totals.why.endswith("`advisor resume k8s/shop/web`.")
    resume(fleet.store, "k8s/shop/web", fleet.now)
    assert fleet.step(1) == ["web-ccccc"]


def test_a_restart_is_not_judged_while_prometheus_is_silent(fleet):
    fleet.add("web-0")
    fleet.step()
    fleet.advice_age = DAY
    fleet.step(DAY)
    assert fleet.store.actions()[0].helped is None


def test_max_per_day_holds_for_a_pod_that_comes_back_under_new_names(fleet):
    fleet.add("web-bbbbb")
    names, runs = [f"web-{letter * 5}" for letter in "bcdfg"], []
    for old, new in itertools.pairwise(names):
        fleet.add(old, age=HOUR)
        if run := fleet.step(HOUR):
            fleet.replace(old, new)
            fleet.step(MINUTE)
        runs += run
    assert (runs, fleet.held["web-fffff"]) == (names[:3], "max_per_day")


@pytest.mark.parametrize(
    ("keys", "count", "guard"),
    [
        ({}, 3, "max_at_once"),
        ({"max_at_once": 9, "max_per_hour": 4}, 4, "max_per_hour"),
        ({"max_at_once": 4, "shards": 2}, 2, "max_at_once"),
    ],
)
def test_the_whole_fleet_has_caps(fleet, keys, count, guard):
    fleet.configure(**keys)
    fleet.add(*(f"{name}-0" for name in "abcdef"))
    assert len(fleet.step()) == count
    assert (fleet.step(MINUTE), fleet.held["f-0"]) == ([], guard)


@pytest.mark.parametrize("scope", ["", "k8s", "k8s/shop", "k8s/shop/web", "k8s/shop/web-0"])
def test_a_pause_covers_the_fleet_a_namespace_a_workload_or_a_pod(fleet, scope):
    fleet.add("web-0")
    pause(fleet.store, scope, Pause(until=START + HOUR))
    assert (fleet.step(), fleet.held["web-0"]) == ([], "paused")
    assert fleet.step(HOUR) == ["web-0"]


def test_a_window_min_uptime_and_a_dry_run_apply(fleet):
    fleet.configure(window="02:00-04:00", min_uptime="3h", dry_run=True)
    fleet.add("web-0", age=2.5 * HOUR)
    assert (fleet.step(), fleet.held["web-0"]) == ([], "min_uptime")
    assert (fleet.step(HOUR), fleet.held["web-0"]) == ([], "window")
    assert fleet.step(1.5 * HOUR) == []
    assert [action.result for action in fleet.store.actions()] == ["dry_run"]


def test_before_runs_first_with_the_same_labels(fleet):
    fleet.configure(before=["sh", "-c", 'echo "dump $ADVISOR_LABEL_CONTAINER" >> "$0"', str(fleet.file)])
    fleet.add("web-0")
    assert fleet.step() == ["dump app", "web-0"]


@pytest.mark.parametrize(("level", "runs"), [(DUE, ["web-0"]), (FRESH, [])])
def test_old_advice_is_refreshed_first_however_long_that_takes(fleet, level, runs):
    fleet.add("web-0")
    fleet.advice_age = 4 * MINUTE
    assert (fleet.step(), fleet.held["web-0"], fleet.refreshes) == ([], "refreshing", 1)
    fleet.add("web-0", level=level)
    assert fleet.step(4 * MINUTE, anew=False) == runs


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ({}, "either `evict` or `command`"),
        ({"evict": LOOPBACK, "command": ["true"]}, "either `evict` or `command`"),
        ({"command": ["true"]}, "which series opt in"),
        ({"command": ["true"], "only": {"pod": "("}}, "not a regular expression"),
        ({"evict": {}}, "evict.url"),
        ({"evict": {"url": "http://cluster.invalid"}}, "Use https"),
        ({"evict": {"url": "https://ann:hush@127.0.0.1"}}, "address alone"),
    ],
)
def test_a_bad_action_is_refused_with_its_cause(table, fault):
    with pytest.raises(ValidationError, match=fault):
        FleetAction.model_validate(table)
