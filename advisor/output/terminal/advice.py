"""Advice on the terminal: a line for each index, with its further sentences below."""

import shutil
import sys
import textwrap
import time
from collections.abc import Sequence

from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import plain
from advisor.output.sentences import sentences
from advisor.output.terminal.output import echo, is_terminal, styled
from advisor.output.terminal.sparkline import sparkline

COLOURS = {"aging": "yellow", "stable": "green", "learning": "cyan"}
WIDEST_NAME = 32
_DEEPEST_INDENT = 8


def print_advice(targets: Sequence[TargetStatus], now: float | None = None) -> None:
    """Print the targets in the order given. Only a terminal gets colour, sparklines and wrapped lines."""
    now = time.time() if now is None else now
    rows = [(target, index, index.advice) for target in targets for index in target.indices if index.advice]
    names = min(max((len(plain(target.name)) for target, _, _ in rows), default=0), WIDEST_NAME)
    indices = max((len(plain(index.name)) for _, index, _ in rows), default=0)
    verdicts = max([len("stable"), *(len(advice.verdict) for _, _, advice in rows)])
    indent = " " * min(names + 2, _DEEPEST_INDENT)
    for target, index, advice in rows:
        first, *rest = map(plain, sentences(target, index, now))
        name = plain(target.name).ljust(names)
        which = f"  {plain(index.name):{indices}}" if indices else ""
        verdict, spark = advice.verdict.ljust(verdicts), bars(index)
        first, *more = _wrap(first, len(f"{name}{which}  {verdict}  {spark}"), len(indent))
        colour = "red" if target.due and index is target.lead else COLOURS[advice.verdict]
        echo(f"{styled(name, bold=True)}{which}  {styled(verdict, colour)}  {spark}{first}".rstrip())
        for line in more + [line for sentence in rest for line in _wrap(sentence, len(indent), len(indent))]:
            echo(indent + line)


def bars(index: IndexStatus) -> str:
    """Its sparkline and a gap, on a terminal that can draw one."""
    can_draw = is_terminal() and (sys.stdout.encoding or "").lower().startswith("utf")
    return f"{sparkline(index.spark)}  " if can_draw and index.spark else ""


def _wrap(text: str, first_indent: int, indent: int) -> list[str]:
    """The lines of a text that begins in the column `first_indent` and goes on in `indent`."""
    if not is_terminal():
        return [text]
    width = max(shutil.get_terminal_size().columns - indent, 40)
    taken = first_indent - indent
    if width - taken < 20:
        return ["", *textwrap.wrap(text, width)]
    return [line.lstrip() for line in textwrap.wrap(text, width, initial_indent=" " * taken)] or [""]
