"""The metrics as a file for node_exporter's textfile collector."""

import contextlib
import logging
from pathlib import Path

log = logging.getLogger(__name__)


class Textfile:
    """`error` says why the last write failed, and is empty if it worked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.error = ""
        self._draft = path.with_name(f"{path.name}.tmp")

    def write(self, metrics: bytes) -> None:
        """Readers see the old file or the new one, never a part."""
        try:
            self._draft.unlink(missing_ok=True)
            with self._draft.open("xb") as file:
                file.write(metrics)
            self._draft.chmod(0o644)  # node_exporter runs as another user.
            self._draft.replace(self.path)
            self.error = ""
        except OSError as error:
            problem = f"{self.path} cannot be written: {error.strerror}."
            if problem != self.error:
                log.error("%s", problem)
            self.error = problem

    def remove(self) -> None:
        """Left behind, the last advice would be exported as fresh for ever."""
        for path in (self.path, self._draft):
            with contextlib.suppress(OSError):
                path.unlink()
