"""The worker's side of a target's page: the same study as for its advice, as charts."""

from advisor.config.target import AGE, SERVICE_RATE
from advisor.daemon.findings import Request
from advisor.daemon.fitting import study
from advisor.page.forecast import curve_chart, draw
from advisor.page.snapshots import Detail
from advisor.page.targets import Life

_LIVES_SHOWN = 200


def detail(request: Request) -> Detail:
    done = study(request)
    charts = {name: draw(fit.history, fit.question, fit.assessment) for name, fit in done.fits.items()}
    for name, advice in ((AGE, done.by_lives), (SERVICE_RATE, done.by_load)):
        if advice and advice.curve:
            charts[name] = (curve_chart(advice.curve),)
    lives = done.lives[-_LIVES_SHOWN:]
    return Detail(
        charts, [Life(life.started, life.ended, life.outcome or "unknown", life.cause) for life in lives]
    )
