"""`advisor advise --prometheus`: read a fleet's history once, and advise all of it."""

import functools
import re
import time
from collections.abc import Sequence
from dataclasses import replace

from advisor.analysis.fleet.advising import advise_services
from advisor.analysis.fleet.cores import two_cores
from advisor.cli.flags import Flags
from advisor.cli.prometheus_options import PrometheusOptions
from advisor.config.prometheus import measures_of, takes_limit
from advisor.core import heap
from advisor.core.errors import AdvisorError, InputError
from advisor.core.settings import Settings
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import span
from advisor.output.terminal.output import note
from advisor.output.terminal.progress import progress
from collectors.prometheus.client import Client, ServerError
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.identity import name_of
from collectors.prometheus.measures import Measure
from collectors.prometheus.presets import PRESETS
from collectors.prometheus.services import Service
from collectors.series import Series


def advise_prometheus(
    options: PrometheusOptions, flags: Flags, *, charts: bool = False
) -> list[TargetStatus]:
    """The advice for every series, by name."""
    options.check()
    flags.settings.check()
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
                _check_limit(flags, services)
                for warning in client.warnings:
                    note(warning)
                with progress(f"Advising {len(services):,} series") as show:
                    ask = functools.partial(_ask, flags)
                    rows, _ = advise_services(services, ask, charts=charts, judge_all=judge_all, show=show)
    except ServerError as error:
        raise AdvisorError(str(error)) from None
    if not rows and options.shard[1] == 1:
        raise InputError(f"{client.origin} has these series, but no finite values for them. Check the query.")
    if options.query and not options.by:
        rows = _with_short_names(rows, measures[0])
    return sorted(rows, key=lambda row: (row.name, row.first.name))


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


def _check_limit(flags: Flags, services: Sequence[Service]) -> None:
    """Refuse a limit that can be meant for none of the series. Any fleet has a few that are far from it."""
    limit, mismatch = flags.limit, ""
    for service in services:
        if limit and takes_limit(service.measure):
            series, _ = service.history()
            if not (mismatch := limit.mismatch(series, flags.falls(series))):
                return
    if mismatch:
        raise InputError(re.sub(r"Say what it counts with --unit.*", "Scale the query to bytes.", mismatch))


def _ask(flags: Flags, series: Series, measure: Measure) -> Settings:
    if not measure.is_own:
        flags = replace(flags, lower_is_worse=None)
    if flags.limit and takes_limit(measure):
        series = replace(series, limit=flags.limit.value, unit=series.unit or flags.limit.unit)
    elif not flags.falls(series) and not series.limit:
        series = replace(series, limit=None)
    return replace(flags, limit=None).for_series(series)


def _with_short_names(rows: Sequence[TargetStatus], measure: Measure) -> list[TargetStatus]:
    """Named without the labels that all have in common."""
    common = set.intersection(*(set(row.labels.items()) for row in rows)) if len(rows) > 1 else set()
    return [
        replace(row, name=name_of(tuple(pair for pair in row.labels.items() if pair not in common), measure))
        for row in rows
    ]
