"""Gamma increments or shocks, fitted to the lasting growth of a series."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

import numpy as np

from advisor.analysis.history import history_of
from advisor.analysis.trend.assess import assess
from advisor.cli.fits.finding import Finding, inline_table, judged
from advisor.cli.fits.sources import SeriesSample
from advisor.core.settings import Settings
from advisor.core.wording import amount, number, rate_text, span
from advisor.output.page.report import Axis, Chart, Trace
from collectors.series import Series
from estimators.arrays import FloatArray
from estimators.clocks import leak_clock
from estimators.errors import ModelError
from estimators.gains import Gains, trend_gains, trend_steps
from estimators.goodness import judge_increments
from estimators.growth import trace
from estimators.increments import fit_increments, increment_ranks, increments_log_likelihood
from estimators.shocks import FEWEST_STEPS, fit_shocks


def fit_series(kind: str, sample: SeriesSample, settings: Settings, step: float | None) -> Finding:
    """`auto` takes shocks for an index that stands still at most samples and gains the rest in steps."""
    series = replace(sample.series, name=sample.name)
    assessment = assess(history_of(series), settings)
    lives = _lives(series, assessment.life_starts, settings)
    gains, steps = trend_gains(lives), trend_steps(lives)
    advice = assessment.advice
    if advice.verdict == "stable" and gains.level_off:
        gains, steps = (replace(found, sizes=np.zeros_like(found.sizes)) for found in (gains, steps))
    if kind == "auto":
        rare = FEWEST_STEPS <= np.count_nonzero(steps.sizes) < steps.sizes.size / 2
        kind = "shocks" if rare and steps.rate > gains.rate / 2 else "gamma"
    if kind == "shocks" and gains.sizes.any():
        gains = steps
    figures: dict[str, Any] = {
        "samples": len(series.times),
        "lives": len(lives),
        "verdict": advice.verdict,
        "growth_per_second": settings.sign * gains.rate + 0.0,
    }
    summary = f"It gained {rate_text(gains.rate, series.unit, float(gains.ends.max(initial=0)))}."
    if not gains.sizes.any():
        summary = f"There {'are no lasting steps' if gains is steps else 'is no lasting growth'} to fit."
    if advice.verdict != "aging":
        summary += f" Its verdict is {advice.verdict}: {advice.reason}"
    elif sample.counters:
        counters = {clock: (one.times, one.values) for clock, one in sample.counters.items()}
        times, values = (
            np.concatenate(each) for each in zip(*((life.times, life.values) for life in lives), strict=True)
        )
        found = leak_clock(times, values, assessment.life_starts, counters)
        each = None if found.favoured == "time" else found.growth.get("work")
        figures |= {"favoured_clock": found.favoured, "growth_per_request": each and settings.sign * each}
        if found.favoured == "work" and each:
            summary += f" That follows the requests served: {amount(each, series.unit)} a request."
    try:
        if not gains.sizes.any():
            return _unfitted(kind, series, figures, summary)
        if kind == "shocks":
            return _shocks(series, gains, figures, summary)
        return _gamma(series, gains, figures, summary, step or float(np.median(np.diff(series.times))))
    except ModelError as error:
        return _unfitted(kind, series, figures, summary, str(error))


def _lives(series: Series, starts: Sequence[float], settings: Settings) -> list[trace.Trace]:
    """Each without its warm-up, and rising towards the limit."""
    whole = trace.clean(series.times, settings.sign * series.values)
    edges = (float(whole.times[0]), *starts, np.inf)
    lives = [whole.between(start + settings.warm_up, end) for start, end in pairwise(edges)]
    return [life for life in lives if len(life)] or [whole[-1:]]


def _unfitted(kind: str, series: Series, figures: dict[str, Any], *sentences: str) -> Finding:
    figures |= dict.fromkeys(("shape", "rate", "log_likelihood", "ks_p_value")) | {
        "reason": " ".join(sentences)
    }
    return Finding(series.name, kind, figures, sentences, charts=lambda: [_history(series)])


def _gamma(series: Series, read: Gains, figures: dict[str, Any], summary: str, step: float) -> Finding:
    gains = read.resolved()
    spans = gains.spans / step
    increment = fit_increments(gains.sizes, spans)
    goodness = judge_increments(increment, gains.sizes, spans)
    sentences = [
        summary,
        f"Its gain in {span(step)} is gamma, of shape {number(increment.shape, 4)} "
        f"and rate {number(increment.rate, 4)}.",
        judged(goodness),
    ]
    if not gains.as_read:
        sentences.insert(1, f"It also falls, so the fit is to what it kept in {len(spans)} blocks of time.")
    elif gains is not read:
        sentences.insert(1, f"It moves in coarse units, so the fit is to {len(spans)} blocks of time.")
    figures |= {
        **asdict(increment),
        "step_seconds": step,
        "increments": len(spans),
        "log_likelihood": increments_log_likelihood(increment, gains.sizes, spans),
        **asdict(goodness),
        "reason": " ".join(sentences),
    }
    lines = [
        f"increment = {inline_table(kind='gamma', **asdict(increment))}",
        f"step = {step:.6g}  # seconds",
    ]

    def charts() -> list[Chart]:
        return [_history(series), _ranks(np.mean(increment_ranks(increment, gains.sizes, spans), axis=0))]

    return Finding(series.name, "gamma", figures, sentences, lines, charts=charts)


def _shocks(series: Series, steps: Gains, figures: dict[str, Any], summary: str) -> Finding:
    fit = fit_shocks(steps)
    shocks, oldest = fit.shocks, float(steps.ends.max())
    trend = "at a steady rate"
    if shocks.exponent != 1:
        trend = (
            f"{'more' if shocks.exponent > 1 else 'less'} often with age (exponent {number(shocks.exponent)})"
        )
    every = span(oldest / float(shocks.expected(0, oldest)))
    size = amount(shocks.size.mean(), series.unit)
    sentences = [summary, f"Shocks come {trend}, one every {every} on average, each of about {size}."]
    arrivals = {"rate": shocks.rate, "exponent": shocks.exponent}
    figures |= {
        **asdict(shocks.size),
        "shocks": arrivals,
        "steps": int(np.count_nonzero(steps.sizes)),
        "log_likelihood": fit.log_likelihood,
        "exponent_p_value": fit.exponent_p_value,
        "reason": " ".join(sentences),
    }
    lines = [
        f"increment = {inline_table(kind='gamma', **asdict(shocks.size))}",
        f"shocks = {inline_table(**arrivals)}  # ages in seconds",
    ]

    def charts() -> list[Chart]:
        watched = np.cumsum(steps.spans)
        expected = np.cumsum(-np.expm1(-shocks.expected(steps.starts, steps.ends)))
        traces = [
            Trace("Seen", watched, np.cumsum(steps.sizes > 0), "steps"),
            Trace("Fitted", watched, expected),
        ]
        return [
            _history(series),
            Chart("Steps so far", Axis("Time watched", "seconds"), Axis("Steps"), traces),
        ]

    return Finding(series.name, "shocks", figures, sentences, lines, charts=charts)


def _history(series: Series) -> Chart:
    time = Axis("Time", "time" if series.dated else "seconds")
    return Chart("History", time, Axis("Level", series.unit), [Trace("Read", series.times, series.values)])


def _ranks(ranks: FloatArray) -> Chart:
    seen = Trace("Increments", np.sort(ranks), (np.arange(len(ranks)) + 0.5) / len(ranks), "steps")
    axes = Axis("Share below, as fitted", "ratio"), Axis("Share below, as seen", "ratio")
    return Chart("Goodness of fit", *axes, [seen, Trace("A perfect fit", (0, 1), (0, 1), "dashed")])
