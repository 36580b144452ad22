"""From the `database` setting, a path or a URL, to the database that it names."""

import re
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from advisor.core.errors import InputError
from advisor.store.database import Database, Role
from advisor.store.postgresql import PostgresSchema
from advisor.store.sqlite import SqliteFile

_EXAMPLE = 'Write a path, or a URL like "postgresql://user:password@host/name".'


def shown(database: str) -> str:
    """The setting without its passwords, even if it is too malformed to parse."""
    hidden = re.sub(r"(://[^:/]*:).*@", r"\1***@", database, flags=re.DOTALL)
    return re.sub(r"(?i)([?&]\w*(?:password|secret)=)[^&]*", r"\1***", hidden)


def locate(database: str, role: Role, shard: str = "") -> Database:
    """The database, not yet opened. Raises `InputError` for a setting that cannot name one."""
    if "://" not in database:
        return SqliteFile(Path(database).expanduser(), role)
    name = shown(database)
    try:
        url = make_url(database)
    except (ArgumentError, ValueError):
        raise InputError(f'"{name}" is not a database URL. {_EXAMPLE}') from None
    if "@" in (url.host or ""):
        raise InputError(f'"{name}" has an @ in its password. Write it as %40.')
    if url.get_backend_name() in ("postgresql", "postgres"):
        return PostgresSchema(url, name, role, shard)
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(f'"{name}" is neither a SQLite file nor a PostgreSQL database. {_EXAMPLE}')
    return SqliteFile(Path(str(url.database)), role)
