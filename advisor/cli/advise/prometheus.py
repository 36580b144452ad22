"""`advisor advise --prometheus`: read a fleet's history once, and advise all of it."""

import re
import time
from collections.abc import Sequence
from dataclasses import replace

from advisor.analysis.fleet.advising import advise_services
from advisor.analysis.fleet.cores import spare_cores
from advisor.analysis.fleet.judging import FleetSettings
from advisor.cli.flags import Flags
from advisor.cli.prometheus_options import PrometheusOptions
from advisor.config.prometheus import measures_of
from advisor.core import heap
from advisor.core.errors import AdvisorError, InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import span
from advisor.output.terminal.output import note
from advisor.output.terminal.progress import progress
from collectors.prometheus.client import Client, ServerError
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.identity import name_of
from collectors.prometheus.measures import Measure
from collectors.prometheus.presets import PRESETS
from collectors.prometheus.requests import NO_COUNTERS
from collectors.prometheus.services import Service


def advise_prometheus(
    options: PrometheusOptions, flags: Flags, *, charts: bool = False
) -> list[TargetStatus]:
    """The advice for every series, by name."""
    options.check()
    settings = _settings(options, flags)
    measures = measures_of(options, settings.settings.policy)
    settings.check(measures)
    history = FleetHistory(measures, options.since, options.shard)
    try:
        with Client(options.access) as client:
            _find_series(history, client, options)
            with spare_cores(history.size) as judge_all:
                with progress(f"Reading {client.origin}") as show:
                    services = history.services(client, show)
                heap.trim()
                _check_limit(flags, services)
                for remark in (*client.warnings, *history.remarks):
                    note(remark)
                if settings.settings.rules.by_slowdown and not any(each.counters for each in services):
                    raise InputError(f"{client.origin} {NO_COUNTERS} --requests-query and --busy-query.")
                with progress(f"Advising {len(services):,} series") as show:
                    rows, _ = advise_services(
                        services, settings, charts=charts, judge_all=judge_all, show=show
                    )
    except ServerError as error:
        raise AdvisorError(str(error)) from None
    if not rows and options.shard[1] == 1:
        raise InputError(f"{client.origin} has these series, but no finite values for them. Check the query.")
    if measures[0].is_own and not measures[0].by:
        rows = _with_short_names(rows, measures[0])
    return sorted(rows, key=lambda row: (row.name, row.indices[0].name))


def _settings(options: PrometheusOptions, flags: Flags) -> FleetSettings:
    settings, limit = flags.settings, flags.limit
    if options.requests_query and not (options.query or options.preset or settings.rules.by_slowdown):
        if "policy" in flags.given:
            raise InputError(f"--policy {settings.policy} needs an index. Add --query or --preset.")
        settings = replace(settings, policy="count")
    return FleetSettings(
        settings, limit.value if limit else None, limit.unit if limit else "", flags.lower_is_worse
    )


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
    if options.query or options.requests_query or options.preset or options.match:
        what = (
            f"of the preset {options.preset}"
            if options.preset
            else what
            if options.match
            else "for this query"
        )
        what += " that pass --match" if options.match else ""
        remedy = "Check the names and labels in its own query page, or raise --since."
    said = "".join(f" {remark}" for remark in (*client.warnings, *history.remarks))
    raise InputError(
        f"{client.origin} has no series {what} in the last {span(options.since)}. {remedy}{said}"
    )


def _check_limit(flags: Flags, services: Sequence[Service]) -> None:
    """Refuse a limit that can be meant for none of the series. Any fleet has a few that are far from it."""
    limit, mismatch = flags.limit, ""
    for service in services:
        if limit and service.measure.takes_limit:
            series, _ = service.history()
            if not (mismatch := limit.mismatch(series, flags.falls(series))):
                return
    if mismatch:
        raise InputError(re.sub(r"Say what it counts with --unit.*", "Scale the query to bytes.", mismatch))


def _with_short_names(rows: Sequence[TargetStatus], measure: Measure) -> list[TargetStatus]:
    """The measure's rows named without the labels that they all have in common."""
    own = [row for row in rows if row.indices[0].name == measure.index]
    common = set.intersection(*(set(row.labels.items()) for row in own)) if len(own) > 1 else set()
    for row in own if common else ():
        row.name = name_of(tuple(pair for pair in row.labels.items() if pair not in common), measure)
    return list(rows)
