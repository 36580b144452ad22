"""Advice on a server that may be slowing down, from the request counters in a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from advisor.analysis.analyse import analyse
from advisor.analysis.history import history_of
from advisor.analysis.method import Subject
from advisor.cli.advise.options import Columns
from advisor.cli.advise.series import is_current
from advisor.cli.flags import Flags
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from collectors.saved.recording import Recording
from collectors.series import Series
from policies.table import POLICIES

_USUAL_NAMES = {
    "requests": re.compile(r"(^|[\W_])requests([\W_]total)?$|seconds_count$", re.IGNORECASE),
    "busy_seconds": re.compile(r"(^|[\W_])busy([\W_]s(econds)?)?([\W_]total)?$|seconds_sum$", re.IGNORECASE),
    "in_flight": re.compile(r"in[\W_]?(flight|progress)$", re.IGNORECASE),
}


def counters_in(recording: Recording, columns: Columns, *, required: bool) -> dict[str, Series]:
    """Those that the flags name, and else those that go by their usual names. Empty without requests."""
    if columns.busy and columns.latency:
        raise InputError("Give --busy or --latency, but not both.")
    named = {"requests": columns.requests, "busy_seconds": columns.busy, "in_flight": columns.in_flight}
    found = {}
    for role, name in named.items():
        among = recording.series if role == "in_flight" else recording.counters
        usual = [one for one in among if _USUAL_NAMES[role].search(one.name)]
        if name or len(usual) == 1:
            found[role] = _only(recording, name) if name else usual[0]
    if "requests" in found and columns.latency:
        found["busy_seconds"] = _busy_seconds(found["requests"], _only(recording, columns.latency))
    if (required or columns != Columns()) and not found.keys() >= {"requests", "busy_seconds"}:
        raise InputError(
            f"{plain(recording.name)}: this needs the requests served and the time spent on them. "
            "Name their columns with --requests, and with --busy or --latency."
        )
    for role in found.keys() - {"in_flight"}:
        _require_counter(recording, found[role])
    return found if "requests" in found else {}


def _only(recording: Recording, name: str) -> Series:
    first, *others = recording.select(name)
    if others:
        raise InputError(
            plain(f'{recording.name}: "{name}" matches both {first.name} and {others[0].name}. Name one.')
        )
    return first


def _require_counter(recording: Recording, series: Series) -> None:
    """A counter falls only when its service restarts. A rate falls about as often as it rises."""
    steps = np.diff(series.values)
    if np.count_nonzero(steps < 0) > max(np.count_nonzero(steps > 0) / 4, 1):
        raise InputError(plain(f"{recording.name}: {series.name} keeps falling, so it is no running total."))


def _busy_seconds(requests: Series, latency: Series) -> Series:
    """The running total of the mean latency times the requests, which begins anew when they do."""
    if latency.unit != "seconds":
        raise InputError(plain(f"--latency: {latency.name} has no unit of time. Head it as in latency_ms."))
    served = np.diff(requests.values, prepend=0.0)
    spent = np.where(served < 0, requests.values, served) * np.interp(
        requests.times, latency.times, latency.values
    )
    totals = [np.cumsum(life) for life in np.split(spent, np.flatnonzero(served < 0))]
    return replace(requests, name=latency.name, values=np.concatenate(totals))


def advise_counters(
    recording: Recording, counters: Mapping[str, Series], flags: Flags, *, charts: bool
) -> Sequence[TargetStatus]:
    """Unless a policy for a slowdown is chosen, by the first in the table."""
    settings, requests = flags.settings, counters["requests"]
    if "policy" not in flags.given:
        settings = replace(settings, policy=next(name for name in POLICIES if POLICIES[name].by_slowdown))
    subject = Subject(
        now=float(requests.times[-1]),
        counters={role: history_of(series) for role, series in counters.items()},
        charts_among=int(charts),
        dated=requests.dated,
    )
    return [
        TargetStatus(
            name=requests.labels.get("target") or Path(recording.name).stem,
            indices=[result.status],
            risk=settings.risk,
            dated=requests.dated,
            current=requests.dated and is_current(requests),
        )
        for result in analyse(subject, settings, strict=True)
    ]
