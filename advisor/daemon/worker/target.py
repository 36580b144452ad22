"""From a target's stored history to its findings, and to the charts for its page."""

import functools
import pickle
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from advisor.analysis.analyse import analyse
from advisor.analysis.charts import past_chart
from advisor.analysis.method import Analysis
from advisor.analysis.stored import MOST_LIVES, index_history, stored_subject
from advisor.core.settings import Settings
from advisor.core.snapshot import Detail
from advisor.daemon.findings import Findings, Request
from advisor.store import ForecastRecord, Life, Reader

_LIVES_SHOWN = 200


def find(request: Request) -> Findings:
    reader = _reader(request.database, request.shard)
    lives = reader.lives(request.target, last=MOST_LIVES)
    results = _analyse(request, reader, lives, charts=False)
    advised = {each.status.name: each.status for each in results if each.status.advice}
    outcomes = Counter(life.outcome for life in lives)
    tested = any(life.ended for life in lives) or any(index.deadline for index in advised.values())
    record = reader.forecast_record(request.target) if tested else ForecastRecord(judged=0, late=0)
    outcomes["crash"] += len(reader.worker_crashes(request.target, last=MOST_LIVES))
    shared = [each for each in results if request.settings.group and each.experience]
    return Findings(
        life=request.life,
        sampled=min((each.sampled for each in results if each.sampled), default=request.now),
        indices=advised,
        limits={index: reading.limit for index, reading in request.readings.items()},
        experience={each.status.name: pickle.dumps(each.experience) for each in shared},
        lives={outcome: outcomes[outcome] for outcome in ("crash", "restart", "unknown") if lives},
        forecasts={"in_time": record.judged - record.late, "late": record.late} if record.judged else {},
        problems={each.status.name: each.status.problem for each in results if each.status.problem},
    )


def draw(request: Request) -> Detail:
    reader = _reader(request.database, request.shard)
    lives = reader.lives(request.target, last=MOST_LIVES)
    results = _analyse(request, reader, lives, charts=True)
    charts = {each.status.name: each.status.charts for each in results if each.status.charts}
    # A target that is down has no advice, but its history shows what ended it.
    for series in reader.series(request.target):
        if series.counter or series.name in charts:
            continue
        if past := index_history(reader, request.target, series.name, () if request.settings.path else lives):
            charts[series.name] = (past_chart(past, Settings(limit=series.limit, unit=series.unit)),)
    return Detail(charts, lives[-_LIVES_SHOWN:])


def _analyse(request: Request, reader: Reader, lives: Sequence[Life], *, charts: bool) -> list[Analysis]:
    if request.life and not (lives and lives[-1].key == request.life):
        return []  # The store and the daemon are a moment apart.
    # A target that has no lives of its own gets them from `advisor record` and from its restart command.
    labelled = bool(lives) and lives[-1].ended is None and not lives[-1].observed
    known = lives if request.life or labelled else ()
    subject = replace(
        stored_subject(reader, request.target, request.settings, request.readings, known, request.now),
        sample_every=request.sample_every,
        previous=request.previous,
        peers={index: [pickle.loads(each) for each in peers] for index, peers in request.peers.items()},
        charts_among=int(charts),
    )
    return analyse(subject, request.settings.to_settings(request.now, request.interval))


@functools.cache
def _reader(database: str, shard: str) -> Reader:
    return Reader.open(database, shard=shard)
