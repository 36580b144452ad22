"""Which series are one service, where its lives begin, and which of them crashed."""

from dataclasses import replace

import numpy as np
import pytest

from advisor.core.wording import DAY, HOUR
from collectors.prometheus.identity import Join, group_of, workload_of
from collectors.prometheus.measures import from_query
from collectors.prometheus.presets import PRESETS
from collectors.prometheus.services import Counted, gather
from collectors.prometheus.tracks import Layout, raw_track
from tests.support.fleets import memory, ticks
from tests.support.sizes import MIB

NOW = 1_800_000_000.0
RAW = Layout(NOW, 12 * DAY, detail=1e6)
OWN, KUBERNETES = from_query("memory_bytes"), PRESETS["kubernetes"][0]
POD = {"namespace": "shop", "pod": "web-0", "container": "app"}
TIMES = ticks(NOW - 6 * HOUR, NOW, 30)


def track(times, values):
    return raw_track(np.array(np.broadcast_arrays(times, values)))


def labelled(**labels):
    return tuple(sorted(labels.items()))


def found(measure, *series):
    return gather({labelled(**labels): track(*samples) for labels, *samples in series}, measure, RAW)


@pytest.mark.parametrize("measure", [OWN, KUBERNETES])
@pytest.mark.parametrize(("lingers", "since"), [(300, 300), (300, 3 * HOUR), (2 * HOUR, 3 * HOUR)])
def test_a_killed_container_that_lingers_beside_its_replacement_is_its_earlier_life(measure, lingers, since):
    killed = NOW - since
    old, new = TIMES[killed + lingers >= TIMES], TIMES[killed < TIMES]
    dying = np.minimum(990 * MIB + (old - killed) * 1000, 990 * MIB)
    (service,) = found(measure, (POD | {"id": "a"}, old, dying), (POD | {"id": "b"}, new, 100 * MIB))
    series, _ = service.history()
    assert series.restarts == [new[0]]
    np.testing.assert_array_equal(series.times, TIMES)
    np.testing.assert_array_equal(series.values, [*dying[old <= killed], *[100 * MIB] * new.size])


def test_a_frozen_tail_is_dropped_though_the_replacement_comes_later():
    old, new = TIMES[:400], TIMES[410:]
    dying = np.minimum(old, old[-11])
    (service,) = found(OWN, ({"id": "a"}, old, dying), ({"id": "b"}, new, 1.0))
    np.testing.assert_array_equal(service.history()[0].times, [*old[:-10], *new])


def with_status(starts, reason_since):
    """A container with kube-state-metrics' counter of restarts, and OOMKilled at 1 from `reason_since`."""
    times = ticks(NOW - 11 * DAY, NOW, 60)
    life = np.searchsorted(starts, times, "right") - 1
    (service,) = found(KUBERNETES, (POD, times, memory(times)))
    reasons = [track(times[times > reason_since], 1.0)] if reason_since else []
    service.starts = [track(times, np.array(starts)[life])]
    service.crashes = [Counted([track(times, life)], reasons, ends_life=True)]
    return service.history()[0]


def test_ten_lives_that_end_at_an_age_limit_are_no_crashes():
    starts = [NOW - HOUR - day * DAY for day in range(9, -1, -1)]
    series = with_status([NOW - 20 * DAY, *starts], None)
    assert (series.restarts, series.crashes) == (starts, [])


def test_a_reason_that_stays_for_three_days_is_one_crash():
    killed = NOW - 3 * DAY - 10
    series = with_status([NOW - 20 * DAY, killed], killed)
    assert series.restarts == [killed]
    assert series.crashes == [pytest.approx(killed, abs=0.01)]


def test_a_kill_from_before_the_history_is_not_counted_and_each_later_one_is():
    assert with_status([NOW - 20 * DAY], NOW - 20 * DAY).crashes == []
    kills = [NOW - 3 * DAY - 10, NOW - DAY - 10]
    assert with_status([NOW - 20 * DAY, *kills], NOW - 20 * DAY).crashes == pytest.approx(kills, abs=0.01)


@pytest.mark.parametrize("shift", [1, 180, -180])
def test_a_start_time_that_moves_with_the_clock_is_no_restart(shift):
    (service,) = found(OWN, ({}, TIMES, memory(TIMES)))
    service.starts = [track(TIMES, NOW - DAY + shift * (TIMES > NOW - HOUR))]
    series, started = service.history()
    assert (series.restarts, started) == ([], NOW - DAY)


def test_series_that_run_side_by_side_are_services_even_if_only_their_id_differs():
    services = found(
        OWN, *(({"id": name}, TIMES[n:], memory(TIMES[n:], name)) for n, name in enumerate("ab"))
    )
    assert [service.name for service in services] == ['memory_bytes{id="a"}', 'memory_bytes{id="b"}']


def test_a_container_that_two_jobs_scrape_is_one_service():
    values = memory(TIMES, leak=400 * MIB)
    (service,) = found(
        KUBERNETES, (POD | {"job": "a"}, TIMES, values), (POD | {"job": "b"}, TIMES - 7, values)
    )
    series, _ = service.history()
    assert (service.name, series.restarts) == ("shop/web-0/app", None)
    assert series.values.max() == values.max()


def test_namesakes_in_two_clusters_are_both_advised_each_with_its_own_limit():
    east, west = found(
        KUBERNETES,
        (POD | {"site": "east", "job": "a"}, TIMES, memory(TIMES)),
        (POD | {"site": "west", "job": "b"}, TIMES, memory(TIMES, leak=400 * MIB)),
    )
    limits = [(labelled(**POD, site=site, job="ksm"), site) for site in ("east", "west")]
    limits = Join(limits, KUBERNETES.limits[0].on)
    assert (east.matches(limits), west.matches(limits)) == (["east"], ["west"])
    assert 'site="east"' in east.name
    assert 'site="west"' in west.name


def test_no_two_services_share_a_name():
    labels = [{"a": "x/y", "b": "z"}, {"a": "x", "b": "y/z"}, {"a": "q"}, {"b": "q"}, {"a": "r", "b": "/s"}]
    names = [each.name for each in found(replace(OWN, by=("a", "b")), *((one, TIMES, 1.0) for one in labels))]
    assert len(set(names)) == 5
    assert "r/s" in names


@pytest.mark.parametrize(
    "pod", ["api-v2-7d4b9c8f6d-x2x9z", "api-v2-x2x9z", "api-v2-12", "api-v2-29012345-k8k4q", "api-v2"]
)
def test_pods_of_any_kind_of_workload_are_its_replicas(pod):
    assert group_of(labelled(**POD | {"pod": pod}), OWN) == "shop/api-v2/app"


@pytest.mark.parametrize("length", range(44, 58))
def test_a_long_deployments_pods_are_replicas_though_their_names_are_cut(length):
    name = "payments-reconciliation-worker-europe-primary-internal-a1"[:length].strip("-")
    pods = [
        f"{name}-{template}-"[:58] + own
        for template, own in (("7d4b9c8f6d", "x2x9z"), ("5c6d7b8f9", "k8k4q"))
    ]
    assert [workload_of(pod) for pod in pods] == [name, name]


def test_only_the_same_series_of_the_same_program_are_replicas():
    def group(measure, pod, **labels):
        return group_of(labelled(namespace="shop", job="pods", pod=pod, instance=pod, **labels), measure)

    assert group(OWN, "web-0", area="heap") == group(OWN, "web-1", area="heap")
    assert group(OWN, "web-0", area="heap") != group(OWN, "web-0", area="nonheap")
    process = PRESETS["process"][0]
    assert group(process, "web-0") == group(process, "web-1") != group(process, "db-0")


@pytest.mark.parametrize(
    ("query", "index", "unit", "falls"),
    [
        ('jvm_memory_used_bytes{area="heap"}', "memory", "bytes", False),
        ("sum by (pod, account) (container_memory_rss)", "memory", "bytes", False),
        ('{"jvm.memory.used"}', "memory", "bytes", False),
        ("node_memory_MemAvailable_bytes", "memory", "bytes", True),
        ("node_filesystem_size_bytes - node_filesystem_avail_bytes", "value", "bytes", False),
        ("process_open_fds / process_max_fds", "value", "", False),
        ('go_goroutines{job="free_bytes"}', "value", "", False),
    ],
)
def test_unit_and_direction_are_read_from_a_querys_names(query, index, unit, falls):
    measure = from_query(query)
    assert (measure.index, measure.unit, measure.lower_is_worse) == (index, unit, falls)
