"""Transactions on a database that may be full, locked, damaged or away."""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Literal

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from advisor.core.errors import AdvisorError
from advisor.store import formats, schema

Role = Literal["daemon", "command", "reader"]


class StoreError(AdvisorError):
    """The database cannot be used now. The same call may work later."""


class StoreRefused(StoreError):
    """The database must not be used, and has been left as it was."""


class Database(ABC):
    """One connection that reads and one that writes, each opened when needed and again after a fault."""

    def __init__(self, name: str, role: Role, reads: Engine, writes: Engine) -> None:
        self.name, self.role = name, role
        self._reads, self._writes = reads, writes
        self._read_lock, self._write_lock = threading.RLock(), threading.RLock()
        self._ready = False
        self._refusal = ""

    @abstractmethod
    def _prepare(self) -> None:
        """Check that the database is ours, claim it if this is the daemon, and bring it up to date."""

    @abstractmethod
    def _explain(self, error: BaseException) -> StoreError:
        """The driver's error as a message with a way out."""

    def _turn(self) -> contextlib.AbstractContextManager[object]:
        """Held around every write."""
        return contextlib.nullcontext()

    def tidy(self) -> None:  # noqa: B027
        """Give back the space that writing borrowed."""

    def prepare(self) -> None:
        if not self._ready:
            with self._write_lock, self._explained(self._reads, self._writes):
                if not self._ready:
                    self._prepare()
                    self._ready = True

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view, which no writer waits for."""
        self.prepare()
        with self._read_lock, self._explained(self._reads), self._reads.begin() as connection:
            yield connection

    @contextlib.contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        if self._refusal:
            raise StoreRefused(self._refusal)
        self.prepare()
        with (
            self._write_lock,
            self._explained(self._writes),
            self._turn(),
            self._writes.begin() as connection,
        ):
            yield connection

    def close(self) -> None:
        with self._write_lock, self._read_lock:
            self._refusal = f"{self.name}: the store has been closed."
            self._reads.dispose()
            self._writes.dispose()

    @contextlib.contextmanager
    def _explained(self, *engines: Engine) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, OSError, self._writes.dialect.loaded_dbapi.Error) as error:
            explained = self._explain(getattr(error, "orig", error))
            if isinstance(explained, StoreRefused):
                self._refusal = str(explained)
            # A connection remembers its fault: one that was opened read-only stays so.
            for engine in engines:
                engine.dispose()
            raise explained from None

    def _must_change(self, found: int | None) -> bool:
        """Whether a database of this format has to be created or upgraded. Refuses what must not be."""
        if found is None:
            raise StoreRefused(
                f"{self.name}: this database belongs to another program, and was left untouched. "
                "Set `database` to a new one."
            )
        if found > schema.FORMAT:
            raise StoreRefused(
                f"{self.name}: a newer release wrote this database (format {found}; this release reads up to "
                f"{schema.FORMAT}), so it was left untouched. "
                "Upgrade the advisor, or set `database` to a new one."
            )
        if found == 0 and self.role == "reader":
            raise StoreError(f"{self.name}: there is no database yet. `advisor run` creates it.")
        if 0 < found < schema.FORMAT and self.role != "daemon":
            raise StoreError(f"{self.name}: an older release wrote this database. `advisor run` upgrades it.")
        return found < schema.FORMAT

    def _stored_format(self) -> int | None:
        with self._read_lock, self._reads.begin() as connection:
            return formats.format_of(connection)
