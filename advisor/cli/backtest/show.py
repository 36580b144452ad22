"""A backtest as text, JSON and a page."""

from typing import Any

import numpy as np

from advisor.analysis.downsampling import extremes
from advisor.cli.backtest.replay import Backtest
from advisor.cli.backtest.sources import Subject
from advisor.core.wording import amount, number, plain, span
from advisor.output.page.report import Axis, Chart, Mark, Section, Table, Trace
from advisor.output.terminal.output import echo, print_table, styled

CAVEATS = (
    "A tuned setting is the cheapest for this very history, in hindsight. The advice has no hindsight. "
    "A life is cut short when the history ends it before a crash: by a restart, an unexplained end, or its "
    "last sample. Its uptime counts, and it costs nothing unless a method would have restarted it earlier. "
    "What would have followed is unknown, so many such lives flatter the methods that wait."
)
_COLUMNS = ("method", "setting", "crashes", "restarts", "cut short", "uptime", "cost", "cost a day")
_POINTS = 2000
_ROW = 0.06


def _count(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _setting(result: Backtest) -> str:
    settings, crashes = result.settings, sum(run.crashed for run in result.runs)
    return (
        f"{span(result.trace.span)}, {_count(len(result.runs), 'life', 'lives')}, "
        f"{_count(crashes, 'crash', 'crashes')}, limit {amount(settings.limit or 0, settings.unit)}. "
        f"A chance to restart every {span(settings.interval or 0)}; a restart costs "
        f"{number(settings.costs.restart)}, a crash {number(settings.costs.crash)}."
    )


def _risk(result: Backtest) -> str:
    score, settings = result.score, result.settings
    if not score.judged:
        if score.unknown:
            return "Every life was cut short before its advised restart, so the risk cannot be judged."
        return "No life crashed, and no restart was due."
    stated = f", against a stated {100 * settings.risk:.3g}%" if settings.rules.states_risk else ""
    unknown = f" {score.unknown:,} more were cut short before their advised restart." if score.unknown else ""
    return (
        f"Under the advice {score.late:,} of {_count(score.judged, 'life', 'lives')} crashed: "
        f"{score.late / score.judged:.1%}{stated}.{unknown}"
    )


def _table(result: Backtest) -> Table:
    rows = [
        (
            tally.method,
            tally.setting + " (tuned)" * tally.tuned,
            *(f"{count:,}" for count in (tally.crashes, len(tally.restarted_at), tally.cut_short)),
            span(tally.uptime),
            number(tally.cost(result.settings)),
            number(tally.cost_per_day(result.settings)) if tally.uptime else "-",
        )
        for tally in result.tallies
    ]
    return Table(rows, _COLUMNS)


def print_result(subject: Subject, result: Backtest) -> None:
    echo(f"{styled(plain(subject.name), bold=True)}  {_setting(result)}")
    print_table(_COLUMNS, _table(result).rows)
    echo(f"{_risk(result)}\n")


def as_json(subject: Subject, result: Backtest) -> dict[str, Any]:
    settings, score = result.settings, result.score
    return {
        "target": subject.target,
        "index": subject.index,
        "samples": len(result.trace),
        "limit": settings.limit,
        "interval_seconds": settings.interval,
        "lives": len(result.runs),
        "risk": settings.risk if settings.rules.states_risk else None,
        "forecasts_judged": score.judged,
        "forecasts_late": score.late,
        "forecasts_unknown": score.unknown,
        "methods": [
            {
                "method": tally.method,
                "setting": tally.setting,
                "tuned": tally.tuned,
                "crashes": tally.crashes,
                "restarts": len(tally.restarted_at),
                "cut_short": tally.cut_short,
                "uptime_seconds": tally.uptime,
                "cost": tally.cost(settings),
                "cost_per_day": tally.cost_per_day(settings),
            }
            for tally in result.tallies
        ],
    }


def as_section(subject: Subject, result: Backtest) -> Section:
    trace, settings = result.trace, result.settings
    shown = trace[extremes(trace.lows, trace.highs, _POINTS)]
    ours, *rivals = (tally for tally in result.tallies if tally.restarted_at or tally is result.tallies[0])
    # The rivals often restart at the same moments as the advice, so each gets a row below the history.
    low, height = float(trace.lows.min()), float(trace.highs.max() - trace.lows.min()) or 1.0
    heights = [np.interp(ours.restarted_at, trace.times, trace.values)]
    heights += [
        np.full(len(one.restarted_at), low - _ROW * height * row) for row, one in enumerate(rivals, 1)
    ]
    crashes = [run.end for run in result.runs if run.crashed]
    chart = Chart(
        "Where each method would have restarted",
        Axis("Time", "time" if subject.dated else "seconds"),
        Axis("Level", settings.unit),
        [
            Trace("Recorded", shown.times, shown.values),
            *(
                Trace(f"Restart by {tally.method}", tally.restarted_at, at, "points")
                for tally, at in zip((ours, *rivals), heights, strict=True)
                if tally.restarted_at
            ),
            *([Trace("Crash", crashes, [settings.limit or 0.0] * len(crashes), "points")] if crashes else []),
        ],
        marks=[Mark("Limit", y=settings.limit, tone="danger")],
    )
    return Section(subject.name, [_setting(result), _table(result), _risk(result), chart])
