"""The queries for common exporters.

Each index is a plain selector where it can be: a server thins those most cheaply, and loses no peak.
Within an expression every selector has braces, so that a user's matchers can be added to it.
"""

from collections.abc import Sequence
from dataclasses import replace

from collectors.prometheus.measures import Measure
from collectors.prometheus.presets import containers, hosts, processes, runtimes
from collectors.selector import Matcher

_BESIDE_A_RUNTIME = tuple(replace(measure, follows=True) for measure in processes.PROCESS)

PRESETS: dict[str, tuple[Measure, ...]] = {
    "kubernetes": containers.KUBERNETES,
    "docker": containers.DOCKER,
    "node": hosts.NODE_EXPORTER,
    "process-exporter": processes.PROCESS_EXPORTER,
    "jvm": (*runtimes.JVM, *_BESIDE_A_RUNTIME),
    "nodejs": (*runtimes.NODEJS, *_BESIDE_A_RUNTIME),
    "go": (*runtimes.GO, *_BESIDE_A_RUNTIME),
    "redis": runtimes.REDIS,  # Before `process`, which would give the memory of Redis's exporter.
    "process": processes.PROCESS,
}


def preset_measures(name: str | None, matchers: Sequence[Matcher] = ()) -> tuple[Measure, ...]:
    """Those of one preset, or of all. A user's limit is for a preset's first index, or else for memory."""
    every = [measure for preset in PRESETS.values() for measure in preset if not measure.follows]
    limited = PRESETS[name][0].index if name else "memory"
    return tuple(
        replace(measure.narrowed(matchers), takes_limit=measure.index == limited)
        for measure in (PRESETS[name] if name else every)
    )
