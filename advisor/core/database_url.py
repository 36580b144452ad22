"""The `database` setting where it is a URL."""

import re
from typing import TYPE_CHECKING

from advisor.core.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import URL

_EXAMPLE = 'Write a path, or a URL like "postgresql://user:password@host/name".'


def shown(database: str) -> str:
    """The setting without its passwords, even if it is too malformed to parse."""
    hidden = re.sub(r"(://[^:/]*:).*@", r"\1***@", database, flags=re.DOTALL)
    return re.sub(r"(?i)([?&]\w*(?:password|secret)=)[^&]*", r"\1***", hidden)


def parse_database_url(database: str) -> "URL":
    """Raises `InputError` unless it names a PostgreSQL database or a SQLite file."""
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    name = shown(database)
    try:
        url = make_url(database)
    except (ArgumentError, ValueError):
        raise InputError(f'"{name}" is not a database URL. {_EXAMPLE}') from None
    if "@" in (url.host or ""):
        raise InputError(f'"{name}" has an @ in its password. Write it as %40.')
    is_file = url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:")
    if not is_file and url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f'"{name}" is neither a SQLite file nor a PostgreSQL database. {_EXAMPLE}')
    return url
