"""Printing that suits a terminal and a pipe, and never obeys what is in a user's text."""

import dataclasses
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from advisor.core.wording import plain

_NUMERIC = re.compile(r"[-+<>]?[\d.,]+(e[-+]?\d+)?\s?\S{0,7}|-|")


def is_terminal() -> bool:
    return sys.stdout.isatty()


def styled(text: str, colour: str | None = None, *, bold: bool = False) -> str:
    """In colour on a terminal, unless NO_COLOR is set."""
    if not is_terminal() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text
    return click.style(text, fg=colour, bold=bold or None)


def echo(text: str) -> None:
    """Print a line, with stand-ins for what the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def note(text: str) -> None:
    """One line on standard error."""
    click.echo(plain(text), err=True)


def print_json(value: object) -> None:
    """Strict JSON: what is not finite becomes null. Takes dataclasses and NumPy values too."""
    import msgspec

    # The standard encoder is quick only without an indent, and most values need no conversion.
    try:
        text = msgspec.json.format(json.dumps(value, allow_nan=False), indent=2)
    except (TypeError, ValueError, msgspec.DecodeError):
        text = json.dumps(_jsonable(value), indent=2, allow_nan=False)
    click.echo(text)


def _jsonable(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        return {field.name: _jsonable(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return value


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned columns, numbers to the right. In a pipe each row stays on one line."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[plain(cell) for cell in row] for row in rows]
    table = Table(box=None, pad_edge=False)
    for place, title in enumerate(header):
        numeric = all(_NUMERIC.fullmatch(row[place]) for row in cells)
        table.add_column(Text(plain(title)), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(Text, row))
    console = Console(width=None if is_terminal() else 10_000, color_system=None)
    with console.capture() as captured:
        console.print(table)
    for number, line in enumerate(captured.get().splitlines()):
        echo(line.rstrip() if number else styled(line.rstrip(), bold=True))
