"""What a page is made of: sentences, tables and charts. All text is plain text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass

from advisor.core.chart import Axis, Band, Chart, Mark, Trace

__all__ = ["Axis", "Band", "Block", "Chart", "Mark", "Section", "Table", "Trace"]


@dataclass(frozen=True, slots=True)
class Table:
    """Rows of text. Without `columns`, each row is a name and a value."""

    rows: Sequence[Sequence[str]]
    columns: Sequence[str] = ()
    title: str = ""
    chosen: int | None = None
    """The position of a row to stand out."""


Block = str | Table | Chart


@dataclass(frozen=True, slots=True)
class Section:
    heading: str
    blocks: Sequence[Block]
