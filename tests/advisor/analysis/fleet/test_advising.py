import contextlib
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest

from advisor.analysis.fleet import cores
from advisor.analysis.fleet.advising import advise_services
from advisor.analysis.fleet.judging import FleetSettings
from advisor.config.fleets import Fleet
from advisor.core.settings import Settings
from advisor.core.wording import DAY, HOUR
from advisor.daemon.fleet_targets import exported, restored, stored
from collectors.prometheus.measures import from_query
from collectors.prometheus.services import gather
from collectors.prometheus.tracks import Layout, raw_track
from tests.support.fleets import memory, ticks
from tests.support.programs import eventually, running
from tests.support.sizes import GIB, MIB

NOW = 1_800_000_000.0
WEEK = ticks(NOW - 7 * DAY, NOW, 600)
MEASURE = replace(from_query("memory_bytes"), replicas_by=("job",))
SETTINGS = FleetSettings(Settings(warm_up=1800), GIB)


def fleet(*members):
    """Services from (job, times, values), all of which were seen from their start."""
    tracks = {
        (("job", job), ("n", f"{number:03}")): raw_track(np.array([times, values]))
        for number, (job, times, values) in enumerate(members)
    }
    services = sorted(gather(tracks, MEASURE, Layout(NOW, 7 * DAY, 1e6)), key=lambda each: each.labels[1])
    return [replace(service, born=True) for service in services]


def warming(times, name):
    return memory(times, name) + 400 * MIB * (1 - np.exp((times[0] - times) / (6 * HOUR)))


def test_a_young_replica_takes_its_growth_rate_from_an_older_one_and_a_stranger_does_not():
    young = WEEK[-8:], memory(WEEK[-8:], "young", leak=100 * MIB)
    services = fleet(("web", WEEK, memory(WEEK, leak=100 * MIB)), ("web", *young), ("db", *young))
    (_, replica, stranger), _ = advise_services(services, SETTINGS)
    assert replica.first.advice.verdict == "aging"
    assert replica.first.advice.crash_in_seconds == pytest.approx(
        (GIB - 205 * MIB) / (100 * MIB) * DAY, rel=0.15
    )
    assert stranger.first.advice.verdict != "aging"


def test_a_warm_up_that_a_replica_has_been_through_is_no_leak():
    young = WEEK[-24:]
    services = fleet(("web", WEEK, warming(WEEK, "old")), ("web", young, warming(young, "young")))
    assert [row.first.advice.verdict for row in advise_services(services, SETTINGS)[0]] == [
        "stable",
        "stable",
    ]


def test_one_leaking_replica_does_not_make_the_healthy_ones_age():
    members = [("web", WEEK, memory(WEEK, str(number), leak=100 * MIB * (not number))) for number in range(8)]
    rows, _ = advise_services(fleet(*members), SETTINGS)
    assert [row.first.advice.verdict for row in rows] == ["aging", *["stable"] * 7]


@pytest.mark.parametrize("charts", [False, True])
def test_series_of_nonsense_cost_the_others_nothing(charts):
    nonsense = [(WEEK, 1e308 * (-1.0) ** np.arange(WEEK.size)), (WEEK, WEEK * 9e298), (WEEK[-1:], [0.0])]
    services = fleet(("a", WEEK, memory(WEEK, leak=100 * MIB)), *(("b", *each) for each in nonsense))
    rows, _ = advise_services(services, SETTINGS, charts=charts)
    assert len(rows) == 4
    assert rows[0].first.advice.verdict == "aging"


def test_the_analysis_is_told_how_rare_the_windows_are():
    nightly = Fleet(name="f", url="http://127.0.0.1", query="q", window="02:00-03:00 UTC")
    assert nightly.to_settings(NOW).between_windows == 23 * HOUR


def test_settings_that_have_no_meaning_are_still_refused():
    with pytest.raises(ValueError, match="limit must be above 0"):
        FleetSettings(Settings(), -1).check([MEASURE])


def test_leaks_on_one_node_share_its_headroom_but_a_trickle_is_not_restarted_for_them():
    leaks = (300 * MIB, 100 * MIB, 10 * MIB)
    services = fleet(*((f"job{leak}", WEEK, memory(WEEK, str(leak), leak=leak)) for leak in leaks))
    for service in services:
        service.limit, service.shared_with = service.level + 4100 * MIB, (("node", "n1"),)
    fast, slow, trickle = (
        row.first.advice for row in advise_services(services, FleetSettings(Settings()))[0]
    )
    assert (fast.crash_in_seconds, slow.crash_in_seconds) == pytest.approx((10 * DAY, 10 * DAY), rel=0.1)
    assert trickle.limit == services[2].limit


@pytest.mark.slow
def test_two_cores_give_the_same_advice_as_one(monkeypatch):
    monkeypatch.setattr(cores, "_BATCH", 3)
    services = fleet(*((f"job{n % 5}", WEEK, memory(WEEK, str(n), leak=n % 2 * 50 * MIB)) for n in range(40)))
    with cores.spare_cores(10_000) as judge_all:
        assert (
            advise_services(services, SETTINGS, judge_all=judge_all)[0]
            == advise_services(services, SETTINGS)[0]
        )


_SHARING = """
import os, time
from advisor.analysis.fleet.cores import spare_cores
os.sched_getaffinity = lambda _: {0, 1}
with spare_cores(10_000):
    print("ready", flush=True)
    time.sleep(600)
"""


@pytest.mark.slow
def test_the_second_process_ends_when_the_first_is_killed():
    def lives(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    with running([sys.executable, "-c", _SHARING], stdout=subprocess.PIPE) as first:
        assert first.stdout.readline()
        children = psutil.Process(first.pid).children()
        assert children
        first.kill()
        try:
            eventually(lambda: not any(map(lives, children)), seconds=30)
        finally:
            for child in filter(lives, children):
                child.kill()


def test_advice_survives_being_stored():
    (row,), _ = advise_services(fleet(("a", WEEK, memory(WEEK, leak=100 * MIB))), SETTINGS)
    back = restored(json.loads(json.dumps(stored(row))))
    assert (back.name, back.labels, back.started) == (row.name, row.labels, row.started)
    for field in ("name", "reading", "advice", "as_of", "spark"):
        assert getattr(back.first, field) == getattr(row.first, field)


def test_labels_that_clash_with_ours_or_that_old_servers_refuse_are_renamed():
    labels = {"pod": "a", "index": "b", "exported_index": "c", "k8s.node": "d", "__x": "e", "fleet": "f"}
    assert exported(labels) == {
        "pod": "a",
        "exported_index": "b",
        "exported_exported_index": "c",
        "k8s_node": "d",
        "exported___x": "e",
        "exported_fleet": "f",
    }
