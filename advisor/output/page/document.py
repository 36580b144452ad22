"""Fills the templates. Scripts and styles are inline, and the policy lets nothing else run or load."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from advisor.core import wording
from advisor.output import facts, sentences
from advisor.output.page import listing, phrases
from advisor.output.page.plots import outline, plot
from advisor.output.page.report import Block, Chart, Mark, Table

_STYLES = ("uplot/uPlot.min.css", "page.css")
_SCRIPTS = ("uplot/uPlot.iife.min.js", "units.js", "marks.js", "cursor.js", "charts.js", "targets.js")


def render(template: str, *, served: bool = False, **context: object) -> str:
    page = environment().get_template(template).render(policy=security_policy(served), **context)
    # A name that came from a file system can hold bytes that are not UTF-8.
    return page.encode(errors="replace").decode()


@cache
def security_policy(served: bool) -> str:
    """The Content-Security-Policy. A served page may ask its own server for news; a file asks no one."""
    source = "'self'" if served else "'none'"
    return (
        f"default-src 'none'; script-src {_digest(_script())}; style-src {_digest(_style())}; "
        f"img-src data:; connect-src {source}; form-action {source}; base-uri 'none'"
    )


@cache
def environment() -> Environment:
    jinja = Environment(
        loader=PackageLoader("advisor.output.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=_visible,
    )
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    jinja.globals.update(
        script=Markup(_script()),
        style=Markup(_style()),
        phrases=phrases,
        facts=facts,
        aim=sentences.aim,
        wording=wording,
        groups=listing.GROUPS,
        rows_per_page=listing.ROWS_PER_PAGE,
    )
    jinja.filters.update(
        plot=plot, outline=outline, runs=_runs, scheduled=_scheduled, thousands="{:,}".format
    )
    return jinja


def _visible(value: object) -> object:
    """Control characters in a user's text are shown as escapes, and so cannot hide or reorder anything."""
    return wording.plain(value) if type(value) is str else value


def _runs(blocks: Sequence[Block]) -> Iterator[tuple[str, list[Block]]]:
    """Neighbouring blocks of one kind, so that charts can stand side by side."""

    def kind(block: Block) -> str:
        return "charts" if isinstance(block, Chart) else "tables" if isinstance(block, Table) else "text"

    return ((name, list(run)) for name, run in groupby(blocks, kind))


def _scheduled(chart: Chart, restart_at: float | None) -> Chart:
    """A dated chart with the restart marked where a window or a slot has moved it."""
    if restart_at is None or chart.x.unit != "time":
        return chart
    advised = [mark.x for mark in chart.marks if mark.tone == "chosen" and mark.x is not None]
    if not advised or abs(advised[0] - restart_at) < 1:
        return chart
    others = [mark for mark in chart.marks if mark.tone != "chosen"]
    return replace(chart, marks=[*others, Mark("Restart", x=restart_at)])


def _static(name: str) -> str:
    return (files("advisor.output.page") / "static" / name).read_text(encoding="utf-8")


@cache
def _style() -> str:
    return "\n".join(map(_static, _STYLES))


@cache
def _script() -> str:
    """Every page carries a copy of uPlot, and so its licence too."""
    return f"/* uPlot: {_static('uplot/LICENSE')}*/\n" + "\n".join(map(_static, _SCRIPTS))


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
