"""`advisor advise --prometheus`: read a fleet's history once, and advise all of it."""

import functools
import re
import time
from collections.abc import Sequence
from dataclasses import replace

from advisor.analysis.fleet.advising import advise_services
from advisor.analysis.fleet.cores import two_cores
from advisor.cli.prometheus_options import PrometheusOptions
from advisor.cli.question import Terms
from advisor.config.prometheus import measures_of, takes_limit
from advisor.core import heap
from advisor.core.advised import Advised
from advisor.core.errors import AdvisorError, InputError
from advisor.core.settings import Settings
from advisor.core.wording import span
from advisor.output.terminal.advice import urgency
from advisor.output.terminal.output import note
from advisor.output.terminal.progress import progress
from collectors.prometheus.client import Client, ServerError
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.identity import name_of
from collectors.prometheus.measures import Measure
from collectors.prometheus.presets import PRESETS
from collectors.prometheus.services import Service
from collectors.series import Series


def advise_prometheus(options: PrometheusOptions, terms: Terms, *, charts: bool = False) -> list[Advised]:
    """The advice for every series, the most urgent first and those that have ended last."""
    options.check()
    presets = [options.preset or ""] if options.query or options.preset else list(PRESETS)
    measures = [measure for preset in presets for measure in measures_of(options, preset)]
    history = FleetHistory(measures, options.since, options.shard)
    try:
        with Client(options.access) as client:
            _find_series(history, client, options)
            with two_cores(history.size) as judge_all:
                with progress(f"Reading {client.origin}") as show:
                    services = history.services(client, show)
                heap.trim()
                _check_limit(terms, services)
                for warning in client.warnings:
                    note(warning)
                with progress(f"Advising {len(services):,} series") as show:
                    ask = functools.partial(_ask, terms)
                    rows, _ = advise_services(services, ask, charts=charts, judge_all=judge_all, show=show)
    except ServerError as error:
        raise AdvisorError(str(error)) from None
    if not rows and options.shard[1] == 1:
        raise InputError(f"{client.origin} has these series, but no finite values for them. Check the query.")
    if options.query and not options.by:
        rows = _with_short_names(rows, measures[0])
    return sorted(rows, key=lambda row: (row.ended, urgency(row.advice), row.target, row.index))


def _find_series(history: FleetHistory, client: Client, options: PrometheusOptions) -> None:
    """Point the history at the present or, if the series all ended earlier, at their end."""
    now = float(int(time.time()))
    if history.has_series(client, now):
        return
    newest = history.newest(client, now)
    if newest and history.has_series(client, newest):
        note(f"The newest sample is {span(now - newest)} old. The advice is as of then.")
        return
    what, remedy = "of any preset", f"Name them with --query. The presets are {', '.join(PRESETS)}."
    if options.query or options.preset:
        what = "for this query" if options.query else f"of the preset {options.preset}"
        remedy = "Check the names and labels in its own query page, or raise --since."
    said = "".join(f" {warning}" for warning in client.warnings)
    raise InputError(
        f"{client.origin} has no series {what} in the last {span(options.since)}. {remedy}{said}"
    )


def _check_limit(terms: Terms, services: Sequence[Service]) -> None:
    """Refuse a limit that can be meant for none of the series. Any fleet has a few that are far from it."""
    limit, mismatch = terms.limit, ""
    for service in services:
        if limit and takes_limit(service.measure):
            series, _ = service.history()
            if not (mismatch := limit.mismatch(series, terms.falls(series))):
                return
    if mismatch:
        raise InputError(re.sub(r"Say what it counts with --unit.*", "Scale the query to bytes.", mismatch))


def _ask(terms: Terms, series: Series, measure: Measure) -> Settings:
    if not measure.is_own:
        terms = replace(terms, lower_is_worse=None)
    if terms.limit and takes_limit(measure):
        series = replace(series, limit=terms.limit.value, unit=series.unit or terms.limit.unit)
    elif not terms.falls(series) and not series.limit:
        series = replace(series, limit=None)
    return replace(terms, limit=None).question(series)


def _with_short_names(rows: Sequence[Advised], measure: Measure) -> list[Advised]:
    """Named without the labels that all have in common."""
    common = set.intersection(*(set(row.labels.items()) for row in rows)) if len(rows) > 1 else set()
    return [
        replace(
            row, target=name_of(tuple(pair for pair in row.labels.items() if pair not in common), measure)
        )
        for row in rows
    ]
