"""The one source that `advise` was given. Each kind loads its libraries only when it is used."""

import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.cli.advise.options import Columns
from advisor.cli.flags import Flags
from advisor.cli.prometheus_options import PrometheusOptions
from advisor.cli.stored import Place
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import DAY, MINUTE
from collectors.saved.options import AS_FOUND, ReadOptions

_WATCH_FOR = 2 * MINUTE


@dataclass(frozen=True)
class Source:
    files: Sequence[str]
    pid: int | None
    seconds: float | None
    prometheus: PrometheusOptions
    place: Place | None
    targets: Sequence[str]
    reading: ReadOptions
    columns: Columns
    age: float | None

    def advise(self, flags: Flags, *, charts: bool) -> list[TargetStatus]:
        """A row for each series."""
        self._check()
        if self.pid is not None:
            from advisor.cli.advise.watching import advise_process

            return advise_process(self.pid, self.seconds or _WATCH_FOR, self.reading, flags, charts=charts)
        if self.place:
            from advisor.cli.advise.store import advise_store

            return advise_store(self.place, self.targets, self.reading.columns, flags, charts=charts)
        if self.prometheus.url is None:
            from advisor.cli.advise.files import advise_files

            return advise_files(
                self.files or ["-"], self.reading, self.columns, flags, age=self.age, charts=charts
            )
        from advisor.cli.advise.prometheus import advise_prometheus

        rows = advise_prometheus(self.prometheus, flags, charts=charts)
        for row in rows:
            row.current = not row.gone and time.time() - row.first.as_of < DAY
        return rows

    def _check(self) -> None:
        others = (self.pid is not None) + (self.prometheus.url is not None) + (self.place is not None)
        if others + bool(self.files) > 1 or (not others and not self.files and sys.stdin.isatty()):
            raise InputError(
                "Give one source: files, --pid N, --prometheus URL or --config FILE. See --help."
            )
        if self.seconds is not None and self.pid is None:
            raise InputError("--for needs --pid, the process to watch.")
        if others and (self.age is not None or self.columns != Columns()):
            raise InputError("--age, --requests, --busy, --latency and --in-flight apply only to files.")
        if self.prometheus.url is not None and self.reading != AS_FOUND:
            raise InputError(
                "--column and the other flags for files do not apply to --prometheus. Use --query."
            )
        if self.place and replace(self.reading, columns=()) != AS_FOUND:
            raise InputError("Of the flags for files, only --column applies to the daemon's store.")
