"""The status of one watched target, from its last sample and its last findings."""

from dataclasses import dataclass, replace

from advisor.core.advice import Advice
from advisor.core.snapshot import SERVICE_RATE, IndexStatus, TargetStatus
from advisor.core.warm_up import counted_on
from advisor.core.wording import span
from advisor.daemon.advising import Result
from advisor.daemon.clock import Clock
from advisor.daemon.findings import Findings
from advisor.daemon.watch import Watch
from collectors.base import Observation, Reading
from policies.table import POLICIES

_NO_FINDINGS = Findings()


@dataclass(frozen=True)
class MaxAges:
    """After how many seconds a collector counts as hung, a sample as old and advice as old."""

    collector: float
    sample: float
    advice: float


def status_of(watch: Watch, result: Result, clock: Clock, moment: float, max_ages: MaxAges) -> TargetStatus:
    """All but the plan. Advice for an earlier life is never shown for the present one."""
    seen, since, life = watch.seen, watch.sampling_since, watch.life
    waited = 0.0 if since is None else moment - since
    observation = seen.observation if seen else Observation()
    failure = (seen.error or observation.down) if seen else ""
    if waited > max_ages.collector:
        failure = f"Its collector has not answered for {span(waited)}."
    started = clock.date(watch.born) if life else None
    findings = _NO_FINDINGS if observation.down else result.findings
    if findings.life != life:
        findings = findings.carried_to(started) if started else _NO_FINDINGS
    old = findings.indices and (
        moment - watch.answered > max_ages.sample or clock.date(moment) - findings.sampled > max_ages.advice
    )
    return TargetStatus(
        name=watch.name,
        indices=_indices(watch, observation, failure, findings, clock.date(watch.answered)),
        risk=watch.settings.risk,
        windows=watch.settings.window,
        group=watch.settings.group,
        advised=result.advised and clock.date(result.advised),
        stale=bool(old or result.error) and not observation.down,
        life=life,
        started=started,
        pid=next(iter(watch.alive.pids), None),
        down=observation.down,
        problems=[problem for problem in (failure, result.error, *findings.problems.values()) if problem],
        sample_seconds=max(watch.duration, waited),
        lives=result.findings.lives,
        forecasts=result.findings.forecasts,
        counters={} if failure else observation.counters,
    )


def _indices(
    watch: Watch, observation: Observation, failure: str, findings: Findings, sampled: float
) -> list[IndexStatus]:
    settings = watch.settings
    if failure:
        known = watch.indices or watch.collector.indices or [SERVICE_RATE]
        indices = {name: IndexStatus(name, problem=failure) for name in known}
    else:
        indices = {name: IndexStatus(name, reading) for name, reading in observation.readings.items()}
        indices |= {name: IndexStatus(name, problem=why) for name, why in observation.unavailable.items()}
    for name, found in findings.indices.items():
        if found.basis != "trend":
            indices.setdefault(name, IndexStatus(name))
    if POLICIES[settings.policy].by_slowdown and observation.counters:
        indices.setdefault(SERVICE_RATE, IndexStatus(SERVICE_RATE))
    for name, index in indices.items():
        index.lower_is_worse = settings.falls(name)
        if name in findings.indices:
            found, reading = findings.indices[name], index.reading
            if reading and (used := found.reading) and used.limit != findings.limits.get(name, used.limit):
                # The advice has learnt a limit from crashes, which no collector knows of.
                reading = replace(
                    reading, limit=used.limit, limit_source=used.limit_source, limit_doubt=used.limit_doubt
                )
            advice = found.advice and counted_on(found.advice, sampled - found.as_of, settings.warm_up)
            indices[name] = replace(
                found, reading=reading, problem=index.problem, advice=advice, last_unit=found.unit
            )
        elif index.reading:
            index.advice, index.as_of = _awaited(index.reading, settings.policy), sampled
    return list(indices.values())


def _awaited(reading: Reading, policy: str) -> Advice:
    return Advice(
        verdict="learning",
        reason="Its first advice comes with the next round.",
        level=reading.value,
        limit=reading.limit,
        growth_per_second=0.0,
        policy=policy,
    )
