"""A progress bar on standard error, shown only to a person at a terminal."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Protocol

from advisor.core.wording import plain


class Show(Protocol):
    def __call__(self, done: float, total: float | None = None, /) -> None:
        """Say how much is done and, if it has changed, of how much."""


@contextlib.contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Show]:
    """A bar that vanishes when the block ends."""
    if not sys.stderr.isatty():
        yield lambda done, total=None: None
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(plain(description), total=total)
        yield lambda done, total=None: bar.update(task, completed=done, total=total)
