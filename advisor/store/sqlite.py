"""A SQLite file in WAL mode, with two lock files beside it.

The daemon holds `-daemon.lock` for as long as it runs. Whoever writes or checkpoints holds
`-write.lock` meanwhile, because SQLite before 3.51.3 can corrupt a file when two connections do
those at once. Readers open the file read-only, so they do neither.
"""

import contextlib
import errno
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from sqlalchemy import Engine, QueuePool, create_engine, event
from sqlalchemy.exc import DBAPIError

from advisor.store import formats
from advisor.store.database import Database, Role, StoreError, StoreRefused

LOCK_TIMEOUT = {"daemon": 2.0, "command": 20.0, "reader": 5.0}
"""Seconds to wait for a lock. The daemon has the next round to take, and keeps what it could not write."""
WAL_KEPT = 4 * 2**20
WAL_LIMIT = 256 * 2**20
"""Past this, writing waits for the reader that holds the log, rather than fill the disk."""

_FULL = "the disk is full. Free some space."
_READ_ONLY = "the database cannot be written. Check the owner and mode of the file and of its directory."
_LOCKED = "another program holds the database locked. End its transaction."
_CAUSES = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_CANTOPEN: "the database cannot be opened. Run this as the user who owns it.",
    sqlite3.SQLITE_IOERR: "the disk refused a read or a write. Check its free space and the kernel's log.",
}


class SqliteFile(Database):
    def __init__(self, path: Path, role: Role) -> None:
        self._path = Path(os.path.realpath(path))
        self._wal = Path(f"{self._path}-wal")
        self._shm = Path(f"{self._path}-shm")
        self._claim_path = Path(f"{self._path}-daemon.lock")
        self._claim: int | None = None
        self._inode = self._wal_inode = 0
        reads = _engine(self._connect_to_read, "BEGIN")
        # A transaction that begins as a read fails at once, whatever the time-out, if it then writes late.
        writes = _engine(self._connect_to_write, "BEGIN IMMEDIATE")
        super().__init__(str(path), role, reads, writes)

    def tidy(self) -> None:
        with self._write_lock, self._explained(self._writes), self._turn():
            self._empty_wal()

    def close(self) -> None:
        with self._write_lock:
            if self._inode not in (0, _inode(self._path)):
                self._release_wal()
        super().close()
        if self._claim is not None:
            if not _size(self._wal):
                self._write_note("")  # A later log may get the same inode.
            os.close(self._claim)
            self._claim = None

    def _prepare(self) -> None:
        if self._path.exists() and not self._path.is_file():
            raise StoreRefused(f"{self.name}: this is not a file. Set `database` to a file's path.")
        if _size(self._path) == 1:  # SQLite takes a file of one byte for an empty one.
            raise self._damaged()
        exists = _size(self._path) > 0
        if exists:
            self._refuse_foreign_wal()
        must_change = self._must_change(self._stored_format() if exists else 0)
        if not exists:
            self._create_file()
        if self.role == "daemon":
            self._claim_file()
            self._check_file()
        if must_change:
            with self._locked(), self._writes.begin() as connection:
                formats.bring_up_to_date(connection)
        self._inode = _inode(self._path)

    def _note_wal(self) -> None:
        """Write down which file the log belongs to. SQLite would apply it to any that takes its place."""
        if self._claim is not None and (wal := _inode(self._wal)) != self._wal_inode:
            self._wal_inode = wal
            self._write_note(f"{self._inode} {wal}\n")

    def _write_note(self, text: str) -> None:
        with contextlib.suppress(OSError):
            descriptor = os.open(self._claim_path, os.O_WRONLY | os.O_TRUNC | os.O_NOFOLLOW)
            with os.fdopen(descriptor, "w") as file:
                file.write(text)

    def _refuse_foreign_wal(self) -> None:
        noted = []
        with contextlib.suppress(OSError):
            noted = self._claim_path.read_text(errors="replace").split()
        if _size(self._wal) and noted[1:] == [str(_inode(self._wal))] and noted[0] != str(_inode(self._path)):
            raise StoreRefused(
                f"{self.name}: the file was replaced, and {self._wal.name} is the log of the one before it, "
                f"which would damage it. Stop the advisor and remove {self._wal.name} and {self._shm.name}."
            )

    def _release_wal(self) -> None:
        """After the file was moved or replaced, write the log into it and leave none for its successor."""
        if self._wal_inode and _inode(self._wal) == self._wal_inode:
            with contextlib.suppress(sqlite3.Error, DBAPIError, OSError):
                if self._writes.pool.checkedin():  # type: ignore[attr-defined]
                    self._empty_wal()  # A new connection would be one to the successor.
            for file in (self._wal, self._shm):
                with contextlib.suppress(OSError):
                    file.unlink()
            self._write_note("")
        self._wal_inode = 0

    def _create_file(self) -> None:
        try:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Closing any descriptor of the file would drop SQLite's locks on it, so open none needlessly.
            if not self._path.exists():
                os.close(self._open_private(self._path))
            self._path.chmod(0o600)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            raise StoreRefused(
                f"{self.name}: the database cannot be created ({error.strerror}). "
                "Set `database` to a place that this user can write."
            ) from None

    def _open_private(self, path: Path) -> int:
        """Open a file, or make it for its owner alone. Root's commands make it for the daemon's user."""
        owner = (self._path if self._path.exists() else self._path.parent).stat()
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_EXCL, 0o600)
        except FileExistsError:
            return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
        if os.geteuid() == 0 and (self.role == "command" or path != self._path):
            with contextlib.suppress(PermissionError):
                os.fchown(descriptor, owner.st_uid, owner.st_gid)
        return descriptor

    def _claim_file(self) -> None:
        if self._claim is None:
            descriptor = self._open_private(self._claim_path)
            if not _try_lock(descriptor):
                os.close(descriptor)
                raise StoreRefused(
                    f"{self.name}: another advisor is already running on this database. "
                    "Stop it, or give this one a `database` of its own."
                )
            self._claim = descriptor

    def _check_file(self) -> None:
        with self._read_lock, self._reads.begin() as connection:
            if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                raise self._damaged()
        for file in (self._path, self._wal, self._shm):
            with contextlib.suppress(OSError):
                file.chmod(file.stat().st_mode & 0o700)

    def _connect_to_read(self) -> sqlite3.Connection:
        # Reading needs the -wal and -shm files. Where they are absent and cannot be made, nobody writes.
        frozen = self.role == "reader" and not (self._wal.exists() or os.access(self._path.parent, os.W_OK))
        return self._connect("mode=ro&immutable=1" if frozen else "mode=ro")

    def _connect_to_write(self) -> sqlite3.Connection:
        connection = self._connect("mode=rw")
        if not _size(self._path):
            # A kill during the switch would leave a journal file, which readers cannot roll back.
            connection.execute("PRAGMA journal_mode = MEMORY")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute(f"PRAGMA journal_size_limit = {WAL_KEPT}")
        return connection

    def _connect(self, mode: str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{self._path.as_uri()}?{mode}",
            uri=True,
            timeout=LOCK_TIMEOUT[self.role],
            isolation_level=None,
            check_same_thread=False,
        )
        connection.execute("PRAGMA cache_size = -512")
        return connection

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # SQLite would go on writing to the old file, where nobody can read it.
        if _inode(self._path) != self._inode:
            self._release_wal()
            raise StoreRefused(
                f"{self.name}: the file was removed or replaced while in use. Restart the advisor."
            )
        with self._locked():
            if _size(self._wal) > WAL_LIMIT and not self._empty_wal():
                raise StoreError(
                    f"{self.name}: another program has been reading the database for so long that its log "
                    f"has passed {WAL_LIMIT // 2**20} MiB. End that program's transaction."
                )
            yield
            self._note_wal()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        descriptor = self._open_private(Path(f"{self._path}-write.lock"))
        try:
            deadline = time.monotonic() + LOCK_TIMEOUT[self.role]
            while not _try_lock(descriptor):
                if time.monotonic() > deadline:
                    raise StoreError(f"{self.name}: {_LOCKED}")
                time.sleep(0.002)
            yield
        finally:
            os.close(descriptor)

    def _empty_wal(self) -> bool:
        """Move the log into the file and cut it to nothing, unless a reader still needs it."""
        with contextlib.closing(self._writes.raw_connection()) as connection:
            cursor = connection.cursor()
            cursor.execute("PRAGMA busy_timeout = 50")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            busy = cursor.fetchall()[0][0]
            cursor.execute(f"PRAGMA busy_timeout = {LOCK_TIMEOUT[self.role] * 1000:.0f}")
        return not busy

    def _explain(self, error: BaseException) -> StoreError:
        if isinstance(error, OSError):
            causes = {errno.ENOSPC: _FULL, errno.EDQUOT: _FULL, errno.EROFS: _READ_ONLY}
            cause = f"{error.strerror}. Run this as the user who owns the database."
            return StoreError(f"{self.name}: {causes.get(error.errno or 0, cause)}")
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return self._damaged()
        return StoreError(f"{self.name}: {_CAUSES.get(code, f'{error}.')}")

    def _damaged(self) -> StoreRefused:
        return StoreRefused(
            f"{self.name}: this file is damaged or is not a database, and was left untouched. "
            "Restore it from a backup or move it away, and remove its -wal and -shm files."
        )


def _engine(connect: Callable[[], sqlite3.Connection], begin: str) -> Engine:
    engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, pool_size=1, max_overflow=0)
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(begin))
    return engine


def _try_lock(descriptor: int) -> bool:
    import fcntl  # Windows has none, and a reader there takes no lock.

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (FileNotFoundError, NotADirectoryError):
        return 0


def _inode(path: Path) -> int:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return 0
