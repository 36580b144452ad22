"""Pages as single files that need no network."""

import base64
import gzip
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus
from advisor.output.page.document import environment, render
from advisor.output.page.listing import select
from advisor.output.page.report import Section
from advisor.output.page.summary import Summary

MAX_UNFOLDED = 12
"""Up to this many targets are shown one below the other. More are packed, and opened one at a time."""
TARGETS_PER_PACK = 50


def write_report(path: str | Path, title: str, sections: Sequence[Section]) -> None:
    _write(path, render("report.html", title=title, sections=sections))


def write_advice(path: str | Path, targets: Iterable[TargetStatus]) -> None:
    """Targets by urgency. Each one's times count from its last sample."""
    summaries = sorted(map(Summary, targets), key=lambda summary: summary.order(None))
    links = {summary: f"#target-{position}" for position, summary in enumerate(summaries)}
    page = render(
        "advice.html",
        listing=select(summaries, None),
        link=links.get,
        packs=_packs(links) if len(summaries) > MAX_UNFOLDED else None,
        targets_per_pack=TARGETS_PER_PACK,
    )
    _write(path, page)


def _packs(links: dict[Summary, str]) -> dict[str, str]:
    """Markup for the browser to unpack when it needs it, by the id of the element that carries it."""
    macros = vars(environment().get_template("targets.html").module)
    summaries = list(links)
    rows = [
        [summary.target.name.lower(), summary.groups(), macros["row"](summary, link, None)]
        for summary, link in links.items()
    ]
    packs = {"pack-rows": _pack(rows)}
    for number, first in enumerate(range(0, len(summaries), TARGETS_PER_PACK)):
        batch = summaries[first : first + TARGETS_PER_PACK]
        packs[f"pack-{number}"] = _pack([macros["detail"](summary, None, 1) for summary in batch])
    return packs


def _pack(value: object) -> str:
    packed = gzip.compress(json.dumps(value, separators=(",", ":")).encode(), compresslevel=4, mtime=0)
    return base64.b64encode(packed).decode()


def _write(path: str | Path, page: str) -> None:
    try:
        Path(path).write_text(page, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(
            f"{path}: the page cannot be written: {error.strerror}. Give --html a file that you may write."
        ) from error
