"""A snapshot as Prometheus metrics. Series are built afresh, so those of what is gone go with it.

prometheus-client writes the daemon's own series and the head of every family. It checks and escapes
each label anew for each series, which is too slow for thousands of targets. So a target's labels are
escaped here once, and its lines are joined to those heads.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import get_args

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.core import Metric as Family

from advisor.core.advice import Verdict
from advisor.core.fit import Expected, Fit
from advisor.core.snapshot import FleetStatus, IndexStatus, Snapshot, TargetStatus
from advisor.output.metrics import catalogue as m
from collectors.selector import escaped

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_VERSION = version("rejuvenation-advisor")
_VERDICTS = get_args(Verdict)

_Series = Iterator[tuple[m.Metric, str, float | None]]
"""A metric, the value of its last label if it has one of its own, and its value unless it is absent."""


@dataclass(frozen=True)
class _Families:
    families: Iterable[Family]

    def collect(self) -> Iterable[Family]:
        return self.families


def render(snapshot: Snapshot, *, with_process: bool = False) -> bytes:
    """The text format. `with_process` adds the standard `process_*` metrics of the daemon itself."""
    lines = defaultdict[m.Metric, list[str]](list)
    for target in snapshot.targets:
        labels = _labels({**target.labels, "target": target.name})
        _add(lines, _of_target(target), labels)
        for index in target.indices:
            of_index = f'{labels},index="{escaped(index.name)}"'
            _add(lines, _of_index(index), of_index)
            if index.fit:
                _add(lines, _of_fit(index.fit), of_index)
            for expected in index.expected:
                _add(lines, _of_policy(expected), of_index)
        for expected in _for_the_service(target):
            _add(lines, _of_service(expected), labels)
    for fleet in snapshot.fleets:
        _add(lines, _of_fleet(fleet), _labels({"fleet": fleet.name}))
    parts = []
    for metric in m.CATALOGUE:
        if metric in lines:
            parts.append(generate_latest(_Families([_family(metric)])))
            parts.append("".join(lines.pop(metric)).encode(errors="replace"))
    own: dict[m.Metric, GaugeMetricFamily | CounterMetricFamily] = {}
    for metric, label, value in _of_daemon(snapshot):
        own.setdefault(metric, _family(metric)).add_metric([label], float(value or 0))
    process = ProcessCollector(registry=None).collect() if with_process else ()
    return b"".join([*parts, generate_latest(_Families([*own.values(), *process]))])


def _family(metric: m.Metric) -> GaugeMetricFamily | CounterMetricFamily:
    kind = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
    return kind(metric.name, metric.help, labels=metric.labels)


def _labels(labels: Mapping[str, str]) -> str:
    return ",".join(f'{name}="{escaped(text)}"' for name, text in labels.items())


def _add(lines: Mapping[m.Metric, list[str]], series: _Series, labels: str) -> None:
    for metric, word, value in series:
        if value is not None:
            last = f',{metric.labels[-1]}="{word}"' if word else ""
            lines[metric].append(f"{metric.name}{{{labels}{last}}} {float(value)!r}\n")


def _of_daemon(snapshot: Snapshot) -> _Series:
    yield m.BUILD, _VERSION, 1
    yield m.STORE_SUCCESS, "", not snapshot.store_error
    yield m.STORE_ERRORS, "", snapshot.store_errors
    yield m.FIT_FAILURES, "", snapshot.fit_failures
    yield m.CONFIG_SUCCESS, "", not snapshot.config_error


def _of_fleet(fleet: FleetStatus) -> _Series:
    yield m.FLEET_SUCCESS, "", not fleet.error
    yield m.FLEET_SERIES, "", fleet.series
    if acting := fleet.acting:
        yield m.FLEET_HALTED, "", acting.halted
        for result, count in acting.counts.items():
            yield m.FLEET_ACTIONS, result, count


def _of_target(target: TargetStatus) -> _Series:
    plan = target.plan
    if plan:
        yield m.RECOMMENDED, plan.policy, plan.time
    if target.windows:
        yield m.CANNOT_WAIT, "", bool(plan and plan.cannot_wait)
    yield m.DUE, "", target.due
    yield m.ADVICE_TIME, "", target.advised
    yield m.STALE, "", target.stale
    yield m.COLLECTOR_DURATION, "", target.sample_seconds
    yield m.START_TIME, "", target.started
    for outcome, count in target.lives.items():
        yield m.LIVES, outcome, count
    for outcome, count in target.forecasts.items():
        yield m.FORECASTS, outcome, count
    if acting := target.acting:
        yield m.ACTING_HALTED, "", acting.halted
        yield m.ACTING_HELD, acting.held, 1 if acting.held else None
        for result, count in acting.counts.items():
            yield m.ACTIONS, result, count


def _of_fit(fit: Fit) -> _Series:
    yield m.FIT_MODEL, escaped(fit.model), 1
    for name, value in fit.parameters.items():
        yield m.FIT_PARAMETER, name, value
    yield m.FAVOURED_CLOCK, fit.favoured_clock or "", 1 if fit.favoured_clock else None
    yield m.GROWTH_PER_REQUEST, "", fit.growth_per_request


def _of_policy(expected: Expected) -> _Series:
    yield m.COST, expected.policy, expected.cost_per_second
    yield m.CRASH_PROBABILITY, expected.policy, expected.crash_probability
    yield m.RESTART_AGE, expected.policy, expected.restart_after_seconds


def _for_the_service(target: TargetStatus) -> Sequence[Expected]:
    """The figures whose metrics have no index label: from the slowdown, or else from the lifetime."""
    found = {index.basis: index.expected for index in target.indices if index.expected}
    return found.get("slowdown") or found.get("lifetime", ())


def _of_service(expected: Expected) -> _Series:
    yield m.RECOMMENDED_REQUESTS, expected.policy, expected.restart_after_requests
    yield m.AVAILABILITY, expected.policy, expected.availability
    yield m.LOSS, expected.policy, expected.loss_probability
    yield m.RESPONSE_TIME, expected.policy, expected.response_seconds


def _of_index(index: IndexStatus) -> _Series:
    reading, advice = index.reading, index.advice
    if index.basis != "lifetime":
        yield m.COLLECTOR_SUCCESS, "", not index.problem
    if reading:
        yield m.LEVEL, "", reading.value
        yield m.LIMIT, "", reading.limit
        yield m.USAGE, "", index.usage
    if advice is None:
        return
    for verdict in _VERDICTS:
        yield m.VERDICT, verdict, verdict == advice.verdict
    if reading:
        yield m.GROWTH, "", advice.growth_per_second
    yield m.RESTART_LEVEL, "", advice.restart_level
    if advice.caution:
        yield m.CAUTION, advice.caution, 1
    if advice.crash_in_seconds is not None:
        for bound, wait in (
            ("earliest", advice.crash_earliest_seconds),
            ("median", advice.crash_in_seconds),
            ("latest", advice.crash_latest_seconds),
        ):
            yield m.CRASH_TIME, bound, None if wait is None else index.as_of + wait
