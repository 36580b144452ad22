"""How the readers refuse a file, and how they say what they had to assume."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice

from collectors.saved.options import ReadOptions

_log = logging.getLogger(__package__)


class FileError(ValueError):
    """A file that cannot be read. The message says where, why, and what to do."""


def remark(message: str) -> None:
    """Tell the user of something skipped or assumed. Unless logging is set up, it goes to stderr."""
    _log.warning("%s", message)


@dataclass(frozen=True)
class Source:
    """The file being read: what to call it, and what the user said about it."""

    name: str
    options: ReadOptions
    facts: dict[str, str] = field(default_factory=dict)
    """What the readers took the file for, by topic: "format", "clock" and "unit"."""
    muted: bool = False
    _remarked: set[str] = field(default_factory=set)

    def on_trial(self) -> "Source":
        """For a reading that may be thrown away: it makes no remarks and leaves no facts."""
        return Source(self.name, self.options, muted=True)

    def error(self, message: str, line: int | None = None) -> FileError:
        return FileError(self._placed(message, line))

    def remark(self, topic: str, message: str, line: int | None = None) -> None:
        """Only the first remark on a topic is made, however many columns give cause for it."""
        if topic not in self._remarked and not self.muted:
            self._remarked.add(topic)
            remark(self._placed(message, line))

    def skip(self, problem: str, line: int, bad: int, total: int, way_out: str) -> None:
        """Go on without a few damaged lines, of which `line` is the first; refuse when many are."""
        if bad > tolerated(total):
            raise self.error(f"{problem}. {way_out}", line)
        others = f" and {bad - 1:,} more like it" if bad > 1 else ""
        self.remark(way_out, f"{problem}. Skipped it{others}.", line)

    def _placed(self, message: str, line: int | None) -> str:
        return f"{self.name}: {message}" if not line else f"{self.name}: line {line}: {message}"


def tolerated(total: int) -> int:
    """How many of so many lines may be damaged before the file is more likely misunderstood."""
    return max(total // 20, min(total // 3, 5))


def quoted(text: str, most: int = 60) -> str:
    """A piece of a file for a message: short, and harmless to a terminal."""
    shown = text if len(text) <= most else text[:most] + "..."
    return '"' + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in shown) + '"'


def listed(names: Collection[str], most: int = 20) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in islice(names, most)) + more
