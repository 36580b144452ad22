"""What every format is read into: measures of subjects, at times. Cells are parsed only when chosen."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from collectors.saved.cells.names import Scale, is_generic
from collectors.saved.cells.numbers import Numbers
from collectors.saved.table import Floats, Rows


@dataclass(frozen=True)
class Measure:
    """A column of numbers."""

    name: str
    read: Callable[[], Numbers]
    limits: Callable[[], Numbers] | None = None
    limit_column: str = ""
    """The measure that `limits` reads, if it is one of the sheet's."""
    of_subject: bool = False
    """Whether the subject says what was measured, as in a table with a "metric" column."""
    collected: bool = False
    """Whether it is a heap that still holds garbage, so that only its floor counts."""

    @property
    def generic(self) -> bool:
        return self.of_subject or is_generic(self.name)


@dataclass(frozen=True)
class Subject:
    """The rows of one process, container or host."""

    name: str = ""
    rows: Rows | slice = field(default_factory=lambda: slice(None))
    life: str = ""
    """What tells it from others of its name, which may be its successors: a PID, a container's id."""
    labels: Mapping[str, str] = field(default_factory=dict)
    metric: str = ""
    """What was measured, where the measure does not say. If empty, the name stands in."""
    scale: Scale | None = None
    """Of its numbers, where the measure has no unit."""
    usual: bool = True
    """Whether to read it when the user names no subject."""
    lingers: bool = False
    """Whether its last value may be repeated for some minutes after its end."""


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A file has one or many. The same measure of the same subject in several is one series."""

    times: Floats
    measures: Sequence[Measure]
    subjects: Sequence[Subject] = (Subject(),)
    dated: bool = True
    usual: Collection[str] = ()
    """The measures to read when the user names none. If no sheet has any, all are read."""
    restarts: Sequence[float] = ()
