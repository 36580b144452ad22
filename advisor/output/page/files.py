"""Pages as single files that need no network."""

import base64
import gzip
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from advisor.core.errors import InputError
from advisor.output.page.document import environment, render
from advisor.output.page.listing import select
from advisor.output.page.report import Section
from advisor.output.page.targets import Standing, Target

MAX_UNFOLDED = 12
"""Up to this many targets are shown one below the other. More are packed, and opened one at a time."""
TARGETS_PER_PACK = 50


def write_report(path: str | Path, title: str, sections: Sequence[Section]) -> None:
    _write(path, render("report.html", title=title, sections=sections))


def write_advice(path: str | Path, targets: Iterable[Target]) -> None:
    """Targets by urgency. Each one's times count from its last sample."""
    standings = sorted(map(Standing, targets), key=lambda standing: standing.urgency(None))
    links = {standing: f"#target-{position}" for position, standing in enumerate(standings)}
    page = render(
        "advice.html",
        listing=select(standings, None),
        link=links.get,
        packs=_packs(links) if len(standings) > MAX_UNFOLDED else None,
        targets_per_pack=TARGETS_PER_PACK,
    )
    _write(path, page)


def _packs(links: dict[Standing, str]) -> dict[str, str]:
    """Markup for the browser to unpack when it needs it, by the id of the element that carries it."""
    macros = vars(environment().get_template("targets.html").module)
    standings = list(links)
    rows = [
        [standing.target.name.lower(), standing.groups(), macros["row"](standing, link, None)]
        for standing, link in links.items()
    ]
    packs = {"pack-rows": _pack(rows)}
    for number, first in enumerate(range(0, len(standings), TARGETS_PER_PACK)):
        batch = standings[first : first + TARGETS_PER_PACK]
        packs[f"pack-{number}"] = _pack([macros["detail"](standing, None, 1) for standing in batch])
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
