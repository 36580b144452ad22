"""How the readers refuse a file, and how they say what they had to assume."""

import logging
from collections.abc import Collection
from itertools import islice

_log = logging.getLogger(__package__)


class FileError(ValueError):
    """A file that cannot be read. The message names the place, the cause and the way out."""


def remark(message: str) -> None:
    """Tell the user of something skipped or assumed. Unless logging is set up, it goes to stderr."""
    _log.warning("%s", message)


def quoted(text: str, most: int = 60) -> str:
    """A piece of a file for a message: short, and harmless to a terminal."""
    shown = text if len(text) <= most else text[:most] + "..."
    return '"' + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in shown) + '"'


def listed(names: Collection[str], most: int = 20) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in islice(names, most)) + more
