"""The check on `--html` that every command makes before its work, which may take minutes."""

from collections.abc import Sequence
from pathlib import Path

from advisor.core.errors import InputError


def check_page(html: str | None, inputs: Sequence[str]) -> None:
    if html is None:
        return
    page = Path(html)
    if page.is_dir() or not page.parent.is_dir():
        raise InputError(f"--html {page}: name a file in a directory that exists.")
    if page.exists() and any(Path(file).exists() and page.samefile(file) for file in inputs):
        raise InputError(f"--html would overwrite {page}. Give the page a name of its own.")
