"""One fit, and the ways to show it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from advisor.core.wording import number, plain
from advisor.output.page.report import Block, Chart, Section, Table
from advisor.output.terminal.output import echo, print_table, styled
from estimators.goodness import Goodness


@dataclass(frozen=True)
class Finding:
    name: str
    kind: str
    figures: Mapping[str, Any]
    """As in JSON."""
    sentences: Sequence[str]
    settings: Sequence[str] = ()
    """Lines for a model file."""
    tables: Sequence[Table] = ()
    charts: Callable[[], Sequence[Chart]] = tuple
    answer: Sequence[str] = ()
    """What to do, which comes before the statistics."""

    def print(self) -> None:
        name = styled(plain(self.name), bold=True)
        if self.answer:
            echo("\n  ".join((name, *self.answer)))
        echo(f"\n  The fit: {self.kind}" if self.answer else f"{name}  {self.kind}")
        for sentence in self.sentences:
            echo(f"  {sentence}")
        for table in self.tables:
            print_table(table.columns, table.rows)
        if self.settings:
            echo("\n    ".join(("  For a model file:", *self.settings)))

    def section(self) -> Section:
        blocks: list[Block] = [
            *filter(None, map(" ".join, (self.answer, self.sentences))),
            *self.charts(),
            *self.tables,
        ]
        if self.settings:
            blocks.append(Table([(line,) for line in self.settings], ["For a model file"]))
        return Section(f"{self.name}: {self.kind}", blocks)


def inline_table(**values: str | float | Sequence[float]) -> str:
    """As TOML."""

    def written(value: str | float | Sequence[float]) -> str:
        if isinstance(value, str):
            return f'"{value}"'
        return f"[{', '.join(map(written, value))}]" if isinstance(value, Sequence) else f"{value:.6g}"

    return "{ " + ", ".join(f"{key} = {written(value)}" for key, value in values.items()) + " }"


def judged(goodness: Goodness) -> str:
    p_value = goodness.bootstrap_p_value or goodness.ks_p_value
    test = (
        f"Kolmogorov-Smirnov p = {number(p_value, 2)}" if p_value >= 0.01 else "Kolmogorov-Smirnov p < 0.01"
    )
    if p_value < 0.05:
        return f"The fit is {'poor' if goodness.poor else 'doubtful'} ({test})."
    return f"The data do not contradict it ({test})."
