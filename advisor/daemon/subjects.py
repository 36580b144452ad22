"""The daemon's own targets as subjects of its actor."""

from collections.abc import Iterable, Mapping

from advisor.acting.subject import Subject
from advisor.core.snapshot import TargetStatus
from advisor.daemon.advising import Adviser
from advisor.daemon.watch import Watch

_SOURCES = ("pidfile", "process", "unit", "cgroup", "path", "endpoint")


def subjects_of(
    statuses: Iterable[TargetStatus], watches: Mapping[str, Watch], adviser: Adviser
) -> list[Subject]:
    """All of them, since one without an action may be another's replica or watch the same service."""
    return [_subject(status, watches[status.name], adviser) for status in statuses if status.name in watches]


def _subject(status: TargetStatus, watch: Watch, adviser: Adviser) -> Subject:
    settings, pids = watch.settings, watch.alive.pids
    # Only the first source names the service: several services may be read through one exporter.
    sources = [f"{key}={value}" for key in _SOURCES if (value := getattr(settings, key))][:1]
    if settings.gauges or settings.counters:
        sources = [source for source in sources if not source.startswith("endpoint=")]
    return Subject(
        status=status,
        rules=settings.action,
        spacing=settings.spacing,
        command=settings.action.command if settings.action else (),
        variables={"ADVISOR_PID": str(pids[0])} if pids else {},
        limits={
            name: index.reading.limit
            for name, index in adviser.result(watch).findings.indices.items()
            if index.reading
        },
        pids=frozenset(pids),
        sources=frozenset(sources),
    )
