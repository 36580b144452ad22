"""The worker's side of a target's page: the same study as for its advice, as charts."""

from advisor.config.target import AGE, SERVICE_RATE
from advisor.core.settings import Settings
from advisor.daemon.findings import Request
from advisor.daemon.worker.fitting import study
from advisor.daemon.worker.histories import history_of, reader_for
from advisor.output.page.forecast import curve_chart, draw, past_chart
from advisor.output.page.snapshots import Detail
from advisor.output.page.targets import Life

_LIVES_SHOWN = 200


def detail(request: Request) -> Detail:
    done = study(request)
    charts = {name: draw(fit.history, fit.question, fit.assessment) for name, fit in done.fits.items()}
    # What is down has no advice, but its history shows what ended it.
    for series in reader_for(request).series(request.target):
        if (
            not series.counter
            and series.name not in charts
            and (past := history_of(request, series.name, done.lives))
        ):
            charts[series.name] = (past_chart(past, Settings(limit=series.limit, unit=series.unit)),)
    for name, advice in ((AGE, done.by_lives), (SERVICE_RATE, done.by_load)):
        if advice and advice.curve:
            charts[name] = (curve_chart(advice.curve),)
    lives = done.lives[-_LIVES_SHOWN:]
    return Detail(
        charts, [Life(life.started, life.ended, life.outcome or "unknown", life.cause) for life in lives]
    )
