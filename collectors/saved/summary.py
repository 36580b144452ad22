"""The one line that says what a file was taken for, so that a wrong guess is seen at once."""

from collections.abc import Sequence
from datetime import UTC, datetime

from collectors.saved.errors import Source, listed
from collectors.saved.lives.reading import SavedLives
from collectors.series import Series

_SPANS = (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1))


def of_series(source: Source, series: Sequence[Series], unread: int) -> str:
    """`unread` counts the columns that are not read unless they are asked for."""
    asked = bool(source.options.columns)
    shown = [one for one in series if asked or not one.counter] or series
    start, end = min(one.times[0] for one in shown), max(one.times[-1] for one in shown)
    count = max(len(one.times) for one in shown)
    samples = f"{count:,} samples over {_span(end - start)}" if end > start else "one moment"
    if shown[0].dated and 0 < end < 1e11:
        samples += f" to {datetime.fromtimestamp(end, UTC):%Y-%m-%d %H:%M} UTC"
    units = ", ".join(dict.fromkeys(one.unit.replace("count", "counts") for one in shown if one.unit))
    bare = " or no unit" if not all(one.unit for one in shown) else ""
    unit = source.facts.get("unit") or (f"in {units}{bare}" if units else "no unit given")
    line = _line(source, source.facts.get("clock", ""), samples, unit)
    if counters := [one.name for one in series if one.counter and not asked]:
        line += f" Left out as counters: {listed(counters, 4)}."
    if unread and not asked:
        line += f" --column can choose among {unread:,} more."
    return line


def of_lives(source: Source, lives: Sequence[SavedLives]) -> str:
    count, crashes = sum(len(one.durations) for one in lives), sum(int(one.failed.sum()) for one in lives)
    longest = max(float(one.durations.max()) for one in lives)
    length = f"the longest {_span(longest)}" if lives[0].timed else "no unit given"
    return _line(source, source.facts.get("lives", ""), f"{count:,} lives with {crashes:,} crashes", length)


def _line(source: Source, *facts: str) -> str:
    kind = source.facts.get("container") or source.facts.get("format", "text")
    return f"{source.name}: read as {'; '.join(filter(None, (kind, *facts)))}."


def _span(seconds: float) -> str:
    name, length = next((span for span in _SPANS if seconds >= 2 * span[1]), _SPANS[-1])
    count = seconds / length
    return f"{count:,.0f} {name}" if 100 <= count < 1e9 else f"{count:.3g} {name}"
