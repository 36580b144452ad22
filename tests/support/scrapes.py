"""Scrapes of a made-up target, for filling a store."""

from advisor.store import Scrape
from collectors.base import Observation, Reading, Run

START = 1_767_225_600.0
"""2026-01-01 00:00 UTC."""


def scrape(after, value=1.0, *, target="web", run=None, **observed):
    """A reading of memory `after` seconds from START. `run` is a life's key and start, likewise."""
    readings = {} if value is None else {"memory": Reading(value, "bytes", 1000.0, "the config")}
    life = Run(run[0], START + run[1]) if run else None
    return Scrape(target, START + after, Observation(readings, run=life, **observed))


def stored(reader, target="web"):
    """The target's memory as (seconds from START, value)."""
    samples = reader.samples(target, "memory")
    return [(time - START, value) for time, value in zip(samples.times, samples.values, strict=True)]


def spans(reader, target="web", **options):
    """The target's lives as (start, end, outcome), in seconds from START."""
    return [
        (life.started - START, life.ended and life.ended - START, life.outcome)
        for life in reader.lives(target, **options)
    ]
