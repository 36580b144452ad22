"""What labels tell: which series are lives of one service, which are replicas, and what joins them."""

import functools
import hashlib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Generic, TypeVar

from collectors.prometheus.measures import HOST, NODE, WORKLOAD, Labels, Measure
from collectors.prometheus.promql import metric_of
from collectors.selector import Matcher, selector_text

_OF_ONE_LIFE = frozenset(("id", "uid", "container_id", "image", "image_id", "pid"))
_OF_ONE_REPLICA = frozenset(
    ("pod", "instance", "node", "job", "pod_template_hash", "controller_revision_hash")
)
_CONTAINER = ("cluster", "namespace", "pod", "container")
_WORKLOAD = ("cluster", "namespace", WORKLOAD, "container")
_RANDOM = "[bcdfghjklmnpqrstvwxz2456789]"
_POD_SUFFIX = re.compile(rf"(-{_RANDOM}{{6,10}}|-\d{{8,10}})?-{_RANDOM}{{5}}$|-\d+$")
"""What a Deployment, a CronJob, a DaemonSet or a StatefulSet adds to its own name."""
_PORT = re.compile(r":\d+$")
_LONGEST_POD = 63
_CUT_SUFFIX = re.compile(rf"(-{_RANDOM}{{0,10}}|-\d{{1,10}})?{_RANDOM}{{5}}$")
"""The same where the name came out too long: the last five letters stay, and what precedes them is cut."""

Value = TypeVar("Value")


@functools.lru_cache(2**14)
def workload_of(pod: str) -> str:
    """A pod's name without what its controller added."""
    whole = _POD_SUFFIX.search(pod)
    if len(pod) == _LONGEST_POD and not (whole and whole[1]) and (cut := _CUT_SUFFIX.search(pod)):
        return pod[: cut.start()]
    return pod[: whole.start()] if whole else pod


def lasting(labels: Labels) -> Labels:
    """Without those that a container or process gets anew at each start."""
    in_pod = any(name == "pod" for name, _ in labels)
    return tuple(
        pair for pair in labels if pair[0] not in _OF_ONE_LIFE and not (in_pod and pair[0] == "name")
    )


def identity(labels: Labels, measure: Measure) -> Labels:
    """The labels that the lives of one service share."""
    return picked(dict(labels), measure.by) if measure.by else lasting(labels)


def name_of(identity: Labels, measure: Measure) -> str:
    if measure.by and identity:
        return "/".join([identity[0][1], *(value.removeprefix("/") for _, value in identity[1:])])
    return selector_of(identity, measure)


def selector_of(labels: Labels, measure: Measure) -> str:
    """A name that no other labels have."""
    return selector_text(
        metric_of(measure.query) or "", (Matcher(name, "=", value) for name, value in labels)
    )


def group_of(labels: Labels, measure: Measure) -> str:
    """The name that a service shares with its replicas. Empty if it has none."""
    known = dict(labels)
    names = measure.replicas_by or (_WORKLOAD if "pod" in known else ())
    if names is _WORKLOAD and not measure.by:
        # One pod may have several series, such as a JVM's pools. Only the same of each are replicas.
        names += tuple(sorted(known.keys() - _OF_ONE_REPLICA - {*_WORKLOAD}))
    return "/".join(value for _, value in picked(known, names))


def shard_of(labels: Labels, measure: Measure, shards: int) -> int:
    """Replicas go to one shard, so that they can learn from each other and take turns."""
    key = group_of(lasting(labels), measure) or name_of(identity(labels, measure), measure)
    return int.from_bytes(hashlib.blake2b(key.encode(), digest_size=8).digest()) % shards


class Join(Generic[Value]):
    """Finds the series of a side query that belong to a service."""

    def __init__(self, series: Iterable[tuple[Labels, Value]], on: tuple[str, ...]) -> None:
        self._on = on
        self._kinds = defaultdict[frozenset[str], list[tuple[dict[str, str], Value]]](list)
        self._indexes: dict[tuple[frozenset[str], tuple[str, ...]], dict[Labels, list[Value]]] = {}
        for labels, value in series:
            known = dict(labels)
            self._kinds[frozenset(known)].append((known, value))

    def find(self, labels: Mapping[str, str], also: Collection[str] = ()) -> list[Value]:
        """Series that have any of the labels `also` must agree on those too."""
        found: list[Value] = []
        for kind, members in self._kinds.items():
            on = self._on if self._on and kind else _shared(kind, labels)
            on += tuple(sorted(kind.intersection(also).difference(on)))
            key = picked(labels, on)
            if not key and kind:
                continue
            if (kind, on) not in self._indexes:
                index = self._indexes[kind, on] = defaultdict(list)
                for known, value in members:
                    index[picked(known, on)].append(value)
            found += self._indexes[kind, on].get(key, ())
        return found


def _shared(kind: frozenset[str], labels: Mapping[str, str]) -> tuple[str, ...]:
    both = kind.intersection(labels)
    # cAdvisor and kube-state-metrics describe one container from different jobs and instances.
    return tuple(sorted(both.intersection(_CONTAINER) if {"pod", "container"} <= both else both))


def picked(labels: Mapping[str, str], names: Iterable[str]) -> Labels:
    """Those of `names` that it has, among them HOST, NODE and WORKLOAD."""
    return tuple((name, value) for name in names if (value := _label(labels, name)))


def _label(labels: Mapping[str, str], name: str) -> str:
    if name == NODE and "node" in labels:
        return labels["node"]
    if name in (HOST, NODE):
        return _PORT.sub("", labels.get("instance", ""))
    if name == WORKLOAD:
        return workload_of(labels.get("pod", ""))
    return labels.get(name, "")
